"""States held as arrays over all kets: a density matrix, or vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fock import basis
from ..fock.encodings import encoded_kets
from ..fock.majorana import Polynomial
from ..fock.matrices import actions
from ..limits import require_memory
from .representation import QubitRepresentation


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
