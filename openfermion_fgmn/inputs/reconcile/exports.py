"""A witness or a state on its way out, to a library whose objects remember no conventions.

There is one rule. The caller names the spin order and the encoding to write an object in. Without
that it keeps its numbers, with a warning if it may be taken for another order or encoding there.
"""

import numpy as np

from ...adapters.readings import StateReading
from ...errors import check_choice, warn
from ...fock import majorana
from ...fock.encodings import ENCODINGS, decode_term, encode_term, encoded_kets
from ...fock.majorana import Polynomial
from ...proofs.partition import Partition
from ...remedies import Remedy, function, option
from ...states.conventions import (
    JORDAN_WIGNER,
    SPIN_ORDERS,
    SPINLESS,
    Conventions,
    has_two_orders,
    regrouping,
)
from ..shown_spins import with_shown_spins
from .comparing import has_certain_spins, spins_in_words


def for_openfermion(
    operator: Polynomial, partition: Partition, spin_order: str | None
) -> Polynomial:
    """Return a witness as an operator on modes."""
    if spin_order is None:
        _warn_for_openfermion("witness", partition.conventions, len(partition.dims))
    return _witness_on_modes(operator, partition, spin_order)


def for_qubits(
    operator: Polynomial, partition: Partition, encoding: str | None, spin_order: str | None
) -> Polynomial:
    """Return a witness as Paulis."""
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    conventions = partition.conventions
    n_qubits = len(partition.dims)
    on_modes = _witness_on_modes(operator, partition, spin_order)
    if spin_order is None:
        _warn_for_qubits("witness", conventions, n_qubits)
    if partition.of_fermions:
        encoding = _encoding_of_export("witness", conventions, encoding)
    elif encoding in (None, _encoding_of(conventions)):
        encoding = _encoding_of(conventions)
    else:
        warn(
            "this witness is for qubits that were never decoded, and it was rewritten as if they "
            f'held modes in the encoding "{_encoding_of(conventions)}". To measure it on those '
            f"qubits, drop {option('encoding')}."
        )
    if encoding == "jordan_wigner":
        return on_modes
    return dict(encode_term(term, encoding, n_qubits) for term in on_modes.items())


def state_for_openfermion(state: StateReading, spin_order: str | None) -> np.ndarray:
    """Return the density matrix of a state, to be written as an operator on modes."""
    if spin_order is None:
        _warn_for_openfermion("state", with_shown_spins(state), state.representation.n_modes)
    return _state_on_modes(state, spin_order)


def state_for_qubits(
    state: StateReading, encoding: str | None, spin_order: str | None
) -> np.ndarray:
    """Return the density matrix of a state on qubits."""
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    n_qubits = state.representation.n_modes
    on_modes = _state_on_modes(state, spin_order)
    if spin_order is None:
        _warn_for_qubits("state", with_shown_spins(state), n_qubits)
    encoding = _encoding_of_export("state", state.conventions, encoding)
    occupations_of_ket = np.argsort(encoded_kets(encoding, n_qubits))
    return on_modes[np.ix_(occupations_of_ket, occupations_of_ket)]


def _warn_for_openfermion(name: str, conventions: Conventions, n_modes: int) -> None:
    """Warn unless an object is presumed to be interleaved, as OpenFermion's operators are."""
    if conventions.is_spinless or not has_two_orders(n_modes):
        return
    if conventions.presumed_spins == "interleaved":
        return
    warn(
        f"the {name} {spins_in_words(conventions)}. It keeps the numbers of its modes, and "
        "OpenFermion's operators are taken to be interleaved. "
        + _remedy(name, conventions, "interleaved")
    )


def _warn_for_qubits(name: str, conventions: Conventions, n_modes: int) -> None:
    """Warn of an object with spin, unless it has blocks, or goes back to its own qubits."""
    if not has_two_orders(n_modes) or conventions.is_on_qiskits_qubits:
        return
    if conventions.regrouped_from and conventions.wires:
        warn(
            f"the {name} is on the regrouped modes, and not on the qubits of the circuit that it "
            "came from. For the order of that circuit, pass "
            f"{option('spin_order', conventions.regrouped_from.value)}. If this is meant, pass "
            f'"{conventions.spins}".'
        )
    elif conventions.apparent_spins and conventions.presumed_spins != "blocks":
        warn(
            f"the {name} {spins_in_words(conventions)}. It keeps the numbers of its modes, and the "
            "circuits of ffsim and qiskit-nature have all up spins first. "
            + _remedy(name, conventions, "blocks")
        )


