"""How an input was read, in the sentences that a result's ``assumptions`` hold."""

from ..assumptions import assume
from ..states.conventions import SPINLESS, Conventions, Settled, Wires
from ..states.precision import OF_ARITHMETIC, Precision

_REASONS = {
    "stated": "as was stated",
    "known": "as the object records",
    "recorded": "as the object records",
    "inferred": "which was inferred and not stated",
    "guessed": "if they have spin at all, which was guessed and not stated",
    "usual": "by default",
}
_ENCODINGS = {
    "jordan_wigner": "Jordan-Wigner",
    "bravyi_kitaev": "Bravyi-Kitaev",
    "parity": "parity",
}
_SPIN_ORDERS = {
    "interleaved": "spin up on the even modes, and spin down on the odd ones",
    "blocks": "all up spins first, and then all down spins",
    SPINLESS: "no spin",
}


def assume_conventions(name: str, conventions: Conventions) -> None:
    """Note the wires, the encoding and the spin order of "the state" or "the Hamiltonian"."""
    if conventions.wires is not None:
        _assume_wires(name, conventions.wires)
    if conventions.encoding is not None:
        assume_encoding(name, conventions.encoding)
    if conventions.spin_order is not None and conventions.spins is not None:
        assume_spin_order(name, conventions.spin_order)
    if conventions.is_spinless:
        assume_spin_order(name, Settled(SPINLESS, "stated"))


def _assume_wires(name: str, wires: Settled[Wires]) -> None:
    reason = _REASONS[wires.source]
    if wires.value.are_moved:
        assume(f"The qubits of {name} are on the wires {list(wires.value.of_qubits)}, {reason}.")
    else:
        assume(f"Qubit k of {name} is on wire k, {reason}.")


def assume_encoding(name: str, encoding: Settled[str]) -> None:
    """Note how qubits were decoded."""
    reason = _REASONS[encoding.source]
    assume(f"The modes of {name} were read in the {_ENCODINGS[encoding.value]} encoding, {reason}.")


def assume_spin_order(name: str, order: Settled[str]) -> None:
    """Note which modes have which spin."""
    assume(f"The modes of {name} have {_SPIN_ORDERS[order.value]}, {_REASONS[order.source]}.")


def assume_digits(precision: Precision) -> None:
    """Note how well the input's numbers fix the state."""
    if precision.distance <= OF_ARITHMETIC:
        assume("The state's numbers were taken as exact, to double precision.")
    elif precision.is_simulated:
        assume(
            f"The simulation's rounding was taken as {precision.distance:.0e} in the trace norm. "
            "The result is for the state as it was simulated."
        )
    else:
        assume(
            f"The input's digits fix the state only to {precision.distance:.0e} in the trace norm. "
            "The result is for the state as it was read."
        )
