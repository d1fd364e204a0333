"""The spin order of an operator beside that of a state.

There is one rule. If an operator's spin order matters, and is neither stated nor known from its
type, the caller is warned, unless the state is spinless or both follow OpenFermion's order.
An operator's symmetries may add a warning, or choose how it is read. They never remove a warning.
A state that names no order cannot be matched: the caller is warned if `may_differ_in_spins`.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...adapters.readings import OperatorReading, StateReading
from ...assumptions import assume
from ...errors import warn
from ...fock import majorana
from ...remedies import option
from ...states.conventions import (
    AS_IN_OPENFERMION,
    FEWEST_MODES_OF_TWO_ORDERS,
    OF_QISKITS_DATA,
    OTHER_ORDER,
    SPINLESS,
    Conventions,
    Settled,
    has_two_orders,
    regrouping,
    require_two_spins,
    site_modes,
)
from .. import sentences
from ..shown_spins import with_shown_spins
from ..spin_orders import is_inspectable, is_lattice_model_in, looks_reordered, order_shown_by_model
from .comparing import (
    differ,
    has_certain_spins,
    may_differ_in_spins,
    spins_in_words,
    warn_of_matching,
    warn_of_unmatched_spins,
)


def in_spin_order(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> OperatorReading:
    """Return an operator on modes in the spin order of a state. Warn if its own is in doubt."""
    n_modes = state.representation.n_modes
    recorded = operator.conventions.spin_order
    if recorded is not None and recorded.source == "stated":
        require_two_spins(n_modes)
    is_spinless = state.conventions.is_spinless or operator.conventions.is_spinless
    if is_spinless or n_modes < FEWEST_MODES_OF_TWO_ORDERS:
        return operator
    of_state = state.conventions.spins
    if of_state is None:
        _warn_of_hidden_order(state, operator, name)
        return operator

    if recorded is None or not recorded.is_certain:
        order = _unstated_order(state, operator, name, is_hamiltonian)
    else:
        order = recorded
        is_in_doubt = state.conventions.presumed_spins != order.value
        if is_in_doubt and _depends_on_order(operator, n_modes):
            is_stated = order.source == "stated"
            warn_of_matching(state.conventions, name, order.value, is_stated=is_stated)
    if order is None or order.value == of_state:
        return operator
    sentences.assume_spin_order(name, order)
    terms = majorana.restrict(operator.polynomial, regrouping(n_modes, of_state), fermionic=True)
    conventions = operator.conventions.with_spins(of_state, order.source)
    return replace(operator, terms=terms, width=n_modes, conventions=conventions)


def _unstated_order(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> Settled[str] | None:
    """Apply the rule. Return the order to read an operator in, or None to go by its numbers."""
    n_modes = state.representation.n_modes
    of_state = str(state.conventions.spins)
    other = OTHER_ORDER[of_state]
    by_numbers = f"The modes of {name} were taken by their numbers, in the state's spin order."
    is_usual = _both_follow_openfermion(state, operator, is_hamiltonian)
    if is_usual or not _depends_on_order(operator, n_modes):
        assume(by_numbers)
        return None

    doubt = f"the state {spins_in_words(state.conventions)}, and {name} does not say which it has."
    if has_certain_spins(state.conventions) and is_lattice_model_in(other, operator, n_modes):
        warn(
            f'{doubt} Its symmetries suggest "{other}", so they were matched by site and spin. '
            f'If that is right, pass {option("spin_order", other)}; if not, pass "{of_state}".'
        )
        return Settled(other, "inferred")
    assume(by_numbers)
    for_state = option("spin_order", of="as_state")
    warn(
        f"{doubt} It was taken by the numbers of its modes. If it is written in the other order, "
        f'pass {option("spin_order", other)}; if not, pass "{of_state}".'
        + ("" if has_certain_spins(state.conventions) else f' Without spin, pass "{SPINLESS}".')
        + ("" if state.conventions.presumed_spins else f" Say the state's too, with {for_state}.")
    )
    return None


def _both_follow_openfermion(
    state: StateReading, operator: OperatorReading, is_hamiltonian: bool
) -> bool:
    """Return whether a state was always interleaved, and an operator is OpenFermion's usual."""
    return (
        state.conventions.presumed_spins == "interleaved"
        and state.conventions.regrouped_from is None
        and operator.conventions.spin_order == AS_IN_OPENFERMION
        and not looks_reordered(
            operator, state.representation.n_modes, is_hamiltonian=is_hamiltonian
        )
    )


def _warn_of_hidden_order(state: StateReading, operator: OperatorReading, name: str) -> None:
    """Warn beside a state that names no spin order, and may not have the operator's."""
    n_modes = state.representation.n_modes
    of_state = with_shown_spins(state)
    of_operator = _with_shown_spins(operator, n_modes)
    # Paulis that follow no library of fermions are for the qubits of the circuit beside them.
    is_for_qubits = operator.form == "paulis" and operator.conventions.spin_order is None
    shown_orders = {of_state.apparent_spins, of_operator.apparent_spins} - {None}
    if is_for_qubits and of_state.wires is not None and len(shown_orders) < 2:
        return
    if may_differ_in_spins(of_state, of_operator) and _depends_on_order(operator, n_modes):
        warn_of_unmatched_spins(of_state, n_modes, name, of_operator)


def _with_shown_spins(operator: OperatorReading, n_modes: int) -> Conventions:
    """Return what an operator names or shows of its spins. Other libraries count as Qiskit."""
    conventions = operator.conventions
    if conventions.spins is not None or conventions.is_spinless:
        return conventions
    unnamed = Conventions() if conventions.spin_order == AS_IN_OPENFERMION else OF_QISKITS_DATA
    return unnamed.with_spins(order_shown_by_model(operator, n_modes), "guessed")


def shared_conventions(observables: Sequence[OperatorReading], n_modes: int) -> Conventions:
    """Return the spin order that some observables know or show. Warn of others that may differ."""
    if not has_two_orders(n_modes):
        return Conventions()
    of_each = [_with_shown_spins(observable, n_modes) for observable in observables]
    known = list(filter(has_certain_spins, of_each))
    with_spin = known or [conventions for conventions in of_each if conventions.apparent_spins]
    if not with_spin:
        return Conventions()
    shared = Conventions(spin_order=known[0].spin_order) if known else with_spin[0]
    if known and shared.spin_order is not None:
        sentences.assume_spin_order("the observables", shared.spin_order)
    elif len({observable.conventions.spin_order for observable in observables}) == 1:
        return shared  # one library wrote them all, so the caller has numbered their modes
    for row, (observable, conventions) in enumerate(zip(observables, of_each, strict=True)):
        if may_differ_in_spins(shared, conventions) and _depends_on_order(observable, n_modes):
            warn(
                f'some observables have the spin order "{shared.apparent_spins}", and observable '
                f"{row} may have the other. It was taken by the numbers of its modes; if those "
                "mean other sites, the bound is false. Write all observables in one library."
            )
            break
    return shared


def _depends_on_order(operator: OperatorReading, n_modes: int) -> bool:
    """Return whether regrouping the spins may change an operator."""
    if not is_inspectable(operator):
        return True
    in_blocks = site_modes(n_modes + n_modes % 2, "blocks")
    moved = majorana.restrict(operator.polynomial, in_blocks, fermionic=True)
    return differ(moved, operator.polynomial)
