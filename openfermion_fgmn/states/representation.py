"""What every kind of state can do.

A new kind defines the four abstract methods. Each other one has a default that is right for any
state, and is overridden only where the kind knows a cheaper way.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import entr

from ..fock.majorana import Polynomial
from ..fock.occupation_basis import bit_mask
from ..linalg.hermitian import eigenvalues

VISIBLE_WEIGHT = 1e-12  # well above the rounding of a probability in double precision
VISIBLE_AMPLITUDE = 1e-6  # its square root
_SHARE_OF_NOISE = 0.005  # of a state's coherences: what noisy gates leave between two numbers
_CLEAR_SHARE = 0.05  # what shows that a number is not conserved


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

    @property
    def dimension(self) -> int:
        """The size of the density matrix."""
        return 1 << self.n_modes

    @property
    def is_vector(self) -> bool:
        """Whether the state is held as the amplitudes of one vector, and so is exactly pure."""
        return False

    @property
    def is_exact(self) -> bool:
        """Whether the state is held without floating-point numbers, and so has no rounding."""
        return False

    @property
    def is_gaussian(self) -> bool:
        """Whether the state is held as one covariance matrix, for which there are formulas."""
        return False

    @property
    def is_free(self) -> bool:
        """Whether the state is held as covariance matrices, which a rotation of modes keeps."""
        return False

    def rotated(self, rows: np.ndarray) -> "Representation":
        """Return the state of the Majoranas rows @ gamma, for orthonormal rows, if `is_free`."""
        raise TypeError(f"{type(self).__name__} is not held as covariance matrices.")

    @property
    def n_bytes(self) -> int:
        """The memory of its covariances, tensors or sparse vectors; 0 for any other kind."""
        return 0

    def explicit(self) -> "Representation":
        """Return the state in a form that a certificate can hold, and a file too."""
        return self

    def of_spins(self) -> "Representation":
        """Return the state for use as qubits. Only a circuit that is held must be told."""
        return self

    def as_vector(self) -> "Representation":
        """Return a state that `is_vector` with an amplitude for every ket, if those fit."""
        return self.explicit()

    def storable(self) -> "Representation":
        """Return a form that a file can hold. Unlike `explicit`, it may have many modes."""
        return self.explicit()

    def covariance_matrix(self) -> np.ndarray:
        """Return <i gamma_j gamma_k>, with a zero diagonal."""
        n_majoranas = 2 * self.n_modes
        upper = np.zeros((n_majoranas, n_majoranas))
        for j, k in combinations(range(n_majoranas), 2):
            pair = (1 << j) | (1 << k)
            upper[j, k] = self.expectation({pair: 1j}).real
        return upper - upper.T

    def entropy(self) -> float:
        """Return the von Neumann entropy, in natural units."""
        return shannon_entropy(eigenvalues(self.matrix()))

    def entropy_of(self, modes: Sequence[int]) -> float:
        """Return the von Neumann entropy of some modes, in natural units."""
        if not modes:
            return 0.0
        return self.reduce(sorted(modes)).explicit().entropy()

    def schmidt_weights(self, modes: Sequence[int]) -> np.ndarray | None:
        """Return the spectrum of some modes' reduced state if it is at hand; else None."""
        return None

    def occupied_kets(self) -> np.ndarray | None:
        """Return the kets with a probability above about `VISIBLE_WEIGHT`, or None if unlisted."""
        return None

    def seems_to_fix_number(self, modes: Sequence[int]) -> bool:
        """Return whether the number of fermions on some modes looks fixed; False if unknown."""
        kets = self.occupied_kets()
        if kets is None:
            return False
        return not np.ptp(np.bitwise_count(kets & bit_mask(modes, self.n_modes)))

    def share_changing_number(self, modes: Sequence[int]) -> float:
        """Return the share of coherences that change the number on some modes; 1 if unknown."""
        return 1.0

    @cached_property
    def looks_like_spin_blocks(self) -> bool:
        """Whether each half keeps its number of fermions, and nothing else explains that."""
        modes = range(self.n_modes)
        middle = self.n_modes // 2
        interleaved_sites = [modes[up : up + 2] for up in modes[::2]]
        return self._shows_spins([modes[:middle], modes[middle:]], modes[::2], interleaved_sites)

    @cached_property
    def looks_interleaved(self) -> bool:
        """Whether the even and the odd modes keep theirs, and nothing else explains that."""
        modes = range(self.n_modes)
        middle = self.n_modes // 2
        sites_in_blocks = [modes[up::middle] for up in modes[:middle]]
        return self._shows_spins([modes[::2], modes[1::2]], modes[:middle], sites_in_blocks)

    def _shows_spins(self, spins: list[range], other_up: range, other_sites: list[range]) -> bool:
        """Return whether two spins keep their numbers, and the other order does not explain it.

        It would if its up spins kept their number too, or each of its sites. Just two sites are
        the same modes as the spins, and so show nothing.
        """
        is_fixed = self.seems_to_fix_number
        if all(map(is_fixed, spins)):
            are_localised = len(other_sites) > 2 and all(map(is_fixed, other_sites))
            return not are_localised and not is_fixed(other_up)

        def is_conserved(modes: range) -> bool:  # as in a thermal or a noisy state
            return self.share_changing_number(modes) <= _SHARE_OF_NOISE

        if not all(map(is_conserved, spins)):
            return False
        are_localised = len(other_sites) > 2 and all(map(is_conserved, other_sites))
        return not are_localised and self.share_changing_number(other_up) >= _CLEAR_SHARE

    def __getstate__(self) -> dict[str, object]:
        """Leave the cached looks out of a pickle, by whose hash a checkpoint knows a state."""
        cached = ("looks_like_spin_blocks", "looks_interleaved")
        return {name: value for name, value in vars(self).items() if name not in cached}


def shannon_entropy(probabilities: np.ndarray) -> float:
    """Return -sum p log p. Rounding may have taken a probability just outside of [0, 1]."""
    return float(entr(probabilities.clip(0, 1)).sum())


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

    def of_fermions(self, *, projected: bool) -> Representation:
        """Return the state for use as fermions, once its parity has been checked."""
        return self


@dataclass(frozen=True, eq=False)
class Mixture(Representation):
    """An equal mixture of states."""

    members: tuple[Representation, ...]

    @property
    def n_modes(self) -> int:
        return self.members[0].n_modes

    @property
    def is_free(self) -> bool:
        return all(member.is_free for member in self.members)

    def rotated(self, rows: np.ndarray) -> "Mixture":
        return Mixture(tuple(member.rotated(rows) for member in self.members))

    @property
    def n_bytes(self) -> int:
        return sum(member.n_bytes for member in self.members)

    def reduce(self, modes: Sequence[int]) -> "Mixture":
        return Mixture(tuple(member.reduce(modes) for member in self.members))

    def matrix(self) -> np.ndarray:
        return np.asarray(sum(member.matrix() for member in self.members)) / len(self.members)

    def expectation(self, polynomial: Polynomial) -> complex:
        return sum(member.expectation(polynomial) for member in self.members) / len(self.members)

    def covariance_matrix(self) -> np.ndarray:
        return np.mean([member.covariance_matrix() for member in self.members], axis=0)
