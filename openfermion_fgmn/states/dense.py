"""States held as arrays over all kets: a density matrix, or vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fock import basis
from ..fock.encodings import encoded_kets
from ..fock.majorana import Polynomial
from ..fock.matrices import actions, real_if_exact
from ..limits import require_memory
from .representation import QubitRepresentation

ROUNDING = 1e-6  # an input this close to a state counts as one
_IF_HAMILTONIAN = "If it is a Hamiltonian, pass ground_state(H) or thermal_state(H, beta)."


@dataclass(frozen=True, eq=False)
class Matrix(QubitRepresentation):
    """A density matrix."""

    array: np.ndarray

    @property
    def n_modes(self) -> int:
        return basis.count_modes(len(self.array))

    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "Matrix":
        if list(modes) == list(range(self.n_modes)):
            return self
        return Matrix(basis.partial_trace(self.array, modes, fermionic=fermionic))

    def matrix(self) -> np.ndarray:
        return self.array

    def expectation(self, polynomial: Polynomial) -> complex:
        kets = np.arange(len(self.array))
        moves = actions(polynomial, kets, self.n_modes)
        return complex(sum(self.array[kets, kets ^ flip] @ weights for flip, weights in moves))

    def parity_coherence(self) -> float:
        return float(np.linalg.norm(self.array[basis.mixes_parity(len(self.array))]) / np.sqrt(2))

    def dephased(self, negligible: float) -> "Matrix":
        return Matrix(np.where(basis.mixes_parity(len(self.array)), 0, self.array))

    def decoded(self, encoding: str) -> "Matrix":
        kets = encoded_kets(encoding, self.n_modes)
        return Matrix(self.array[np.ix_(kets, kets)])


@dataclass(frozen=True, eq=False)
class Vectors(QubitRepresentation):
    """The state F F*, held as the columns of F. One column is a pure state."""

    array: np.ndarray

    @property
    def n_modes(self) -> int:
        return basis.count_modes(len(self.array))

    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "Vectors | Matrix":
        order = [*modes, *basis.other_modes(modes, self.n_modes)]
        columns = basis.reorder_rows(self.array, order, fermionic=fermionic)
        return from_columns(columns.reshape(1 << len(modes), -1))

    def matrix(self) -> np.ndarray:
        size = len(self.array)
        require_memory(32 * size**2, f"A matrix of size {size}", "Reduce to fewer modes first.")
        return self.array @ self.array.conj().T

    def expectation(self, polynomial: Polynomial) -> complex:
        kets, array = np.arange(len(self.array)), self.array
        moves = actions(polynomial, kets, self.n_modes)
        return complex(sum(np.vdot(array[kets ^ flip], w[:, None] * array) for flip, w in moves))

    def parity_coherence(self) -> float:
        odd = basis.parity(np.arange(len(self.array))).astype(bool)
        even_gram, odd_gram = (half.conj().T @ half for half in (self.array[~odd], self.array[odd]))
        return float(np.sqrt(abs(np.vdot(even_gram, odd_gram))))

    def dephased(self, negligible: float) -> "Vectors | Matrix":
        odd = basis.parity(np.arange(len(self.array)))[:, None]
        halves = (self.array * (odd == value) for value in (0, 1))
        kept = np.hstack([h[:, np.linalg.norm(h, axis=0) ** 2 > negligible] for h in halves])
        return from_columns(kept / np.linalg.norm(kept))

    def decoded(self, encoding: str) -> "Vectors":
        return Vectors(self.array[encoded_kets(encoding, self.n_modes)])


def from_columns(columns: np.ndarray) -> Vectors | Matrix:
    """Return the state F F* in the smaller of its two forms."""
    columns = columns if (used := columns.any(0)).all() else columns[:, used]
    return (
        Vectors(columns) if columns.shape[1] < len(columns) else Matrix(Vectors(columns).matrix())
    )


def from_array(array: np.ndarray) -> Vectors | Matrix:
    """Check that a vector or matrix is a state, and return a copy free of rounding noise."""
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"the state holds NaN or infinity at entry {where}. Check its source.")
    array = real_if_exact(array.astype(np.result_type(array, float), copy=False))
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        norm = float(np.linalg.norm(array))
        if abs(norm - 1) > ROUNDING:
            raise ValueError(f"the vector is not normalised: its norm is {norm:.8g}. Divide by it.")
        return Vectors(array.reshape(-1, 1) / norm)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise ValueError(
            f"a state is a vector or a square matrix, but the shape is {array.shape}. "
            "For a stack of states use fgmn_batch; for an FCI vector use fci_state."
        )
    if (skew := abs(array - array.conj().T).max()) > ROUNDING:
        raise ValueError(
            f"the matrix is not Hermitian: it differs from its adjoint by {skew:.1e}. "
            "If that is noise, pass (rho + rho.conj().T) / 2."
        )
    matrix = (array + array.conj().T) / 2
    check_trace(float(np.trace(matrix).real))
    top = matrix.diagonal().real.argmax()
    vector = matrix[:, top] / np.sqrt(matrix[top, top].real)
    if np.linalg.norm(matrix - np.outer(vector, vector.conj())) < 1e-15:  # pure, to rounding
        return Vectors(vector[:, None] / np.linalg.norm(vector))
    matrix = _without_negative_noise(matrix)
    return Matrix(matrix / np.trace(matrix).real)


def check_trace(trace: float, hint: str = "") -> None:
    """Raise unless a density operator's trace is 1."""
    if not abs(trace - 1) <= ROUNDING:
        raise ValueError(
            f"the state is not normalised: its trace is {trace:.8g}, not 1. If it is a density "
            f"operator, divide by the trace{hint}. {_IF_HAMILTONIAN}"
        )


def _without_negative_noise(matrix: np.ndarray) -> np.ndarray:
    try:
        np.linalg.cholesky(matrix + 4e-15 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -ROUNDING:
            raise ValueError(
                f"the matrix is not positive: it has the negative eigenvalue {values[0]:.2e}. For "
                f"measured data use witness_from_observables. {_IF_HAMILTONIAN}"
            ) from None
        return matrix - (vectors * np.minimum(values, 0)) @ vectors.conj().T
    return matrix
