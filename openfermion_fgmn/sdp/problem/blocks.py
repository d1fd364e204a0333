"""Block-diagonal Hermitian matrices, stored as flat rows of their blocks' entries."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

import numpy as np

from ...linalg.hermitian import dagger, spectral


class Blocks:
    """A layout of diagonal blocks. Runs of equal ``kinds`` are handled as one stack.

    An operator has three forms: a dense matrix; its *entries*, block after block; and its real
    orthonormal *coordinates*: the weighted upper triangle if real, else Re + Im of each entry.
    """

    def __init__(
        self, members: Sequence[np.ndarray], *, real: bool, kinds: Sequence[object] | None = None
    ) -> None:
        self.real = real
        self.dtype = np.dtype(float if real else complex)
        self.order = sum(map(len, members))
        self._runs: list[tuple[slice, int, int]] = []
        rows, columns, mirrors, start = [], [], [], 0
        labelled = zip(kinds or [len(m) for m in members], members, strict=True)
        for _, run in groupby(labelled, key=lambda pair: pair[0]):
            stack = np.array([block for _, block in run])
            count, size = stack.shape
            place = start + np.arange(count * size * size).reshape(count, size, size)
            self._runs.append((slice(start, start + place.size), count, size))
            rows.append(np.repeat(stack, size))
            columns.append(np.tile(stack, size).ravel())
            mirrors.append(place.mT.ravel())
            start += place.size
        self.rows, self.columns = np.concatenate(rows), np.concatenate(columns)
        self._mirror = np.concatenate(mirrors)
        self.identity = (self.rows == self.columns).astype(self.dtype)
        self.picked = np.flatnonzero(self._mirror >= np.arange(start)) if real else np.arange(start)
        self.weights = np.where(real & (self.rows != self.columns), np.sqrt(2), 1)[self.picked]
        self._spread = np.searchsorted(self.picked, np.minimum(np.arange(start), self._mirror))

    def split(self, entries: np.ndarray) -> list[np.ndarray]:
        """Return one (..., count, size, size) stack for each run."""
        lead = entries.shape[:-1]
        return [
            entries[..., at].reshape(*lead, count, size, size) for at, count, size in self._runs
        ]

    @staticmethod
    def join(stacks: Iterable[np.ndarray]) -> np.ndarray:
        """Undo `split`."""
        flat = [stack.reshape(*stack.shape[:-3], -1) for stack in stacks]
        return flat[0] if len(flat) == 1 else np.concatenate(flat, axis=-1)

    def congruence(self, outer: Sequence[np.ndarray], entries: np.ndarray) -> np.ndarray:
        """Return the entries of A X A*, with one stack A for each run."""
        stacks = zip(outer, self.split(entries), strict=True)
        return self.join(a @ x @ dagger(a) for a, x in stacks)

    def spectral(
        self, function: Callable[[np.ndarray], np.ndarray], entries: np.ndarray
    ) -> np.ndarray:
        """Apply a function to the eigenvalues."""
        return self.join(spectral(function, run) for run in self.split(entries))

    def entries(self, matrices: np.ndarray) -> np.ndarray:
        """Return the entries of dense matrices."""
        entries = matrices[..., self.rows, self.columns]
        return entries.real if self.real else entries.astype(complex, copy=False)

    def dense(self, entries: np.ndarray) -> np.ndarray:
        """Return dense matrices."""
        matrices = np.zeros((*entries.shape[:-1], self.order, self.order), entries.dtype)
        matrices[..., self.rows, self.columns] = entries
        return matrices

    def hermitian(self, entries: np.ndarray) -> np.ndarray:
        """Return the entries of the Hermitian part."""
        return (entries + entries.take(self._mirror, axis=-1).conj()) / 2

    def coordinates(self, entries: np.ndarray) -> np.ndarray:
        """Return the coordinates of the Hermitian part."""
        part = self.hermitian(entries)
        return (
            part.take(self.picked, axis=-1) * self.weights if self.real else part.real + part.imag
        )

    def from_coordinates(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the entries."""
        if self.real:
            return (coordinates / self.weights)[..., self._spread]
        return (0.5 + 0.5j) * coordinates + (0.5 - 0.5j) * coordinates[..., self._mirror]
