"""States held as arrays over all kets: a density matrix, or vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fock import occupation_basis
from ..fock.encodings import encoded_kets
from ..fock.majorana import Polynomial
from ..fock.majorana_matrices import actions
from ..limits import require_memory
from .representation import VISIBLE_AMPLITUDE, VISIBLE_WEIGHT, QubitRepresentation, shannon_entropy

_SAMPLED_ROWS = 64  # the heaviest rows of a density matrix show what it conserves


@dataclass(frozen=True, eq=False)
class Matrix(QubitRepresentation):
    """A density matrix."""

    array: np.ndarray

    @property
    def n_modes(self) -> int:
        return occupation_basis.count_modes(self.dimension)

    @property
    def dimension(self) -> int:
        return len(self.array)  # for qudits, no power of two

    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "Matrix":
        if list(modes) == list(range(self.n_modes)):
            return self
        return Matrix(occupation_basis.partial_trace(self.array, modes, fermionic=fermionic))

    def matrix(self) -> np.ndarray:
        return self.array

    def expectation(self, polynomial: Polynomial) -> complex:
        # With O |k> = amplitude |k ^ flip>, tr(rho O) = sum_k rho[k, k ^ flip] amplitude.
        kets = np.arange(self.dimension)
        total = 0j
        for flip, amplitudes in actions(polynomial, kets, self.n_modes):
            total += self.array[kets, kets ^ flip] @ amplitudes
        return complex(total)

    def occupied_kets(self) -> np.ndarray:
        return np.flatnonzero(self.array.diagonal().real > VISIBLE_WEIGHT)

    def share_changing_number(self, modes: Sequence[int]) -> float:
        kets = np.arange(self.dimension)
        numbers = np.bitwise_count(kets & occupation_basis.bit_mask(modes, self.n_modes))
        rows = np.argsort(self.array.diagonal().real)[-_SAMPLED_ROWS:]
        weights = abs(self.array[rows]) ** 2
        of_all_coherences = weights[rows[:, None] != kets].sum()
        changing = weights[numbers[rows, None] != numbers].sum()
        return float(changing / of_all_coherences) if of_all_coherences > VISIBLE_WEIGHT else 0.0

    def parity_coherence(self) -> float:
        # The Frobenius norm of the even-odd block. The mask also takes its adjoint.
        both_blocks = self.array[occupation_basis.mixes_parity(self.dimension)]
        return float(np.linalg.norm(both_blocks) / np.sqrt(2))

    def dephased(self, negligible: float) -> "Matrix":
        return Matrix(np.where(occupation_basis.mixes_parity(self.dimension), 0, self.array))

    def decoded(self, encoding: str) -> "Matrix":
        kets = encoded_kets(encoding, self.n_modes)
        return Matrix(self.array[np.ix_(kets, kets)])


@dataclass(frozen=True, eq=False)
class Vectors(QubitRepresentation):
    """The state F F*, held as the columns of F. One column is a pure state."""

    array: np.ndarray

    @property
    def n_modes(self) -> int:
        return occupation_basis.count_modes(self.dimension)

    @property
    def dimension(self) -> int:
        return len(self.array)  # for qudits, no power of two

    @property
    def is_vector(self) -> bool:
        return bool(self.array.shape[1] == 1)

    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "Vectors | Matrix":
        # With the kept modes in front, each ket of the traced ones labels further columns.
        order = [*modes, *occupation_basis.other_modes(modes, self.n_modes)]
        reordered = occupation_basis.reorder_rows(self.array, order, fermionic=fermionic)
        return from_columns(reordered.reshape(1 << len(modes), -1))

    def matrix(self) -> np.ndarray:
        size = self.dimension
        n_bytes = 32 * size**2  # two complex matrices
        require_memory(n_bytes, f"A matrix of size {size}", "Reduce to fewer modes first.")
        return self.array @ self.array.conj().T

    def expectation(self, polynomial: Polynomial) -> complex:
        # tr(F* O F), with O |k> = amplitude |k ^ flip>
        kets = np.arange(self.dimension)
        total = 0j
        for flip, amplitudes in actions(polynomial, kets, self.n_modes):
            total += np.vdot(self.array[kets ^ flip], amplitudes[:, None] * self.array)
        return complex(total)

    def entropy(self) -> float:
        return shannon_entropy(np.linalg.svd(self.array, compute_uv=False) ** 2)

    def occupied_kets(self) -> np.ndarray:
        return np.flatnonzero(abs(self.array).sum(axis=1) > VISIBLE_AMPLITUDE)

    def parity_coherence(self) -> float:
        # For the even rows E and the odd rows O, |E O*|**2 = tr(E* E O* O) in the Frobenius norm.
        is_odd = occupation_basis.parity(np.arange(self.dimension)).astype(bool)
        even_gram = _gram(self.array[~is_odd])
        odd_gram = _gram(self.array[is_odd])
        return float(np.sqrt(abs(np.vdot(even_gram, odd_gram))))

    def dephased(self, negligible: float) -> "Vectors | Matrix":
        parities = occupation_basis.parity(np.arange(self.dimension))[:, None]
        branches = []
        for parity in (0, 1):
            projected = np.where(parities == parity, self.array, 0)
            weights = np.linalg.norm(projected, axis=0) ** 2
            branches.append(projected[:, weights > negligible])
        columns = np.hstack(branches)
        return from_columns(columns / np.linalg.norm(columns))

    def decoded(self, encoding: str) -> "Vectors":
        return Vectors(self.array[encoded_kets(encoding, self.n_modes)])


def _gram(columns: np.ndarray) -> np.ndarray:
    return columns.conj().T @ columns


def from_columns(columns: np.ndarray) -> Vectors | Matrix:
    """Return the state F F* in the smaller of its two forms."""
    is_nonzero = columns.any(axis=0)
    if not is_nonzero.all():
        columns = columns[:, is_nonzero]
    n_kets, n_columns = columns.shape
    if n_columns < n_kets:
        return Vectors(columns)
    return Matrix(Vectors(columns).matrix())
