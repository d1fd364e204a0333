"""Find what a problem conserves: realness, charges, and exchanges of the parties."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .cuts import Cuts, Involution


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Symmetries that the variables may share with the data.

    Attributes:
        real: Whether all is real.
        charges: A label for each ket; variables are block diagonal in it.
        involutions: Commuting Hermitian symmetries that keep each block.
    """

    real: bool
    charges: np.ndarray
    involutions: tuple[Involution, ...] = ()

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """The kets of each block."""
        return [np.flatnonzero(self.charges == label) for label in np.unique(self.charges)]

    def impose(self, matrices: np.ndarray) -> np.ndarray:
        """Return the nearest symmetric matrices."""
        matrices = matrices.real if self.real else matrices
        matrices = matrices * (self.charges[:, None] == self.charges)
        for involution in self.involutions:
            matrices = (matrices + involution(matrices)) / 2
        return matrices

    def representatives(self, n_cuts: int) -> list[int]:
        """Return the first cut of each orbit."""
        first = np.arange(n_cuts)
        for involution in self.involutions:
            first = np.minimum(first, first[involution.cuts])
        return np.unique(first).tolist()

    def copy_to_orbits(self, by_cut: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Give each cut the image of its representative's matrix."""
        for swap in self.involutions:
            images = {int(swap.cuts[cut]): swap(matrix) for cut, matrix in by_cut.items()}
            # A cut that is its own image was constrained in its symmetric part alone.
            own = {cut: (x + images[cut]) / 2 for cut, x in by_cut.items() if swap.cuts[cut] == cut}
            by_cut = images | by_cut | own
        return by_cut

    def share_with_orbits(self, by_cut: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Spread each representative's matrix evenly over its orbit."""
        for swap in self.involutions:
            shared = {cut: matrix / 2 for cut, matrix in by_cut.items()}
            for cut, matrix in by_cut.items():
                image = int(swap.cuts[cut])
                shared[image] = shared.get(image, 0) + swap(matrix) / 2
            by_cut = shared
        return by_cut


def find_symmetry(
    matrices: np.ndarray, cuts: Cuts, candidates: Iterable[Involution] = (), *, atol: float
) -> Symmetry:
    """Return the symmetries that all of a stack of matrices have, to ``atol`` in each entry."""
    real = bool(abs(matrices.imag).max() <= atol)
    charges = _charges(cuts.digits, abs(matrices).max(0) > atol)
    accepted: list[Involution] = []
    for candidate in candidates:
        swap = _made_hermitian(candidate, charges, real=real)
        if swap is None or abs(swap(matrices) - matrices).max() > atol:
            continue
        orbits = len(Symmetry(real, charges, tuple(accepted)).representatives(len(cuts)))
        fewer = len(Symmetry(real, charges, (*accepted, swap)).representatives(len(cuts)))
        if fewer < orbits and all(_commute(swap, other) for other in accepted):
            accepted.append(swap)
    return Symmetry(real, charges, tuple(accepted))


def _charges(digits: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Label kets by their class modulo the lattice of the digit changes in ``pattern``.

    This finds every charge that adds up over the factors, exactly or modulo an integer:
    parity, particle number, spin components.
    """
    rows, columns = np.nonzero(np.triu(pattern, 1))
    steps, classes = digits[rows] - digits[columns], digits
    for factor in range(digits.shape[1]):
        while len(moving := np.flatnonzero(steps[:, factor])):  # Euclid's algorithm on rows
            chosen = moving[abs(steps[moving, factor]).argmin()]
            pivot = steps[chosen].copy()
            steps = steps - np.outer(steps[:, factor] // pivot[factor], pivot)
            if steps[:, factor].any():
                steps[chosen] = pivot
            else:
                classes = classes - np.outer(classes[:, factor] // pivot[factor], pivot)
    labels: dict[bytes, int] = {}
    return np.array([labels.setdefault(row.tobytes(), len(labels)) for row in classes])


def _made_hermitian(swap: Involution, charges: np.ndarray, *, real: bool) -> Involution | None:
    """Rescale U block by block so that it squares to 1, if that can be done."""
    square = swap.phase * swap.phase[swap.index] + 0j
    first = np.unique(charges, return_index=True)[1][charges]
    if (charges[swap.index] != charges).any() or (square != square[first]).any():
        return None
    phase = swap.phase / np.sqrt(square[first])
    if real and abs(phase.imag).max() > 1e-9:
        return None
    return replace(swap, phase=phase.real if real else phase)


def _commute(a: Involution, b: Involution) -> bool:
    same_kets = (a.index[b.index] == b.index[a.index]).all()
    return bool(same_kets and np.allclose(a.phase * b.phase[a.index], b.phase * a.phase[b.index]))
