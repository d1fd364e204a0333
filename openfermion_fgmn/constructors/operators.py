"""A caller's Hamiltonian, as an even, Hermitian operator on modes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.readings import OperatorReading, choose_width
from ..adapters.table import is_array, read_operator
from ..errors import check_choice, warn
from ..fock import majorana
from ..fock.encodings import ENCODINGS, decode_term
from ..fock.majorana import Polynomial
from ..fock.matrices import quadratic_form
from ..hamiltonians import symmetries
from ..hamiltonians.equilibrium import CONSERVED
from ..limits import require_memory
from ..state import State
from ..states.sparse import MAX_MODES


def read_hamiltonian(
    H: Any, n_modes: int | None, encoding: str | None, *, at_least: int = 0
) -> tuple[OperatorReading, int]:
    """Return a checked Hamiltonian, and its number of modes."""
    if is_array(H) or isinstance(H, State) or (reading := read_operator(H)).form == "matrix":
        raise TypeError(
            f"a Hamiltonian must be an operator, such as a FermionOperator, not {described(H)}. "
            "For a matrix, find its state yourself and pass that."
        )
    n_modes = choose_width(max(reading.width, at_least), n_modes, "the Hamiltonian")
    return _checked(_decoded(reading, encoding, n_modes)), n_modes


def quadratic_part(reading: OperatorReading, n_modes: int) -> tuple[np.ndarray, float] | None:
    """Return the A and c of (i/4) sum A_jk gamma_j gamma_k + c; None if there are other terms."""
    terms = reading.terms
    if isinstance(terms, dict) and any(monomial.bit_count() > 2 for monomial in terms):
        return None
    what = f"A quadratic Hamiltonian on {n_modes} modes"
    require_memory(400 * n_modes**2, what, "Use fewer modes.")
    form, constant = terms if isinstance(terms, tuple) else quadratic_form(terms, n_modes)
    return np.pad(form.real, (0, 2 * n_modes - len(form))), float(constant.real)


def _decoded(reading: OperatorReading, encoding: str | None, n_modes: int) -> OperatorReading:
    """Return a Hamiltonian of Paulis as one of the modes that its qubits encode."""
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    if reading.form != "paulis" and encoding not in (None, "jordan_wigner"):
        raise ValueError("encoding applies to Paulis, and this Hamiltonian is on modes. Drop it.")
    if reading.form != "paulis" or encoding == "jordan_wigner":
        return reading

    def decoded(name: str) -> Polynomial:
        return dict(decode_term(term, name, n_modes) for term in reading.polynomial.items())

    if encoding is not None:
        return replace(reading, terms=decoded(encoding))
    if n_modes <= MAX_MODES:
        _warn_of_encoding({name: decoded(name) for name in ENCODINGS}, n_modes)
    return reading


def _warn_of_encoding(readings: dict[str, Polynomial], n_modes: int) -> None:
    """Warn if another encoding makes a Hamiltonian two-body or number-conserving, and ours not."""

    def oddities(name: str) -> int:
        many_body = any(monomial.bit_count() > 4 for monomial in readings[name])
        odd = any(monomial.bit_count() % 2 for monomial in readings[name])
        return 2 * odd + many_body + (not symmetries.conserves(readings[name], [1] * n_modes))

    if (best := min(readings, key=oddities)) != "jordan_wigner":
        warn(
            "the qubits were taken as Jordan-Wigner modes, but the Hamiltonian looks more like one "
            f'of fermions in another encoding. Pass encoding="{best}" if that is how it was made, '
            'or encoding="jordan_wigner".'
        )


def _check_hermitian(defect: float, size: float) -> None:
    if defect > CONSERVED * size:
        raise ValueError(
            f"the Hamiltonian is not Hermitian: its anti-Hermitian part has size {defect:.1e}. "
            "Add the missing conjugate terms."
        )


def _checked(reading: OperatorReading) -> OperatorReading:
    """Return an even, Hermitian Hamiltonian, without terms that only rounding has left."""
    if isinstance(reading.terms, tuple):
        form, constant = reading.terms
        defect = max(abs(form.imag).max(initial=0), abs(constant.imag))
        _check_hermitian(defect, abs(form).max(initial=0) + abs(constant))
        return replace(reading, terms=(form.real, constant.real))
    polynomial = reading.terms
    size = max((abs(c) for m, c in polynomial.items() if m), default=abs(polynomial.get(0, 0)))
    if odd := [m for m, c in polynomial.items() if m.bit_count() % 2 and abs(c) > 1e-15 * size]:
        raise ValueError(
            f"the Hamiltonian breaks fermion parity: it has an odd term on modes "
            f"{majorana.modes_of(odd[:1])}. Remove it, or name the encoding of its qubits with "
            "encoding=; for spins, pass the state as an array to gmn."
        )
    _check_hermitian(majorana.hermitian_defect(polynomial), size)
    phases = {
        m: majorana.hermitian_phase(m) for m, c in polynomial.items() if abs(c) > 1e-15 * size
    }
    terms = {m: (polynomial[m] / phase).real * phase for m, phase in phases.items()}
    return replace(reading, terms=terms)
