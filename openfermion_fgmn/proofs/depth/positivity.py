"""A cluster's matrix, and the proof by Cholesky's method that a matrix is positive."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...fock import majorana
from ...limits import require_memory
from ...linalg.hermitian import EPS
from ...remedies import option
from .. import checks
from .cluster_kinds import ClusterHamiltonian

EXACT = 2**51  # integers below this, and sums of four of them, are exact in a float
_LEAST_BLOCK = 128  # smaller blocks are factored together, which saves calls
_BYTES_PER_ENTRY = 100  # of a sparse matrix, with its copies and indices


def fock_matrix(hamiltonian: ClusterHamiltonian) -> scipy.sparse.csr_array:
    """Return the exact matrix of a cluster, by Jordan-Wigner. Bit j of a ket belongs to mode j."""
    checks.require_true(norm_bound(hamiltonian) < EXACT, "a cluster's matrix must be exact")
    strings_by_flip: dict[int, list[tuple[int, complex]]] = defaultdict(list, {0: []})
    for majoranas, coefficient in hamiltonian.terms:
        monomial = sum(1 << index for index in majoranas)
        flip, string, phase = majorana.to_pauli(monomial)
        phase *= majorana.hermitian_phase(monomial)
        phase *= majorana.I_POWERS[(flip & string).bit_count() % 4]  # each Y is i X Z
        strings_by_flip[flip].append((string, coefficient * phase))

    dimension = 2**hamiltonian.n_modes
    _require_memory(_BYTES_PER_ENTRY * dimension * len(strings_by_flip), dimension)
    kets = np.arange(dimension)
    rows, columns, entries = [], [], []
    for flip, strings in strings_by_flip.items():
        amplitudes = np.zeros(dimension, complex)
        for string, weight in strings:
            amplitudes += np.where(np.bitwise_count(kets & string) & 1, -weight, weight)
        nonzero = np.flatnonzero(amplitudes)
        rows.append(nonzero ^ flip)
        columns.append(nonzero)
        entries.append(amplitudes[nonzero])
    values = np.concatenate(entries)
    values = values if values.imag.any() else values.real
    places = (np.concatenate(rows).astype(np.int32), np.concatenate(columns).astype(np.int32))
    return scipy.sparse.csr_array((values, places), shape=(dimension, dimension))


def particle_numbers(n_modes: int) -> np.ndarray:
    """Return the number of particles in each ket."""
    return np.bitwise_count(np.arange(2**n_modes)).astype(np.int64)


def norm_bound(hamiltonian: ClusterHamiltonian) -> int:
    """Return the sum of the sizes of the coefficients, which no eigenvalue exceeds."""
    return sum(abs(coefficient) for _, coefficient in hamiltonian.terms)


def rounding_allowance(bandwidth: int, largest_diagonal: float) -> int:
    """Return a bound on the norm of E, where a computed Cholesky factor has L L^ = A + E.

    Each entry has |E_jk| <= g sqrt(A_jj A_kk), where g is (bandwidth + 2) EPS / 2 to first order:
    see Higham, Accuracy and Stability of Numerical Algorithms, 2nd edition, Theorems 10.3 and 10.5.
    We take eight times that, which covers complex arithmetic and the higher orders. A row of E has
    2 bandwidth + 1 entries at most. The added 1 is far more than underflow can lose.
    """
    relative_error = 4 * (bandwidth + 2) * EPS
    return math.ceil(relative_error * (2 * bandwidth + 1) * largest_diagonal) + 1


class BandedMatrix:
    """A Hermitian matrix of integers, reordered by reverse Cuthill-McKee into narrow blocks.

    The blocks are found from the zeros of the matrix, so no conservation law is assumed.
    """

    def __init__(self, matrix: scipy.sparse.csr_array) -> None:
        self._diagonal = matrix.diagonal().real
        self._place_of_ket = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
        entries = matrix.tocoo()
        rows = self._place_of_ket[entries.row]
        columns = self._place_of_ket[entries.col]
        below_diagonal = np.flatnonzero(rows > columns)
        by_column = below_diagonal[np.argsort(columns[below_diagonal])]
        self._columns = columns[by_column]
        self._distances = rows[by_column] - self._columns
        self._values = entries.data[by_column]
        self.bandwidth = int(self._distances.max(initial=0))

        longest_block = max(stop - start for start, stop in self._blocks())
        n_bytes = longest_block * (self.bandwidth + 1) * self._values.itemsize
        _require_memory(n_bytes, len(self._diagonal))

    def exceeds(self, levels: np.ndarray) -> bool:
        """Return True only if the matrix minus the diagonal matrix of ``levels`` is positive.

        It is, if Cholesky's method succeeds after the allowance for its rounding has been taken
        off the diagonal (Rump, BIT Numer. Math. 46, 433). The levels are integers below `EXACT`.
        """
        diagonal = np.empty(len(levels))
        diagonal[self._place_of_ket] = self._diagonal - levels
        for start, stop in self._blocks():
            inside = slice(*np.searchsorted(self._columns, [start, stop]))
            bandwidth = int(self._distances[inside].max(initial=0))
            band = np.zeros((bandwidth + 1, stop - start), self._values.dtype, order="F")
            band[self._distances[inside], self._columns[inside] - start] = self._values[inside]
            allowance = rounding_allowance(bandwidth, abs(diagonal[start:stop]).max())
            band[0] = diagonal[start:stop] - allowance
            try:
                factor = scipy.linalg.cholesky_banded(
                    band, overwrite_ab=True, lower=True, check_finite=False
                )
            except np.linalg.LinAlgError:
                return False
            if not np.isfinite(factor[0]).all():
                return False
        return True

    def _blocks(self) -> Iterator[tuple[int, int]]:
        """Yield ranges of rows that no entry joins to the other rows."""
        dimension = len(self._diagonal)
        last_row = np.arange(dimension)
        np.maximum.at(last_row, self._columns, self._columns + self._distances)
        ends = np.flatnonzero(np.maximum.accumulate(last_row) == np.arange(dimension)) + 1
        start = 0
        for stop in ends.tolist():
            if stop - start >= _LEAST_BLOCK or stop == dimension:
                yield start, stop
                start = stop


def _require_memory(n_bytes: int, dimension: int) -> None:
    what = f"The matrix of a cluster of {dimension.bit_length() - 1} modes"
    require_memory(n_bytes, what, f"Use smaller parties, or lower {option('max_cluster')}.")
