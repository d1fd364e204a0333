"""The steps that put a state on the modes of a witness, in their order."""

from collections.abc import Sequence
from dataclasses import replace

from ...adapters.readings import StateReading
from ...errors import warn
from ...proofs.partition import Partition
from ...proofs.system import traced_to
from ...states.conventions import Conventions, Settled, regrouping
from ...states.representation import Representation
from ..shown_spins import with_shown_spins
from .comparing import warn_of_unstated_encoding
from .witness_qubits import warn_of_decoded_state, warn_of_other_encoding, warn_of_unstated_layout
from .witness_spins import in_order_of_witness, warn_of_other_blocks, warn_of_other_part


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
        warn_of_other_part(partition, state)
    else:
        warn_of_other_blocks(partition, state)
    matched = in_order_of_witness(of_witness, state, is_order_stated=is_order_stated)
    if matched is not state and not partition.fermionic:
        warn(
            "the GMN changes with the order of the modes. This mean concerns the GMN of the state "
            "in the witness's spin order, and not in its own."
        )
    if not is_alone:
        return traced_to(partition, matched.representation)
    kept = state.conventions.unsorted_modes
    if kept is not None:
        order = range(n_modes) if matched is state else regrouping(n_modes, str(of_witness.spins))
        _warn_of_unsorted_modes(partition, kept, [kept[position] for position in order])
    return matched.representation


def _warn_of_unsorted_modes(partition: Partition, kept: Sequence[int], matched: list[int]) -> None:
    """Warn of a state that was reduced to the modes of a witness, but in another order.

    Args:
        matched: The kept modes, once their spins have the order of the witness.
    """
    is_for_a_part = len(partition.modes) < len(partition.dims)
    if is_for_a_part and tuple(sorted(kept)) == partition.modes != tuple(matched):
        warn(
            f"the state was reduced to the modes {list(kept)}, but the witness has them in "
            f"ascending order. Reduce it to {list(partition.modes)}, or pass the whole state."
        )
