"""Where the qubits of a wide state come from: a circuit, or a matrix product state."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..representation import QubitRepresentation, Representation
from .pauli_letters import Code, Z, code_of
from .pull_back import Strings
from .routes import Cached, Route, cheapest

_SHARP = 1e-11  # a mean that is this close to 1 or -1 shows an eigenstate


@dataclass(frozen=True, eq=False)
class QubitSource(Cached, ABC):
    """The wire of each qubit, and how the qubits hold the modes. Other wires are ancillas."""

    wires: tuple[int, ...]
    encoding: str

    @property
    @abstractmethod
    def n_wires(self) -> int:
        """The number of all wires."""

    @property
    @abstractmethod
    def is_noiseless(self) -> bool:
        """Whether all wires together are in a pure state."""

    @abstractmethod
    def by_simulation(self, wires: Sequence[int]) -> Route[QubitRepresentation] | None:
        """Return the route to the qubits' state on some wires that builds a vector or matrix."""

    @abstractmethod
    def by_networks(self, requests: Sequence[Strings]) -> Iterator[Route[list[np.ndarray]]]:
        """Yield the routes to some strings' means."""

    @abstractmethod
    def closed_form(self) -> Representation | None:
        """Return the state of all modes in a form that needs no route, if it has one."""

    @abstractmethod
    def conserves_parity(self, modes: Sequence[int]) -> bool:
        """Return whether the state is known to commute with the parity of some modes."""

    @abstractmethod
    def why_too_wide(self, modes: Sequence[int], *, of_fermions: bool) -> str:
        """Return why some modes have no route, and the remedy."""

    def by_border(self, wires: Sequence[int]) -> Route[float] | None:
        """Return a route to the entropy of some wires that does without their state."""
        return None

    def as_spin_chain(self) -> Representation | None:
        """Return the qubits as a pure chain of spins, if they are held as all of one, in order."""
        return None

    @property
    def code(self) -> Code:
        """The encoding, as matrices."""
        return code_of(self.encoding, len(self.wires))

    def on_wires(self, letters: np.ndarray) -> dict[int, int]:
        """Return the letter on each wire of a Pauli string on the qubits, without identities."""
        return {self.wires[qubit]: int(letters[qubit]) for qubit in np.flatnonzero(letters)}

    def parity_of(self, modes: Sequence[int]) -> dict[int, int]:
        """Return the letter on each wire of the parity of some modes."""
        return self.on_wires(self.code.parity_of(modes))

    @property
    def halves_conserve_parity(self) -> bool:
        """Whether gates show that the first half has its own parity, as with all up spins first.

        The mean of that parity cannot tell, since it hides amplitudes below 1e-6.
        """
        return False

    @property
    def forgiven(self) -> float:
        """How far a route may move the state in the trace norm, by taking gates for Gaussian."""
        return 0.0

    @cached_property
    def coherence(self) -> float | None:
        """The size of the part that connects even and odd parity; None if it is out of reach."""
        return self._find_coherence()

    def _find_coherence(self) -> float | None:
        route = cheapest(self._routes_to_coherence())
        return None if route is None else route.run()

    def _routes_to_coherence(self) -> Iterator[Route[float]]:
        if simulation := self.by_simulation(self.wires):
            yield simulation.then(lambda state: state.decoded(self.encoding).parity_coherence())
        if self.is_pure:
            parity = Strings((), self.parity_of(range(len(self.wires))))
            for route in self.by_networks([parity]):
                yield route.then(lambda means: coherence_of_vector(float(means[0])))

    @cached_property
    def is_pure(self) -> bool:
        """Whether there is no noise, and all ancillas end in 0, as a router leaves them."""
        ancillas = sorted(set(range(self.n_wires)) - set(self.wires))
        if not ancillas or not self.is_noiseless:
            return self.is_noiseless
        route = cheapest(self.by_networks([Strings((), {wire: Z}) for wire in ancillas]))
        return route is not None and bool(np.min(route.run()) > 1 - _SHARP)


def coherence_of_vector(mean_parity: float) -> float:
    """Return sqrt(p_even p_odd)."""
    return 0.0 if abs(mean_parity) > 1 - _SHARP else float(np.sqrt(1 - mean_parity**2) / 2)
