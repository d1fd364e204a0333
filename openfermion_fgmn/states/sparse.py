"""States on few kets of a large space: sectors of fixed particle number, and their mixtures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..fock import basis
from ..fock.majorana import Polynomial
from ..fock.matrices import actions
from ..limits import require_matrix
from .dense import Vectors
from .representation import Representation

MAX_MODES = 62  # a ket is one 64-bit integer
_MOST_ENTRIES = 3e7  # of all the a_j F together, up to which they are held at once


@dataclass(frozen=True, eq=False)
class SparseVectors(Representation):
    """The state F F*, where row k of the sparse matrix F belongs to ``kets[k]`` (ascending)."""

    width: int
    kets: np.ndarray
    factor: scipy.sparse.csr_array

    @classmethod
    def from_entries(
        cls, n_modes: int, kets: np.ndarray, columns: np.ndarray, amplitudes: np.ndarray
    ) -> "SparseVectors":
        """Build F from its entries. Columns may have any integer labels."""
        distinct, rows = np.unique(kets, return_inverse=True)
        columns = np.unique(columns, return_inverse=True)[1]
        return cls(n_modes, distinct, scipy.sparse.csr_array((amplitudes, (rows, columns))))

    @property
    def n_modes(self) -> int:
        return self.width

    def reduce(self, modes: Sequence[int]) -> "SparseVectors":
        order = [*modes, *basis.other_modes(modes, self.width)]
        rest = np.unique(self.kets & ~basis.bit_mask(modes, self.width), return_inverse=True)[1]
        entries = self.factor.tocoo()
        return self.from_entries(
            len(modes),
            basis.gather_bits(self.kets, modes, self.width)[entries.row],
            rest[entries.row] * self.factor.shape[1] + entries.col,
            basis.reorder_signs(self.kets, order)[entries.row] * entries.data,
        )

    def matrix(self) -> np.ndarray:
        require_matrix(self.width)
        matrix = np.zeros((1 << self.width,) * 2, self.factor.dtype)
        matrix[np.ix_(self.kets, self.kets)] = (self.factor @ self.factor.conj().T).toarray()
        return matrix

    def expectation(self, polynomial: Polynomial) -> complex:
        total = 0j
        for flip, weights in actions(polynomial, self.kets, self.width):
            rows, inside = basis.locate(self.kets, self.kets ^ flip)
            total += self.factor[rows].conj().multiply(self.factor).sum(1) @ (weights * inside)
        return complex(total)

    def covariance_matrix(self) -> np.ndarray:
        """Use that <gamma_j gamma_k> is the overlap of gamma_j F with gamma_k F."""
        n, entries = self.width, self.factor.tocoo()
        if entries.nnz * n > _MOST_ENTRIES:
            return super().covariance_matrix()
        moves = [next(actions({1 << k: 1}, self.kets, n)) for k in range(2 * n)]
        images = np.unique([self.kets ^ flip for flip, _ in moves[::2]], return_inverse=True)[1]
        labels = images.reshape(n, -1)[:, entries.row] * self.factor.shape[1] + entries.col
        columns = np.unique(labels, return_inverse=True)[1].reshape(n, -1).repeat(2, axis=0)
        values = np.array([weights[entries.row] * entries.data for _, weights in moves])
        starts = np.arange(2 * n + 1) * entries.nnz
        moved = scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts))
        overlaps = (moved.conj() @ moved.T).toarray().imag
        return (overlaps.T - overlaps) / 2

    def dense(self) -> Vectors:
        """Return the same state over all kets."""
        array = np.zeros((1 << self.width, self.factor.shape[1]), self.factor.dtype)
        array[self.kets] = self.factor.toarray()
        return Vectors(array)
