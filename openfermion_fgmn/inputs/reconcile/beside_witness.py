"""The steps that put a state on the modes of a witness, in their order."""

from dataclasses import replace

from ...adapters.readings import StateReading
from ...errors import warn
from ...proofs.partition import Partition
from ...proofs.system import traced_to
from ...states.conventions import Conventions, Settled
from ...states.representation import Representation
from ..shown_spins import with_shown_spins
from .comparing import warn_of_unstated_encoding
from .witness_parts import warn_of_other_part, warn_of_whole_beside_part
from .witness_qubits import warn_of_decoded_state, warn_of_other_encoding, warn_of_unstated_layout
from .witness_spins import in_order_of_witness, warn_of_guessed_width, warn_of_other_blocks


def conventions_of_witness(state: StateReading) -> Conventions:
    """Return what a witness remembers of its state, which is gone when it meets another one."""
    conventions = with_shown_spins(state)
    mapper = state.mapper
    if mapper is None or mapper.encoding is None or state.of_fermions:
        return conventions
    return replace(conventions, encoding=Settled(mapper.encoding, "known"))  # not yet decoded


def state_for(
    partition: Partition, state: StateReading, *, is_circuit: bool, is_order_stated: bool
) -> Representation:
    """Return the state of a witness's parties, from one of the whole system or of their modes.

    Args:
        is_order_stated: The caller has just stated the witness's order, and so expects a match.
    """
    n_modes = state.representation.n_modes
    warn_of_decoded_state(partition, state)
    warn_of_unstated_layout(partition, state, is_circuit=is_circuit)
    is_alone = n_modes == len(partition.modes)
    if not is_alone and n_modes <= partition.modes[-1]:
        raise ValueError(
            f"the witness reaches mode {partition.modes[-1]}, but the state has {n_modes}. Pass a "
            "state of the whole system, or of just the parties' modes."
        )
    of_witness = partition.local_conventions if is_alone else partition.conventions
    if state.of_fermions:
        warn_of_unstated_encoding(state.conventions, of_witness.encoding, "the witness's state")
    else:
        warn_of_other_encoding(of_witness.encoding, conventions_of_witness(state).encoding)
    if is_alone:
        warn_of_guessed_width(partition)
    else:
        warn_of_other_blocks(partition, state)
        warn_of_whole_beside_part(partition, n_modes)
    matched = in_order_of_witness(of_witness, state, is_order_stated=is_order_stated)
    if matched is not state and not partition.fermionic:
        warn(
            "the GMN changes with the order of the modes. This mean concerns the GMN of the state "
            "in the witness's spin order, and not in its own."
        )
    if not is_alone:
        return traced_to(partition, matched.representation)
    warn_of_other_part(of_witness, matched.conventions)
    return matched.representation
