"""Exchanges and rotations of the parties. They make cuts equivalent, so one of each orbit does."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..problem.cuts import Permutation


@dataclass(frozen=True, eq=False)
class Group:
    """A group of permutations that keep each charge.

    Attributes:
        involutions: Commuting Hermitian ones. The basis makes them diagonal.
        cycles: Others, over whose powers the variables are averaged.
    """

    involutions: tuple[Permutation, ...] = ()
    cycles: tuple[Permutation, ...] = ()

    @property
    def generators(self) -> tuple[Permutation, ...]:
        """Each element is a product of one power of each, applied in this order."""
        return self.involutions + self.cycles

    def average(self, matrices: np.ndarray) -> np.ndarray:
        """Return the nearest invariant matrices."""
        for generator in self.generators:
            matrices = (matrices + sum(p(matrices) for p in generator.powers)) / generator.order
        return matrices

    def first_of_orbit(self, n_cuts: int) -> np.ndarray:
        """Return for each cut the first one that is equivalent to it."""
        first = np.arange(n_cuts)
        for generator in self.generators:
            first = np.min([first, *(first[power.cuts] for power in generator.powers)], axis=0)
        return first

    def representatives(self, n_cuts: int) -> list[int]:
        """Return the first cut of each orbit."""
        return sorted(set(self.first_of_orbit(n_cuts).tolist()))

    def copy_to_orbits(self, by_cut: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Give each cut the image of its representative's matrix."""
        by_cut = dict(by_cut)
        for swap in self.involutions:  # its own cuts were constrained in their symmetric part alone
            by_cut |= {c: (x + swap(x)) / 2 for c, x in by_cut.items() if swap.cuts[c] == c}
        for generator in self.generators:
            for cut, matrix in list(by_cut.items()):
                for power in generator.powers:
                    if (image := int(power.cuts[cut])) not in by_cut:
                        by_cut[image] = power(matrix)
        return by_cut

    def spread_over_orbits(self, by_cut: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Spread each representative's matrix evenly over its orbit."""
        for generator in self.generators:
            spread = {cut: matrix / generator.order for cut, matrix in by_cut.items()}
            for cut, matrix in by_cut.items():
                for power in generator.powers:
                    image = int(power.cuts[cut])
                    spread[image] = spread.get(image, 0) + power(matrix) / generator.order
            by_cut = spread
        return by_cut


def find_group(
    candidates: Iterable[Permutation],
    is_symmetry: Callable[[Permutation], bool],
    charges: np.ndarray,
    *,
    real: bool,
) -> Group:
    """Return the group with the fewest orbits: of commuting involutions, or of a ring."""
    swaps, rotation, n_cuts = [], None, 0
    for candidate in candidates:
        if (charges[candidate.index] == charges).all() and is_symmetry(candidate):
            n_cuts = len(candidate.cuts)
            if candidate.order > 2:
                rotation = rotation or _rephased(candidate, candidate.phase, charges, real=real)
            elif swap := _made_hermitian(candidate, charges, real=real):
                swaps.append(swap)

    def n_orbits(group: Group) -> int:
        return len(group.representatives(n_cuts))

    best = Group()
    for swap in swaps:
        larger = Group((*best.involutions, swap))
        if n_orbits(larger) < n_orbits(best) and all(map(swap.commutes, best.involutions)):
            best = larger
    if rotation is None:
        return best
    mirror = next((swap for swap in swaps if swap.inverts(rotation)), None)
    return min(best, Group((mirror,) if mirror else (), (rotation,)), key=n_orbits)


def _made_hermitian(swap: Permutation, charges: np.ndarray, *, real: bool) -> Permutation | None:
    """Rescale U block by block so that it squares to 1, if that can be done."""
    square = swap.phase * swap.phase[swap.index] + 0j
    first = np.unique(charges, return_index=True)[1][charges]
    if (square != square[first]).any():
        return None
    return _rephased(swap, np.sqrt(square), charges, real=real)


def _rephased(
    permutation: Permutation, by: np.ndarray, charges: np.ndarray, *, real: bool
) -> Permutation | None:
    """Divide each block of U by a phase, that of its first ket. For real data it must end real."""
    phase = permutation.phase / by[np.unique(charges, return_index=True)[1][charges]]
    if real and abs(phase.imag).max() > 1e-9:
        return None
    return replace(permutation, phase=phase.real if real else phase)
