"""The spin order that the numbers of a state show, if it names none."""

from ..adapters.readings import StateReading
from ..states.conventions import Conventions, has_two_orders

_MODES_OF_TWO_SITES = 4


def with_shown_spins(state: StateReading) -> Conventions:
    """Return the conventions of a state, with the spin order that its numbers show.

    The record outlives those numbers: it stays with a witness, and with a part of the state.
    """
    conventions = state.conventions
    representation = state.representation
    is_settled = conventions.apparent_spins is not None or conventions.is_spinless
    if is_settled or state.dims is not None or not has_two_orders(representation.n_modes):
        return conventions
    if representation.looks_interleaved:
        return conventions.with_spins("interleaved", "shown")
    # In OpenFermion's order, two dimers or two localised spins look just like two sites in blocks.
    can_show_blocks = representation.n_modes > _MODES_OF_TWO_SITES or conventions.bit_order
    if can_show_blocks and representation.looks_like_spin_blocks:
        return conventions.with_spins("blocks", "shown")
    return conventions
