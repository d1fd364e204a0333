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
    if representation.looks_like_spin_blocks:
        order = "blocks"
    elif representation.looks_interleaved:
        order = "interleaved"
    else:
        return conventions
    if representation.n_modes > _MODES_OF_TWO_SITES:
        return conventions.with_spins(order, "shown")
    # On two sites, either order looks just like two localised spins in the other one.
    if conventions.presumed_spins is None:
        return conventions.with_spins(order, "hinted")
    is_as_usual = order == conventions.presumed_spins
    return conventions.with_spins(order, "shown") if is_as_usual else conventions
