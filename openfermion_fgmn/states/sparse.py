"""States on few kets of a large space: sectors of fixed particle number, and their mixtures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ..fock import occupation_basis
from ..fock.majorana import Polynomial
from ..fock.majorana_matrices import actions
from ..limits import fits, require_matrix, require_memory
from ..linalg.hermitian import eigenvalues
from .dense import Vectors
from .representation import VISIBLE_AMPLITUDE, Representation, shannon_entropy

MAX_MODES = 62  # a ket is one 64-bit integer
_MOST_ENTRIES = 3e7  # of all the a_j F together, up to which they are held at once


def renumbered(labels: Any) -> np.ndarray:
    """Replace the distinct labels by 0, 1, 2, ..., keeping their order."""
    return np.unique(labels, return_inverse=True)[1]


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
        distinct_kets, rows = np.unique(kets, return_inverse=True)
        factor = scipy.sparse.csr_array((amplitudes, (rows, renumbered(columns))))
        return cls(n_modes, distinct_kets, factor)

    @property
    def n_modes(self) -> int:
        return self.width

    @property
    def n_columns(self) -> int:
        """The number of vectors in the mixture."""
        return int(self.factor.shape[1])

    @property
    def is_vector(self) -> bool:
        return self.n_columns == 1

    def reduce(self, modes: Sequence[int]) -> "SparseVectors":
        # With the kept modes in front, each ket of the traced ones labels further columns.
        order = [*modes, *occupation_basis.other_modes(modes, self.width)]
        signs = occupation_basis.reorder_signs(self.kets, order)
        kept_kets = occupation_basis.gather_bits(self.kets, modes, self.width)
        traced_labels = renumbered(self.kets & ~occupation_basis.bit_mask(modes, self.width))
        entries = self.factor.tocoo()
        return self.from_entries(
            len(modes),
            kets=kept_kets[entries.row],
            columns=traced_labels[entries.row] * self.n_columns + entries.col,
            amplitudes=signs[entries.row] * entries.data,
        )

    def matrix(self) -> np.ndarray:
        require_matrix(self.width)
        matrix = np.zeros((self.dimension, self.dimension), self.factor.dtype)
        matrix[np.ix_(self.kets, self.kets)] = (self.factor @ self.factor.conj().T).toarray()
        return matrix

    def expectation(self, polynomial: Polynomial) -> complex:
        # tr(F* O F), with O |k> = amplitude |k ^ flip>
        total = 0j
        for flip, amplitudes in actions(polynomial, self.kets, self.width):
            image_rows, is_listed = occupation_basis.locate(self.kets, self.kets ^ flip)
            overlaps = self.factor[image_rows].conj().multiply(self.factor).sum(axis=1)
            total += overlaps @ np.where(is_listed, amplitudes, 0)
        return complex(total)

    def covariance_matrix(self) -> np.ndarray:
        """Use that <gamma_j gamma_k> is the overlap of gamma_j F with gamma_k F."""
        if self.factor.nnz * self.width > _MOST_ENTRIES:
            return super().covariance_matrix()
        images = self._majorana_images()
        overlaps = (images.conj() @ images.T).toarray().imag
        return (overlaps.T - overlaps) / 2

    def _majorana_images(self) -> scipy.sparse.csr_array:
        """Return the matrix whose row k holds the entries of gamma_k F."""
        n_modes = self.width
        entries = self.factor.tocoo()
        moves = [next(actions({1 << k: 1}, self.kets, n_modes)) for k in range(2 * n_modes)]
        values = np.array([amplitudes[entries.row] * entries.data for _, amplitudes in moves])

        # Number the pairs (ket, column) that occur. Both Majoranas of a mode reach the same kets.
        flips = [flip for flip, _ in moves[::2]]
        ket_labels = renumbered([self.kets ^ flip for flip in flips]).reshape(n_modes, -1)
        pair_labels = ket_labels[:, entries.row] * self.n_columns + entries.col
        places = renumbered(pair_labels).reshape(n_modes, -1).repeat(2, axis=0)

        row_starts = np.arange(2 * n_modes + 1) * entries.nnz
        return scipy.sparse.csr_array((values.ravel(), places.ravel(), row_starts))

    def entropy(self) -> float:
        # F F* and F* F have the same nonzero eigenvalues, so take the smaller.
        factor = self.factor if len(self.kets) <= self.n_columns else self.factor.T
        n_bytes = 64 * factor.shape[0] ** 2  # four complex matrices
        require_memory(n_bytes, f"The entropy of {self.width} modes", "Choose fewer modes.")
        return shannon_entropy(eigenvalues((factor @ factor.conj().T).toarray()))

    @property
    def n_bytes(self) -> int:
        return int(self.kets.nbytes + self.factor.data.nbytes + self.factor.indices.nbytes)

    def occupied_kets(self) -> np.ndarray:
        return self.kets[abs(self.factor).sum(axis=1) > VISIBLE_AMPLITUDE]

    def as_vector(self) -> Representation:
        n_bytes = 64 * self.dimension  # four complex vectors
        return self.dense() if fits(n_bytes) else self

    def dense(self) -> Vectors:
        """Return the same state over all kets."""
        array = np.zeros((self.dimension, self.n_columns), self.factor.dtype)
        array[self.kets] = self.factor.toarray()
        return Vectors(array)
