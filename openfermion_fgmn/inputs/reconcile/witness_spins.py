"""The spin order of a witness beside that of a state.

If both name their orders, they are matched by site and spin. Otherwise the modes are taken by
their numbers, with a warning if `may_differ_in_spins`.
"""

from dataclasses import replace

from ...adapters.readings import StateReading
from ...errors import check_choice, warn
from ...proofs.partition import Partition
from ...remedies import function, option
from ...states.conventions import (
    FEWEST_MODES_OF_TWO_ORDERS,
    SPIN_ORDERS,
    SPINLESS,
    Conventions,
    regrouping,
    require_two_spins,
)
from ..shown_spins import with_shown_spins
from .comparing import (
    has_certain_spins,
    may_differ_in_spins,
    warn_of_matching,
    warn_of_unmatched_spins,
)


def with_stated_order(partition: Partition, spin_order: str | None) -> Partition:
    """Return the parties of a witness with the spin order that the caller states for it."""
    check_choice(spin_order, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
    if spin_order is None:
        return partition
    if spin_order != SPINLESS:
        require_two_spins(len(partition.dims))
    conventions = partition.conventions.with_stated_spins(spin_order, "this witness")
    return replace(partition, conventions=conventions)


def in_order_of_witness(
    of_witness: Conventions, state: StateReading, *, is_order_stated: bool
) -> StateReading:
    """Return a state in the spin order of a witness. Warn if they cannot be matched.

    Args:
        is_order_stated: The caller has just stated the witness's order, and so expects a match.
    """
    n_modes = state.representation.n_modes
    of_state = with_shown_spins(state)
    if n_modes < FEWEST_MODES_OF_TWO_ORDERS or not may_differ_in_spins(of_witness, of_state):
        return state
    if not state.of_fermions:
        warn(
            "the witness and these qubits may differ in their spin order. The qubits were taken by "
            "their numbers. To match them by site and spin, pass a state of fermions: "
            f"{function('as_state')}, with its {option('spin_order')}."
        )
        return state
    if of_witness.spins == of_state.spins or not _is_enough_to_match(of_witness, of_state):
        warn_of_unmatched_spins(of_state, n_modes, "the witness", of_witness)
        return state
    wanted = str(of_witness.spins)
    warn_of_matching(of_state, "the witness", wanted, is_stated=is_order_stated)
    order = regrouping(n_modes, wanted)
    conventions = of_state.reduced(order, n_modes)
    return replace(
        state, representation=state.representation.reduce(order), conventions=conventions
    )


def _is_enough_to_match(first: Conventions, second: Conventions) -> bool:
    """Return whether the system is sure to have spin, and both orders are more than a guess."""
    has_spin = has_certain_spins(first) or has_certain_spins(second)
    are_named = first.spins is not None and second.spins is not None
    return has_spin and are_named and not first.are_spins_guessed and not second.are_spins_guessed


def warn_of_other_blocks(partition: Partition, state: StateReading) -> None:
    """Warn of a witness in spin blocks, beside a state whose down spins start at another mode."""
    of_witness = partition.conventions
    n_modes = state.representation.n_modes
    n_witness_modes = len(partition.dims)
    if n_modes == n_witness_modes or of_witness.is_spinless or state.conventions.is_spinless:
        return
    order = of_witness.apparent_spins or with_shown_spins(state).apparent_spins
    if order == "blocks":
        warn(
            f"the witness is for {n_witness_modes} modes, but the state has {n_modes}. In two spin "
            "blocks, their numbers then mean other sites and spins. Reduce the state to the "
            "parties' modes, or make the witness after interleave_spins."
        )


def warn_of_guessed_width(partition: Partition) -> None:
    """Warn of a witness whose spin blocks may be longer than its data show."""
    of_whole = partition.conventions
    if of_whole.is_width_guessed and of_whole.apparent_spins == "blocks":
        warn(
            f"the witness's spin blocks were taken to fill {len(partition.dims)} modes, which end "
            "at the last mode that was named. If there are more, its modes are other sites and "
            f"spins. Make it with {option('n_modes')}, or with a target of all modes."
        )
