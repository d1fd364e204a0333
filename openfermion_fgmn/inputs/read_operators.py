"""Read any operator; and a Hamiltonian as an even, Hermitian operator on modes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters import table
from ..adapters.foreign import described
from ..adapters.readings import Holder, OperatorReading, StateReading, choose_width, reading_in
from ..assumptions import assume, carried_by
from ..errors import check_choice
from ..fock import majorana
from ..fock.encodings import ENCODINGS
from ..fock.majorana_matrices import quadratic_form
from ..hamiltonians.equilibrium import CONSERVED
from ..limits import require_memory
from ..remedies import function, option
from ..states.conventions import AS_IN_OPENFERMION, SPIN_ORDERS, SPINLESS, Conventions, Settled
from . import pauli_encoding, reconcile

_NEGLIGIBLE = 1e-15  # of the largest coefficient: a term that rounding alone has left


def read_operator(
    op: Any, *, encoding: str | None = None, spin_order: str | None = None, spinful: bool = False
) -> OperatorReading:
    """Return an operator as it is written, with what the caller states of it.

    Args:
        spinful: The operator is known to be for fermions with spin.
    """
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    check_choice(spin_order, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
    assume(*carried_by(op))
    reading = reading_in(op) if isinstance(op, Holder) else table.read_operator(op, spinful=spinful)
    if isinstance(reading, StateReading):
        reading = _density_operator(np.asarray(op), reading.conventions)

    conventions = reading.conventions
    if encoding is not None and reading.form != "fermions":
        conventions = replace(conventions, encoding=Settled(encoding, "stated"))
    elif encoding not in (None, "jordan_wigner"):
        raise ValueError("encoding applies to Paulis, and this operator is on modes. Drop it.")
    if spin_order is not None:
        conventions = conventions.with_stated_spins(spin_order, "this operator")
    return (
        reading if conventions == reading.conventions else replace(reading, conventions=conventions)
    )


def _density_operator(matrix: np.ndarray, of_state: Conventions) -> OperatorReading:
    """Return a state's matrix as an operator on modes, with what is known of its spin order."""
    if reconcile.has_certain_spins(of_state):
        conventions = Conventions().with_spins(of_state.spins, "known")
    elif of_state.presumed_spins == "interleaved":
        conventions = Conventions(spin_order=AS_IN_OPENFERMION)
    else:
        conventions = Conventions(is_spinless=of_state.is_spinless)
    return replace(table.read_operator(matrix), form="fermions", conventions=conventions)


def read_hamiltonian_as_written(
    H: Any, *, encoding: str | None = None, spin_order: str | None = None
) -> OperatorReading:
    """Return an operator that can be a Hamiltonian, before its qubits are decoded."""
    is_state = isinstance(H, Holder) and not isinstance(reading_in(H), OperatorReading)
    if not is_state and not table.is_array(H):
        reading = read_operator(H, encoding=encoding, spin_order=spin_order)
        if reading.form != "matrix":
            return reading
    raise TypeError(
        f"a Hamiltonian must be an operator, such as a FermionOperator, not {described(H)}. "
        "For a matrix, find its state yourself and pass that."
    )


def read_hamiltonian(
    H: Any,
    n_modes: int | None,
    encoding: str | None,
    *,
    spin_order: str | None = None,
    at_least: int = 0,
) -> tuple[OperatorReading, int]:
    """Return a checked Hamiltonian on modes, and its number of modes."""
    reading = read_hamiltonian_as_written(H, encoding=encoding, spin_order=spin_order)
    width = choose_width(max(reading.width, at_least), n_modes, "the Hamiltonian")
    if n_modes is not None:
        reconcile.warn_of_widened_blocks(reading, width)
    return checked_hamiltonian(pauli_encoding.decoded_hamiltonian(reading, width)), width


def checked_hamiltonian(reading: OperatorReading) -> OperatorReading:
    """Return an even, Hermitian Hamiltonian, without terms that only rounding has left."""
    if isinstance(reading.terms, tuple):
        form, constant = reading.terms
        defect = max(abs(form.imag).max(initial=0), abs(constant.imag))
        _check_hermitian(defect, abs(form).max(initial=0) + abs(constant))
        return replace(reading, terms=(form.real, constant.real))

    polynomial = reading.terms
    sizes = (abs(coefficient) for monomial, coefficient in polynomial.items() if monomial)
    size = max(sizes, default=abs(polynomial.get(0, 0)))
    terms = {}
    for monomial, coefficient in polynomial.items():
        if abs(coefficient) <= _NEGLIGIBLE * size:
            continue
        if monomial.bit_count() % 2:
            raise ValueError(
                f"the Hamiltonian breaks fermion parity: it has an odd term on modes "
                f"{majorana.modes_of([monomial])}. Remove it, or name the encoding of its qubits "
                f"with {option('encoding')}; for spins, pass the state as an array to "
                f"{function('gmn')}."
            )
        phase = majorana.hermitian_phase(monomial)
        terms[monomial] = (coefficient / phase).real * phase
    _check_hermitian(majorana.hermitian_defect(polynomial), size)
    return replace(reading, terms=terms)


def _check_hermitian(defect: float, size: float) -> None:
    if defect > CONSERVED * size:
        raise ValueError(
            f"the Hamiltonian is not Hermitian: its anti-Hermitian part has size {defect:.1e}. "
            "Add the missing conjugate terms."
        )


def quadratic_part(reading: OperatorReading, n_modes: int) -> tuple[np.ndarray, float] | None:
    """Return the A and c of (i/4) sum A_jk gamma_j gamma_k + c; None if there are other terms."""
    terms = reading.terms
    if isinstance(terms, dict) and any(monomial.bit_count() > 2 for monomial in terms):
        return None
    what = f"A quadratic Hamiltonian on {n_modes} modes"
    require_memory(400 * n_modes**2, what, "Use fewer modes.")
    form, constant = terms if isinstance(terms, tuple) else quadratic_form(terms, n_modes)
    return np.pad(form.real, (0, 2 * n_modes - len(form))), float(constant.real)
