"""What every kind of state can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..fock.majorana import Polynomial


class Representation(ABC):
    """A state of some modes. Instances never change."""

    @property
    @abstractmethod
    def n_modes(self) -> int:
        """The number of modes."""

    @abstractmethod
    def reduce(self, modes: Sequence[int]) -> "Representation":
        """Return the fermionic partial trace onto ``modes``, in that order."""

    @abstractmethod
    def matrix(self) -> np.ndarray:
        """Return the density matrix. The caller must not write to it."""

    @abstractmethod
    def expectation(self, polynomial: Polynomial) -> complex:
        """Return the expectation value of an operator."""

    def explicit(self) -> "Representation":
        """Return the state in a form that a certificate can hold, and a file too."""
        return self

    def covariance_matrix(self) -> np.ndarray:
        """Return <i gamma_j gamma_k>, with a zero diagonal."""
        upper = np.zeros((2 * self.n_modes,) * 2)
        for j, k in combinations(range(len(upper)), 2):
            upper[j, k] = self.expectation({1 << j | 1 << k: 1j}).real
        return upper - upper.T


class QubitRepresentation(Representation):
    """A kind of state that can also hold qubits, which know no parity rule."""

    @abstractmethod
    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "QubitRepresentation":
        """Return the partial trace onto ``modes``, with or without exchange signs."""

    @abstractmethod
    def parity_coherence(self) -> float:
        """Return the size of the part that connects even and odd parity."""

    @abstractmethod
    def dephased(self, negligible: float) -> "QubitRepresentation":
        """Return the state without that part. A branch of ``negligible`` weight may go too."""

    @abstractmethod
    def decoded(self, encoding: str) -> "QubitRepresentation":
        """Return the state in the occupation basis, given the encoding of its qubits."""


@dataclass(frozen=True, eq=False)
class Mixture(Representation):
    """An equal mixture of states."""

    members: tuple[Representation, ...]

    @property
    def n_modes(self) -> int:
        return self.members[0].n_modes

    def reduce(self, modes: Sequence[int]) -> "Mixture":
        return Mixture(tuple(member.reduce(modes) for member in self.members))

    def matrix(self) -> np.ndarray:
        return np.asarray(sum(member.matrix() for member in self.members)) / len(self.members)

    def expectation(self, polynomial: Polynomial) -> complex:
        return sum(member.expectation(polynomial) for member in self.members) / len(self.members)

    def covariance_matrix(self) -> np.ndarray:
        return np.mean([member.covariance_matrix() for member in self.members], axis=0)
