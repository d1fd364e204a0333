"""The state that an experiment with pulses aims at."""

from dataclasses import dataclass, replace
from typing import Any

from ...assumptions import ledger
from ...constructors.foreign_states import as_state
from ...inputs.parties import read_on_parties
from ...inputs.state import State, reading_of
from ...proofs.partition import Partition
from ...proofs.system import for_certificate
from ...states.conventions import Conventions
from ..counts.choosing import Target


@dataclass(frozen=True, eq=False)
class AimedState:
    """A caller's target, before the parties are known."""

    state: State

    @classmethod
    def of(cls, target: Any) -> "AimedState":
        """Read a state or a circuit."""
        try:
            return cls(as_state(target))
        except ValueError as error:
            raise ValueError(f"the target is no fermionic state: {error}") from None

    def conventions_for(self, n_modes: int) -> Conventions:
        """Return the conventions that it gives a system of so many modes, if it is their state."""
        is_whole = self.state.n_modes == n_modes
        return reading_of(self.state).conventions if is_whole else Conventions()

    def on_parties(self, partition: Partition) -> Target:
        """Return the parties' part of a state of all modes, or a state of the parties alone."""
        if self.state.n_modes not in (len(partition.dims), len(partition.modes)):
            raise ValueError(
                f"the target has {self.state.n_modes} modes, but the images show "
                f"{len(partition.dims)}. Pass the state of all those, or of the parties' alone."
            )
        matrix = for_certificate(read_on_parties(self.state, partition)).matrix()
        with ledger():  # how our own matrix is read says nothing of the caller's
            target = Target.of(matrix, partition.local, fermionic=True)
        return replace(target, partition=partition)
