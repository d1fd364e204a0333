"""What every kind of state can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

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
