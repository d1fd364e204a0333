"""Block-diagonal Hermitian matrices, stored as flat rows of their blocks' entries."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, groupby
from math import prod
from operator import itemgetter

import numpy as np
import scipy.sparse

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
        self.sizes = [len(block) for block in members]
        self.order = sum(self.sizes)
        self._runs: list[tuple[slice, int, int]] = []
        self._stacks, start = [], 0
        for _, run in groupby(zip(kinds or self.sizes, members, strict=True), key=itemgetter(0)):
            self._stacks.append(stack := np.array([block for _, block in run]))
            count, size = stack.shape
            self._runs.append((slice(start, start + count * size**2), count, size))
            start += count * size**2
        self._shape = (*self._runs[0][1:], self._runs[0][2])  # of the first run
        self.counts = [count for _, count, _ in self._runs]

    @classmethod
    def of_sizes(
        cls, sizes: Sequence[int], *, real: bool, kinds: Sequence[object] | None = None
    ) -> "Blocks":
        """Return blocks that follow each other along the diagonal."""
        ends = accumulate(sizes)
        members = [np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)]
        return cls(members, real=real, kinds=kinds)

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each entry."""
        return np.concatenate([np.repeat(stack, stack.shape[1]) for stack in self._stacks])

    @cached_property
    def columns(self) -> np.ndarray:
        """The column of each entry."""
        return self.rows[self._mirror]

    @cached_property
    def _mirror(self) -> np.ndarray:
        return self.join(run.mT for run in self.split(np.arange(len(self.rows))))

    @cached_property
    def identity(self) -> np.ndarray:
        """The entries of the identity."""
        return (self.rows == self.columns).astype(self.dtype)

    @cached_property
    def picked(self) -> np.ndarray:
        """The entry of each coordinate."""
        return np.flatnonzero((self._mirror >= np.arange(len(self.rows))) | (not self.real))

    @cached_property
    def _opposite(self) -> np.ndarray:
        return self._mirror[self.picked]

    @cached_property
    def weights(self) -> np.ndarray:
        """The factor from that entry to the coordinate."""
        return np.where(self.real & (self.rows != self.columns), np.sqrt(2), 1)[self.picked]

    @cached_property
    def _spread(self) -> np.ndarray:
        return np.searchsorted(self.picked, np.minimum(np.arange(len(self.rows)), self._mirror))

    def split(self, entries: np.ndarray) -> list[np.ndarray]:
        """Return one (..., count, size, size) stack for each run."""
        lead = entries.shape[:-1]
        if len(self._runs) == 1:
            return [entries.reshape(lead + self._shape)]
        return [
            entries[..., at].reshape(*lead, count, size, size) for at, count, size in self._runs
        ]

    @staticmethod
    def join(stacks: Iterable[np.ndarray]) -> np.ndarray:
        """Undo `split`."""
        flat = [stack.reshape(*stack.shape[:-3], prod(stack.shape[-3:])) for stack in stacks]
        return flat[0] if len(flat) == 1 else np.concatenate(flat, axis=-1)

    def congruence(self, outer: Sequence[np.ndarray], entries: np.ndarray) -> np.ndarray:
        """Return the entries of A X A*, with one stack A for each run."""
        if len(outer) == 1:  # the smallest problems spend their time on calls
            product = (
                outer[0] @ entries.reshape(entries.shape[:-1] + self._shape) @ outer[0].conj().mT
            )
            return product.reshape(*product.shape[:-3], -1)
        stacks = zip(outer, self.split(entries), strict=True)
        return self.join(a @ x @ dagger(a) for a, x in stacks)

    def spectral(
        self, function: Callable[[np.ndarray], np.ndarray], entries: np.ndarray
    ) -> np.ndarray:
        """Apply a function to the eigenvalues."""
        return self.join(spectral(function, run) for run in self.split(entries))

    def eigenvalues(self, entries: np.ndarray) -> np.ndarray:
        """Return the eigenvalues, block after block."""
        shape = (*entries.shape[:-1], -1)
        runs = [np.linalg.eigvalsh(run).reshape(shape) for run in self.split(entries)]
        return runs[0] if len(runs) == 1 else np.concatenate(runs, axis=-1)

    def entries(self, matrices: np.ndarray) -> np.ndarray:
        """Return the entries of dense matrices."""
        entries = matrices[..., self.rows, self.columns]
        return entries.real if self.real else entries.astype(complex, copy=False)

    def dense(self, entries: np.ndarray, size: int | None = None) -> np.ndarray:
        """Return dense matrices, of a larger ``size`` if the blocks leave rows out."""
        matrices = np.zeros((*entries.shape[:-1], *(size or self.order,) * 2), entries.dtype)
        matrices[..., self.rows, self.columns] = entries
        return matrices

    def hermitian(self, entries: np.ndarray) -> np.ndarray:
        """Return the entries of the Hermitian part."""
        return (entries + entries.take(self._mirror, axis=-1).conj()) / 2

    def coordinates(self, entries: np.ndarray) -> np.ndarray:
        """Return the coordinates of the Hermitian part."""
        if self.real:
            both = entries.take(self.picked, axis=-1) + entries.take(self._opposite, axis=-1)
            return both * (self.weights / 2)
        part = self.hermitian(entries)
        return part.real + part.imag

    def from_coordinates(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the entries."""
        if self.real:
            return (coordinates / self.weights).take(self._spread, axis=-1)
        return (0.5 + 0.5j) * coordinates + (0.5 - 0.5j) * coordinates[..., self._mirror]

    def real_and_imaginary_parts(self) -> scipy.sparse.csr_array:
        """Return the map from coordinates to their entries: Re, or below the diagonal Im."""
        if self.real:
            return scipy.sparse.diags_array(1 / self.weights, format="csr")
        eye = scipy.sparse.eye_array(len(self.rows), format="csr")
        signs = scipy.sparse.diags_array(np.where(self.rows > self.columns, -1.0, 1.0))
        return (eye + signs @ eye[self._mirror]) / 2