def _remedy(name: str, conventions: Conventions, usual_order: str) -> str:
    if_spinless = f" Without spin, pass {option('spin_order', SPINLESS)}."
    if conventions.presumed_spins is None:
        return (
            f"Say which order it has with {_way_to_state(name)}, and which to write with "
            f"{option('spin_order')}.{if_spinless}"
        )
    return (
        f"Pass {option('spin_order', usual_order)} to have it rewritten, or "
        f'"{conventions.presumed_spins}" to keep it.'
        + ("" if has_certain_spins(conventions) else if_spinless)
    )


def _way_to_state(name: str) -> Remedy:
    return option("spin_order", of="as_state") if name == "state" else function("with_spin_order")


def _encoding_of(conventions: Conventions) -> str:
    return (conventions.encoding or JORDAN_WIGNER).value


def _encoding_of_export(name: str, conventions: Conventions, stated: str | None) -> str:
    """Return the encoding to write fermions in. Warn if it is not the one that they came in."""
    other = conventions.former_encoding or conventions.encoding or JORDAN_WIGNER
    if stated is None and other.value != "jordan_wigner":
        warn(
            f"the {name} was written in the Jordan-Wigner encoding, but came in another, or was "
            f'evolved in one. Pass {option("encoding", other.value)}, or "jordan_wigner".'
        )
    return stated or "jordan_wigner"


def _witness_on_modes(operator: Polynomial, partition: Partition, wanted: str | None) -> Polynomial:
    """Return a witness on the modes in a spin order, with the signs that regrouping takes."""
    n_modes = len(partition.dims)
    encoding = _encoding_of(partition.conventions)
    if not partition.of_fermions and encoding != "jordan_wigner":
        operator = dict(decode_term(term, encoding, n_modes) for term in operator.items())
    order = _regrouping_to(wanted, "witness", partition.conventions, n_modes)
    if order is None:
        return operator
    if partition.conventions.is_width_guessed:
        warn(
            f"the witness was regrouped for a system of {n_modes} modes, which ends at the last "
            "mode that was named. If there are more, its down spins start elsewhere. Make it for "
            f"the whole system: with {option('n_modes')}, or with a target of all modes."
        )
    if not partition.fermionic:
        warn(
            "the GMN changes with the order of the modes. The mean of this regrouped witness "
            "concerns the GMN in the witness's own order, and not in the new one."
        )
    return majorana.restrict(operator, order, fermionic=True)


def _state_on_modes(state: StateReading, wanted: str | None) -> np.ndarray:
    """Return a density matrix in a spin order, with the signs that regrouping takes."""
    representation = state.representation
    order = _regrouping_to(wanted, "state", with_shown_spins(state), representation.n_modes)
    return (representation if order is None else representation.reduce(order)).matrix()


def _regrouping_to(
    wanted: str | None, name: str, conventions: Conventions, n_modes: int
) -> list[int] | None:
    """Return the old number of each mode in the wanted order; None if they all keep theirs."""
    check_choice(wanted, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
    if wanted == SPINLESS:
        conventions.with_stated_spins(SPINLESS, f"this {name}")  # refuses one that has spin
        return None
    if wanted is None:
        return None
    if conventions.apparent_spins is None:
        raise ValueError(
            f"the {name} cannot be written for {option('spin_order', wanted)}, since it names no "
            f"spin order and shows none. Say which it has with {_way_to_state(name)}."
        )
    if conventions.presumed_spins is None:
        warn(
            f"the {name} {spins_in_words(conventions)}, and was taken to have that order. Say "
            f"which it has with {_way_to_state(name)}."
        )
    return None if wanted == conventions.apparent_spins else regrouping(n_modes, wanted)
