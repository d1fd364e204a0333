"""The linear maps from the variables to their partial transposes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.threads import in_parallel
from ..symmetry.charges import blocks_of
from .basis import Basis
from .blocks import Blocks
from .cuts import Cuts
from .embedding import Embedding


@dataclass(frozen=True, eq=False)
class _Target:
    """Where one cut's transpose lands: blocks on the kets, and their irreps if there are any."""

    kets: Blocks
    embedding: Embedding | None

    @property
    def blocks(self) -> Blocks:
        return self.kets if self.embedding is None else self.embedding.inner


class Transposes:
    """The transposes of one cut from each orbit. Their blocks are padded to one common layout."""

    def __init__(self, basis: Basis, cuts: Cuts | None = None) -> None:
        symmetry = basis.symmetry
        self.basis, self.cuts = basis, symmetry.cuts if cuts is None else cuts
        self.representatives = symmetry.group.representatives(len(self.cuts))
        self.abelian = not symmetry.algebra.raising
        found = in_parallel(
            self._target, self.representatives, worthwhile=self.cuts.dimension > 256
        )
        self.targets = dict(zip(self.representatives, found, strict=True))
        sizes = [target.blocks.sizes for target in self.targets.values()]
        most = max(map(len, sizes))
        common = np.max([[0] * (most - len(own)) + own for own in sizes], axis=0).tolist()
        self.blocks = Blocks.of_sizes(common, real=symmetry.real)

    def _target(self, cut: int) -> _Target:
        symmetry = self.basis.symmetry
        if self.abelian:
            labels = symmetry.charges.transposed(symmetry.side(self.cuts, cut))
            return _Target(Blocks(sorted(blocks_of(labels), key=len), real=symmetry.real), None)
        embedding = Embedding(symmetry.transposed_irreps(self.cuts, cut), real=symmetry.real)
        return _Target(embedding.outer, embedding)

    def slots(self, cut: int) -> np.ndarray:
        """Return where a cut's entries stand in the common layout."""
        sizes, common = self.targets[cut].blocks.sizes, self.blocks.sizes
        if sizes == common:
            return np.arange(len(self.blocks.rows))
        starts = np.cumsum([0, *np.square(common)])[-len(sizes) - 1 : -1]
        corners = zip(sizes, common[-len(sizes) :], starts, strict=True)
        return np.concatenate(
            [(at + wide * np.arange(n)[:, None] + np.arange(n)).ravel() for n, wide, at in corners]
        )

    @cached_property
    def _place(self) -> np.ndarray:
        """The position of each entry among the lifted ones; -1 outside the state's support."""
        outer, place = self.basis.embedding.outer, np.full((self.cuts.dimension,) * 2, -1, np.int32)
        place[outer.rows, outer.columns] = np.arange(len(outer.rows))
        return place

    def sources(self, cut: int) -> tuple[np.ndarray, np.ndarray]:
        """Return for each entry of the transpose its lifted entry, and its sign or 0."""
        kets = self.targets[cut].kets
        x, y, sign = self.cuts.source(cut, kets.rows, kets.columns)
        sources = self._place[x, y].astype(int)
        return np.maximum(sources, 0), np.where(sources < 0, 0, sign).astype(np.int8)

    def transposed_z(self, z: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Return T*(Z) for every cut, on the caller's kets, from the representatives' entries."""
        symmetry, found = self.basis.symmetry, {}
        for cut, padded in z.items():
            target, entries = self.targets[cut], padded[:, self.slots(cut)]
            if target.embedding is not None:
                entries = target.embedding.lift(entries[:, None])[:, 0]
            x, y, sign = self.cuts.source(cut, target.kets.rows, target.kets.columns)
            found[cut] = np.zeros((len(entries), *(self.cuts.dimension,) * 2), entries.dtype)
            found[cut][:, x, y] = sign * entries
        found = symmetry.group.copy_to_orbits(found)
        return {cut: symmetry.algebra.restored(found.pop(cut)) for cut in sorted(found)}


class CutMaps:
    """The maps L_m(s) = T_m(D^1/2 s D^1/2) of chosen cuts. D defaults to the basis's spectrum.

    They act on (problems, cuts, entries) arrays, from the basis's inner blocks to `blocks`.

    Attributes:
        weights: (cuts, entries) square roots of the dimensions of the irreps of T(s). The trace
            norm counts each block so many times, and they bound the norm of Z.
        routes: The transposes alone, between entries on the kets and `blocks`.
        padding: (cuts, entries) of the identity on the rows that a cut does not use.
    """

    def __init__(
        self, transposes: Transposes, chosen: Sequence[int], diagonal: np.ndarray | None = None
    ) -> None:
        self.transposes, self.chosen = transposes, list(chosen)
        self.basis, self.blocks = transposes.basis, transposes.blocks
        self.scale = self.basis.sandwich(self.basis.spectrum if diagonal is None else diagonal)
        self.routes: Any = (_Gathered if transposes.abelian else _Projected)(
            transposes, self.chosen
        )
        self.weights, self.padding = self.routes.weights, np.zeros((len(chosen), 1))
        if any(transposes.targets[cut].blocks.sizes != self.blocks.sizes for cut in chosen):
            self.padding = np.tile(self.blocks.identity.real, (len(chosen), 1))
            for own, cut in zip(self.padding, chosen, strict=True):
                own[transposes.slots(cut)] = 0

    def lift(self, entries: np.ndarray) -> np.ndarray:
        """Return the entries of D^1/2 s D^1/2 on the kets."""
        return self.basis.embedding.lift(entries * self.scale[:, None])

    def __call__(self, entries: np.ndarray) -> np.ndarray:
        """Return L(s)."""
        return self.routes.forward(self.lift(entries))

    def adjoint(self, entries: np.ndarray) -> np.ndarray:
        """Return L*(Z)."""
        return self.basis.embedding.project(self.routes.backward(entries)) * self.scale[:, None]


class _Gathered:
    """The transposes without irreps: one gather each way serves all cuts."""

    def __init__(self, transposes: Transposes, chosen: list[int]) -> None:
        self._width = len(transposes.basis.embedding.outer.rows)
        shape = len(chosen), len(transposes.blocks.rows)
        self.weights = np.ones((len(chosen), 1))
        self._gather, self._signs = np.zeros(shape, int), np.zeros(shape, np.int8)
        self._scatter = np.zeros((len(chosen), self._width), int)
        for at, cut in enumerate(chosen):
            slots, (sources, signs) = transposes.slots(cut), transposes.sources(cut)
            self._gather[at, slots], self._signs[at, slots] = at * self._width + sources, signs
            self._scatter[at, sources[signs != 0]] = at * shape[1] + slots[signs != 0]

    def one(self, lifted: np.ndarray, at: int, axis: int = -1) -> np.ndarray:
        """Apply the transpose of one of the chosen cuts, along one of the last two axes."""
        moved = lifted.take(self._gather[at] % self._width, axis)
        moved *= self._signs[at] if axis == -1 else self._signs[at, :, None]
        return moved

    def forward(self, lifted: np.ndarray) -> np.ndarray:
        """Apply each cut's transpose."""
        return lifted.reshape(len(lifted), -1).take(self._gather, axis=1) * self._signs

    def backward(self, entries: np.ndarray) -> np.ndarray:
        """Apply their adjoints."""
        return (entries * self._signs).reshape(len(entries), -1).take(self._scatter, axis=1)


class _Projected:
    """The same with irreps: each cut's gather is followed by the projection onto its own."""

    def __init__(self, transposes: Transposes, chosen: list[int]) -> None:
        self._widths = len(transposes.basis.embedding.outer.rows), len(transposes.blocks.rows)
        self._each = [
            (*transposes.sources(cut), embedding, transposes.slots(cut))
            for cut in chosen
            if (embedding := transposes.targets[cut].embedding)
        ]
        weights, areas = np.ones((len(chosen), self._widths[1])), np.square(transposes.blocks.sizes)
        for own, (*_, embedding, slots) in zip(weights, self._each, strict=True):
            own[slots] = embedding.weights
        self.weights = np.repeat(weights[:, np.cumsum(areas) - areas], areas, axis=1)

    def one(self, lifted: np.ndarray, at: int) -> np.ndarray:
        """Apply the transpose of one of the chosen cuts."""
        sources, signs, embedding, slots = self._each[at]
        padded = np.zeros((*lifted.shape[:-1], self._widths[1]), lifted.dtype)
        padded[..., slots] = embedding.project(lifted.take(sources, -1) * signs)
        return padded

    def forward(self, lifted: np.ndarray) -> np.ndarray:
        """Apply each cut's transpose."""
        each = [self.one(lifted[:, at, None], at) for at in range(len(self._each))]
        return np.concatenate(each, axis=1)

    def backward(self, entries: np.ndarray) -> np.ndarray:
        """Apply their adjoints."""
        moved = np.zeros((*entries.shape[:2], self._widths[0]), entries.dtype)
        for at, (sources, signs, embedding, slots) in enumerate(self._each):
            on_kets = embedding.lift(entries[:, at, None].take(slots, -1))[:, 0]
            moved[:, at, sources[signs != 0]] = (on_kets * signs)[:, signs != 0]
        return moved
