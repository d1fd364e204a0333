"""The basis in which a program's variables are written, and its maps to each cut."""

from collections.abc import Sequence

import numpy as np

from ...linalg.hermitian import dagger, drop_rounding
from .blocks import Blocks
from .cuts import Cuts
from .symmetry import Symmetry


class Frame:
    """An orthonormal basis adapted to a symmetry: of a state's support, or of the whole space.

    Attributes:
        basis: (problems, kets, rank) columns, block after block.
        spectrum: (problems, rank) eigenvalues of the state; ones without a state.
        characters: For each column, bit k says that involution k negates it.
        inner: The blocks of an operator in this basis.
        outer: The same blocks in the basis of kets.
        coupled: The inner coordinates that every involution keeps.
    """

    def __init__(self, symmetry: Symmetry, states: np.ndarray | None = None) -> None:
        self.symmetry = symmetry
        parts = [_eigenbasis(symmetry, kets, states) for kets in symmetry.blocks]
        spectrum = drop_rounding(np.concatenate([values for _, values, _ in parts], axis=-1))
        sizes = [len(kets) for kets in symmetry.blocks]
        support = np.split(spectrum.any(0), np.cumsum(sizes)[:-1])
        kinds = [(size, int(kept.sum())) for size, kept in zip(sizes, support, strict=True)]
        used = sorted((b for b, (_, rank) in enumerate(kinds) if rank), key=kinds.__getitem__)
        ends = np.cumsum([kinds[b][1] for b in used])
        columns = np.split(np.arange(ends[-1]), ends[:-1])

        kinds = [kinds[b] for b in used]
        self.inner = Blocks(columns, real=symmetry.real, kinds=kinds)
        self.outer = Blocks([symmetry.blocks[b] for b in used], real=symmetry.real, kinds=kinds)
        self.basis = np.zeros((len(spectrum), sum(sizes), ends[-1]), self.inner.dtype)
        for b, own in zip(used, columns, strict=True):
            self.basis[:, symmetry.blocks[b][:, None], own] = parts[b][0][..., support[b]]
        values = np.concatenate([parts[b][1][:, support[b]] for b in used], axis=-1)
        self.spectrum = np.maximum(values, 0)
        self.characters = np.concatenate([parts[b][2][support[b]] for b in used])
        self.coupled = np.flatnonzero(self.differing()[self.inner.picked] == 0)

    def differing(self) -> np.ndarray:
        """Return for each inner entry the bits of the involutions that negate it."""
        return self.characters[self.inner.rows] ^ self.characters[self.inner.columns]

    def to_kets(self, entries: np.ndarray) -> np.ndarray:
        """Return (problems, kets, kets) matrices from (problems, inner entries)."""
        return self.basis @ self.inner.dense(entries) @ dagger(self.basis)

    def coupled_coordinates(self, matrices: np.ndarray) -> np.ndarray:
        """Return the coupled coordinates of matrices."""
        entries = self.inner.entries(dagger(self.basis) @ matrices @ self.basis)
        return self.inner.coordinates(entries)[:, self.coupled]


def _eigenbasis(
    symmetry: Symmetry, kets: np.ndarray, states: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return joint eigenvectors of one block, with the state's eigenvalues and the characters."""
    size = len(kets)
    vectors, characters = np.eye(size), np.zeros(size, int)
    if symmetry.involutions:
        label = sum(
            2**k * (np.eye(size) - swap.phase[kets, None] * (swap.index[kets, None] == kets)) / 2
            for k, swap in enumerate(symmetry.involutions)
        )
        labels, vectors = np.linalg.eigh(label)
        characters = np.rint(labels).astype(int)
    if states is None:
        return vectors[None], np.ones((1, size)), characters
    block = states[:, kets[:, None], kets]
    spaces = [vectors[:, characters == character] for character in np.unique(characters)]
    solved = [np.linalg.eigh(dagger(space) @ block @ space) for space in spaces]
    rotated = [space @ own for space, (_, own) in zip(spaces, solved, strict=True)]
    values = np.concatenate([values for values, _ in solved], axis=-1)
    return np.concatenate(rotated, axis=-1), values, characters


class CutMaps:
    """The maps L_m(s) = T_m(V s V*) of chosen cuts, with V = basis * sqrt(scale).

    The scale defaults to the spectrum. They act on (problems, cuts, entries) arrays,
    from the frame's inner blocks to `blocks`.
    """

    def __init__(
        self, frame: Frame, cuts: Cuts, chosen: Sequence[int], scale: np.ndarray | None = None
    ) -> None:
        self.frame, self.cuts, self.chosen = frame, cuts, list(chosen)
        self.blocks = Blocks(sorted(frame.symmetry.blocks, key=len), real=frame.symmetry.real)
        self.scaled = frame.basis * np.sqrt(frame.spectrum if scale is None else scale)[:, None]
        outer, inner = frame.outer, frame.inner
        runs = zip(outer.split(outer.rows), inner.split(inner.rows), strict=True)
        self._factors = [
            self.scaled[:, None, kets[..., :1], own[:, None, :, 0]] for kets, own in runs
        ]
        self._adjoints = [dagger(factor) for factor in self._factors]

        # Entries outside the support get sign 0, and sort after the last outer entry.
        width = len(outer.rows)
        place = np.full((cuts.dimension, cuts.dimension), width)
        place[outer.rows, outer.columns] = np.arange(width)
        sources, signs = [], []
        for cut in self.chosen:
            kets = cuts.mirrored(cut)
            x, y, sign = cuts.source(cut, kets[self.blocks.rows], kets[self.blocks.columns])
            sources.append(place[x, y])
            signs.append(np.where(sources[-1] < width, sign, 0))
        self.signs = np.array(signs, np.int8)
        self.sources = np.array(sources) % width
        targets = np.argsort(sources, axis=1, kind="stable")[:, :width]
        offsets = np.arange(len(self.chosen))[:, None]
        self._gather = self.sources + width * offsets
        self._scatter = targets + len(self.blocks.rows) * offsets

    def __call__(self, entries: np.ndarray) -> np.ndarray:
        """Return L(s)."""
        lifted = self.frame.inner.congruence(self._factors, entries)
        return lifted.reshape(len(lifted), -1).take(self._gather, axis=1) * self.signs

    def adjoint(self, entries: np.ndarray) -> np.ndarray:
        """Return L*(Z)."""
        moved = (entries * self.signs).reshape(len(entries), -1).take(self._scatter, axis=1)
        return self.frame.outer.congruence(self._adjoints, moved)

    def shares(self, entries: np.ndarray) -> dict[int, np.ndarray]:
        """Return the s_m as dense matrices, each spread over the orbit of its cut."""
        own = {cut: self.frame.to_kets(entries[:, at]) for at, cut in enumerate(self.chosen)}
        return self.frame.symmetry.share_with_orbits(own)

    def ceilings(self, entries: np.ndarray) -> dict[int, np.ndarray]:
        """Return T*(Z) of each chosen cut as dense matrices."""
        ceilings = {}
        for position, cut in enumerate(self.chosen):
            kets = self.cuts.mirrored(cut)
            dense = self.blocks.dense(entries[:, position])[:, kets[:, None], kets]
            ceilings[cut] = self.cuts.adjoint(cut, dense)
        return ceilings
