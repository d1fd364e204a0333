"""Notice a state whose numbers speak against the way in which it was read."""

from dataclasses import replace
from math import comb

import numpy as np

from ..adapters.readings import StateReading
from ..errors import warn
from ..fock.encodings import ENCODINGS, decoded_numbers
from ..remedies import option
from ..states.conventions import JORDAN_WIGNER, OTHER_ORDER, SPINLESS, has_two_orders

_FEWEST_MODES = 4  # on fewer, some encoding fixes the number in almost any state of a few kets
_SAMPLED_KETS = 256


def warn_of_hidden_encoding(state: StateReading) -> None:
    """Warn of qubits that were read as Jordan-Wigner, and have a fixed number only otherwise."""
    n_modes = state.representation.n_modes
    if state.conventions.encoding != JORDAN_WIGNER or n_modes < _FEWEST_MODES:
        return
    kets = state.representation.occupied_kets()
    if kets is None or len(kets) > comb(n_modes, n_modes // 2):
        return
    if not np.ptp(np.bitwise_count(kets)):
        return
    sample = kets[:: len(kets) // _SAMPLED_KETS + 1]
    for encoding in ENCODINGS:
        if encoding != "jordan_wigner" and not np.ptp(decoded_numbers(sample, encoding, n_modes)):
            warn(
                "the state was read as Jordan-Wigner, by default, but it has a fixed number of "
                f"fermions only in another encoding. Pass "
                f"{option('encoding', encoding, of='as_state')} if that is how it was made, or "
                '"jordan_wigner".'
            )
            return


def checked_against_record(state: StateReading, stated: str | None) -> StateReading:
    """Drop the spin order that a circuit records, if its state shows the other.

    Further gates, such as fermionic swaps, may have moved the modes since.
    """
    recorded = state.conventions.spin_order
    if recorded is None or recorded.source != "recorded" or stated == SPINLESS:
        return state
    representation = state.representation
    if not has_two_orders(representation.n_modes):
        return state
    other = OTHER_ORDER[recorded.value]
    if other == "interleaved":
        shows_other = representation.looks_interleaved
    else:
        shows_other = representation.looks_like_spin_blocks
    if not shows_other:
        return state
    if stated is None:
        warn(
            f'the circuit records the spin order "{recorded.value}", but its state looks as if '
            f'further gates had changed that to "{other}". It was taken to name no order. Say '
            f"which it has with {option('spin_order', of='as_state')}."
        )
    return replace(state, conventions=replace(state.conventions, spin_order=None))
