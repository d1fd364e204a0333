"""From one block for each irrep to a matrix on the kets, and back."""

from collections import defaultdict

import numpy as np

from ...linalg.hermitian import dagger
from ..symmetry.multiplets import Copy
from .blocks import Blocks


class Embedding:
    """The isometry X -> sum over irreps and their d copies of columns X columns* / sqrt(d).

    It acts on (problems, cuts, entries). The columns may have a leading axis of problems.

    Attributes:
        irreps: The copies of each block, in the order of ``inner``.
        inner: One block for each irrep.
        outer: One block for each charge, on the kets.
        weights: For each inner entry, sqrt(d).
    """

    def __init__(self, irreps: list[list[Copy]], *, real: bool) -> None:
        abelian = all(len(copies) == 1 for copies in irreps)

        def kind(copies: list[Copy]) -> tuple[int, int]:
            return copies[0].columns.shape[-1], len(copies[0].kets) * abelian

        self.irreps = sorted(irreps, key=kind)
        ranks = [kind(copies)[0] for copies in self.irreps]
        self.inner = Blocks.of_sizes(ranks, real=real, kinds=list(map(kind, self.irreps)))
        self.weights = np.repeat(np.sqrt([len(own) for own in self.irreps]), np.square(ranks))

        # On one charge, the copies of several irreps stand along the diagonal of one block.
        on_charge: dict[int, list[tuple[int, Copy]]] = defaultdict(list)
        for irrep, copies in enumerate(self.irreps):
            for copy in copies:
                on_charge[copy.kets[0]].append((irrep, copy))
        shapes = {
            charge: (sum(ranks[irrep] for irrep, _ in own), len(own[0][1].kets))
            for charge, own in on_charge.items()
        }
        charges = [on_charge[charge] for charge in sorted(shapes, key=shapes.__getitem__)]
        kinds = sorted(shapes.values())
        self.outer = Blocks([own[0][1].kets for own in charges], real=real, kinds=kinds)
        self._repeated = self.inner
        self._sources: np.ndarray | None = None
        if not abelian:
            self._repeated = Blocks.of_sizes([rank for rank, _ in kinds], real=real, kinds=kinds)
            self._index_copies([[irrep for irrep, _ in own] for own in charges], ranks)
        columns = (np.concatenate([copy.columns for _, copy in own], axis=-1) for own in charges)
        self._columns = [
            np.stack([next(columns) for _ in range(count)], axis=-3)[..., None, :, :, :]
            for count in self.outer.counts
        ]
        self._adjoints = [np.ascontiguousarray(dagger(run)) for run in self._columns]

    def _index_copies(self, charges: list[list[int]], ranks: list[int]) -> None:
        """Find where each inner entry is repeated."""
        starts, sources, targets, start = np.cumsum([0, *np.square(ranks)]), [], [], 0
        for irreps in charges:
            size = sum(ranks[irrep] for irrep in irreps)
            corner, start = start, start + size**2
            for irrep in irreps:
                steps = np.arange(ranks[irrep])
                targets.append((corner + size * steps[:, None] + steps).ravel())
                sources.append(np.arange(starts[irrep], starts[irrep + 1]))
                corner += (size + 1) * ranks[irrep]
        order = np.argsort(np.concatenate(sources), kind="stable")
        self._sources, self._targets = (
            np.concatenate(sources)[order],
            np.concatenate(targets)[order],
        )
        self._firsts = np.flatnonzero(np.diff(self._sources, prepend=-1))

    def lift(self, entries: np.ndarray) -> np.ndarray:
        """Return the outer entries."""
        if self._sources is not None:
            repeated = np.zeros((*entries.shape[:-1], len(self._repeated.rows)), entries.dtype)
            repeated[..., self._targets] = (entries / self.weights).take(self._sources, axis=-1)
            entries = repeated
        runs = zip(self._columns, self._repeated.split(entries), self._adjoints, strict=True)
        return Blocks.join(a @ x @ b for a, x, b in runs)

    def project(self, entries: np.ndarray) -> np.ndarray:
        """Return the inner entries: the adjoint of `lift`."""
        runs = zip(self._adjoints, self.outer.split(entries), self._columns, strict=True)
        entries = Blocks.join(a @ x @ b for a, x, b in runs)
        if self._sources is None:
            return entries
        copies = entries.take(self._targets, axis=-1)
        return np.add.reduceat(copies, self._firsts, axis=-1) / self.weights
