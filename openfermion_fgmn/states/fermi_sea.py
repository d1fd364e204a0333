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


@dataclass(frozen=True, eq=False)
class Shell:
    """``size`` degenerate orbitals with ``filled`` fermions. Filling all adds ``change``."""

    change: np.ndarray
    size: int
    filled: int

    def quadrature(self, degree: int) -> list[tuple[float, float]]:
        """Return values of x and their weights, exact for polynomials up to a degree."""
        degree = min(degree, self.size)
        angles = np.linspace(0, np.pi, degree + 1)
        nodes = [Fraction(round(2**20 * (1 - x)), 2**21) for x in np.cos(angles).tolist()]
        moments = [Fraction(perm(self.filled, j), perm(self.size, j)) for j in range(degree + 1)]
        rule = []
        for node in nodes:
            means = moments  # of x**j times the factors so far of the node's Lagrange polynomial
            for other in set(nodes) - {node}:
                means = [(b - other * a) / (node - other) for a, b in pairwise(means)]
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

    def reduce(self, modes: Sequence[int]) -> "FermiSea":
        block = np.ix_(majoranas_of(modes), majoranas_of(modes))
        shells = tuple(replace(shell, change=shell.change[block]) for shell in self.shells)
        return FermiSea(self.empty[block], shells)

    def rotated(self, rows: np.ndarray) -> "FermiSea":
        """Return the state of the Majoranas rows @ gamma, for orthonormal rows."""
        shells = (replace(shell, change=rows @ shell.change @ rows.T) for shell in self.shells)
        return FermiSea(rows @ self.empty @ rows.T, tuple(shells))

    def _gaussians(self, degree: int) -> Iterator[tuple[float, Gaussian]]:
        for choice in product(*(shell.quadrature(degree) for shell in self.shells)):
            changes = (x * shell.change for (x, _), shell in zip(choice, self.shells, strict=True))
            yield prod(weight for _, weight in choice), Gaussian(sum(changes, self.empty))

    def explicit(self) -> Matrix:
        return Matrix(self.matrix())

    def matrix(self) -> np.ndarray:
        require_matrix(self.n_modes)
        terms = (weight * state.matrix() for weight, state in self._gaussians(self.n_modes))
        matrix = positive_part(np.asarray(sum(terms)))  # the signs magnify rounding
        return matrix / np.trace(matrix).real

    def expectation(self, polynomial: Polynomial) -> complex:
        degree = max((monomial.bit_count() // 2 for monomial in polynomial), default=0)
        return sum(weight * own.expectation(polynomial) for weight, own in self._gaussians(degree))

    def covariance_matrix(self) -> np.ndarray:
        return sum((shell.filled / shell.size * shell.change for shell in self.shells), self.empty)
