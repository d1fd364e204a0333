"""The equal mixture of all ways to fill a degenerate shell, however many there are.

Fill each of the shell's m orbitals with probability x. That state is Gaussian, and on r modes it
is a polynomial in x of degree r at most. Filling exactly k orbitals replaces each x**j by the
chance that j given orbitals are filled. So a few values of x, with signed weights, are exact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, product
from math import perm, prod

import numpy as np

from ..fock.majorana import Polynomial
from ..limits import require_matrix
from ..linalg.hermitian import positive_part
from .dense import Matrix
from .gaussian import Gaussian, majoranas_of
from .representation import Representation

_NODE_GRID = 2**21  # nodes are multiples of its inverse, which keeps their exact fractions short


@dataclass(frozen=True, eq=False)
class Shell:
    """``size`` degenerate orbitals with ``filled`` fermions. Filling all adds ``change``."""

    change: np.ndarray
    size: int
    filled: int

    def quadrature(self, degree: int) -> list[tuple[float, float]]:
        """Return values of x and their weights, exact for polynomials up to a degree.

        This is interpolatory quadrature on Chebyshev's extreme points in [0, 1]: the weight of a
        node is the mean of its Lagrange polynomial. It cancels heavily, so fractions are used.
        """
        degree = min(degree, self.size)
        cosines = np.cos(np.linspace(0, np.pi, degree + 1)).tolist()
        nodes = [Fraction(round(_NODE_GRID * (1 - cosine) / 2), _NODE_GRID) for cosine in cosines]
        # The mean of x**j is the chance that j given orbitals are filled.
        moments = [Fraction(perm(self.filled, j), perm(self.size, j)) for j in range(degree + 1)]
        rule = []
        for node in nodes:
            # means[j] is that of x**j times the factors (x - other) / (node - other) so far.
            means = moments
            for other in set(nodes) - {node}:
                means = [
                    (next_mean - other * mean) / (node - other)
                    for mean, next_mean in pairwise(means)
                ]
            rule.append((float(node), float(means[0])))
        return rule


@dataclass(frozen=True, eq=False)
class FermiSea(Representation):
    """The covariance matrix with the shells left empty, and the shells."""

    empty: np.ndarray
    shells: tuple[Shell, ...]

    @property
    def n_modes(self) -> int:
        return len(self.empty) // 2

    @property
    def is_free(self) -> bool:
        return True

    @property
    def n_bytes(self) -> int:
        return self.empty.nbytes * (1 + len(self.shells))

    def reduce(self, modes: Sequence[int]) -> "FermiSea":
        block = np.ix_(majoranas_of(modes), majoranas_of(modes))
        shells = tuple(replace(shell, change=shell.change[block]) for shell in self.shells)
        return FermiSea(self.empty[block], shells)

    def rotated(self, rows: np.ndarray) -> "FermiSea":
        shells = (replace(shell, change=rows @ shell.change @ rows.T) for shell in self.shells)
        return FermiSea(rows @ self.empty @ rows.T, tuple(shells))

    def gaussian(self, fillings: Sequence[float]) -> Gaussian:
        """Return the state in which each shell's orbitals are filled with some probability."""
        covariance = self.empty
        for filling, shell in zip(fillings, self.shells, strict=True):
            covariance = covariance + filling * shell.change
        return Gaussian(covariance)

    def _weighted_gaussians(self, degree: int) -> Iterator[tuple[float, Gaussian]]:
        """Yield signed weights and states that are exact on up to 2 * degree Majoranas."""
        for points in product(*(shell.quadrature(degree) for shell in self.shells)):
            fillings = [filling for filling, _ in points]
            yield prod(weight for _, weight in points), self.gaussian(fillings)

    def storable(self) -> "FermiSea":
        return self

    def explicit(self) -> Matrix:
        return Matrix(self.matrix())

    def matrix(self) -> np.ndarray:
        require_matrix(self.n_modes)
        terms = (
            weight * state.matrix() for weight, state in self._weighted_gaussians(self.n_modes)
        )
        matrix = positive_part(np.asarray(sum(terms)))  # the signs magnify rounding
        return matrix / np.trace(matrix).real

    def expectation(self, polynomial: Polynomial) -> complex:
        degree = max((monomial.bit_count() // 2 for monomial in polynomial), default=0)
        terms = self._weighted_gaussians(degree)
        return sum(weight * state.expectation(polynomial) for weight, state in terms)

    def covariance_matrix(self) -> np.ndarray:
        return self.gaussian([shell.filled / shell.size for shell in self.shells]).covariance
