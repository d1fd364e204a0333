"""Find what some matrices conserve: realness, charges, a Lie algebra, permutations of parties."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...linalg.hermitian import dagger
from ..problem.cuts import Cuts, Permutation
from .algebra import Algebra, Commutators
from .charges import Charges, find_charges
from .multiplets import Copy, is_complete, multiplets
from .permutations import Group, find_group

_LEAST_FOR_ALGEBRA = 27  # the dimension below which the search takes longer than it saves


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Symmetries that the variables may share with the data. All refer to the algebra's kets.

    Attributes:
        cuts: The parties.
        real: Whether all is real.
        charges: The variables are block diagonal in them.
        algebra: They commute with it.
        group: It permutes the cuts, and keeps each irrep of the algebra.
    """

    cuts: Cuts
    real: bool
    charges: Charges
    algebra: Algebra
    group: Group = field(default_factory=Group)

    @cached_property
    def irreps(self) -> list[list[Copy]]:
        """The copies of each block of a variable."""
        raising = [sum(terms).toarray() for terms in self.algebra.raising]  # type: ignore[union-attr]
        return multiplets(self.charges.labels, self._cast(raising), self.cuts.parities)

    def side(self, cuts: Cuts, cut: int) -> np.ndarray:
        """Return a mask of the parties that a cut transposes."""
        return cuts.sides[cut, [party.factors[0] for party in self.cuts.parties]]

    def transposed_irreps(self, cuts: Cuts, cut: int) -> list[list[Copy]]:
        """Return the same for T(variable), which commutes with -e^T in place of e on the side."""
        side, gauge, raising = self.side(cuts, cut), cuts.gauge[cut], []
        for terms in self.algebra.raising:
            total = np.zeros((cuts.dimension,) * 2, terms[0].dtype)
            for term, transposed in zip(terms, side, strict=True):
                values = term.data * gauge[term.row] * gauge[term.col]
                place = (term.col, term.row) if transposed else (term.row, term.col)
                total[place] += -values if transposed else values
            raising.append(total)
        return multiplets(self.charges.transposed(side), self._cast(raising), cuts.odd[cut])

    def _cast(self, raising: list[np.ndarray]) -> list[np.ndarray]:
        return [operator.real for operator in raising] if self.real else raising

    def impose(self, matrices: np.ndarray) -> np.ndarray:
        """Return matrices in the algebra's kets, averaged over the charges and the group."""
        matrices, labels = self.algebra.rotated(matrices), self.charges.labels
        averaged = self.group.average(matrices * (labels[:, None] == labels))
        return averaged.real if self.real else averaged

    def without_involutions(self) -> "Symmetry":
        """Return the same symmetry for a basis that may not mix the parties' parities."""
        return replace(self, group=Group((), self.group.generators))

    @property
    def size(self) -> tuple[int, int]:
        """The entries of a variable, and the orbits of cuts. Fewer mean more symmetry."""
        entries = sum(copies[0].columns.shape[1] ** 2 for copies in self.irreps)
        return entries * (2 - self.real), len(self.group.representatives(len(self.cuts)))


def symmetries(
    matrices: np.ndarray,
    cuts: Cuts,
    candidates: Sequence[Permutation],
    tolerances: Iterable[float],
) -> Iterator[Symmetry]:
    """Yield the symmetry that a stack of matrices has to each tolerance in its entries."""
    commutators = None
    for atol in tolerances:
        algebra = Algebra()
        if atol and cuts.dimension >= _LEAST_FOR_ALGEBRA:
            commutators = commutators or Commutators(cuts, matrices)
            algebra = commutators.algebra(atol)
        found = _with_algebra(algebra, matrices, cuts, candidates, atol)
        if found.algebra.raising and not is_complete(found.irreps, cuts.dimension):
            found = _with_algebra(replace(algebra, raising=()), matrices, cuts, candidates, atol)
        yield found


def _with_algebra(
    algebra: Algebra,
    matrices: np.ndarray,
    cuts: Cuts,
    candidates: Sequence[Permutation],
    atol: float,
) -> Symmetry:
    matrices = algebra.rotated(matrices)
    if algebra.rotation is not None:  # it is only as accurate as the search
        atol = max(10 * atol, 1e-14)
    real = bool(abs(matrices.imag).max() <= atol)
    if real and any(np.iscomplexobj(terms[0].data) for terms in algebra.raising):
        algebra = replace(algebra, raising=tuple(map(_without_phase, algebra.raising)))
    symmetry = Symmetry(cuts, real, find_charges(cuts, abs(matrices).max(0) > atol), algebra)

    def is_symmetry(permutation: Permutation) -> bool:
        diagonal = matrices.diagonal(axis1=1, axis2=2)
        if abs(diagonal[:, permutation.index] - diagonal).max() > atol:
            return False
        kept = abs(permutation(matrices) - matrices).max() <= atol
        tops = (copies[0] for copies in symmetry.irreps) if algebra.raising else ()
        return kept and all(_is_kept(top, permutation) for top in tops)

    group = find_group(candidates, is_symmetry, symmetry.charges.labels, real=real)
    return replace(symmetry, group=group) if group.generators else symmetry


def _without_phase(terms: list) -> list:  # type: ignore[type-arg]
    """The raising operators of real matrices are real, but for a factor."""
    values = np.concatenate([term.data for term in terms])
    largest = values[abs(values).argmax()]
    return [term * (abs(largest) / largest) for term in terms]


def _is_kept(highest: Copy, permutation: Permutation) -> bool:
    moved = dagger(highest.columns) @ permutation.on(highest.kets) @ highest.columns
    return bool(abs(np.linalg.norm(moved, axis=0) - 1).max() < 1e-3)
