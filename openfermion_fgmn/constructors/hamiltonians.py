"""Ground and thermal states of foreign Hamiltonians."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.readings import OperatorReading, choose_width
from ..adapters.table import is_array, read_operator
from ..errors import DegeneracyWarning, check_choice, check_real, warn
from ..fock import majorana
from ..fock.encodings import ENCODINGS, decode_term
from ..fock.majorana import Polynomial
from ..fock.matrices import quadratic_form
from ..hamiltonians import interacting, quadratic, symmetries
from ..hamiltonians.equilibrium import CONSERVED, Equilibrium
from ..hamiltonians.sector import Sector
from ..limits import require_memory
from ..state import State
from ..states.sparse import MAX_MODES
from .sectors import combined, degeneracy_advice, settled_spin_order


def ground_state(
    H: Any,
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
    spin: float | None = None,
    spin_order: str | None = None,
    encoding: str | None = None,
) -> State:
    """Return the ground state of a Hamiltonian, with its ``energy``.

    A degenerate ground space gives its equal mixture and a warning. A quadratic Hamiltonian
    gives a Gaussian state, at thousands of modes.

    Args:
        H: An operator or Hamiltonian of OpenFermion, ffsim, qiskit-nature or qiskit-fermions;
            Paulis of Qiskit or Cirq; or what `load_hamiltonian` returns. A molecule keeps its own
            electrons and spin, and options that contradict them are refused.
        n_modes: The number of modes, if ``H`` does not touch the last ones.
        parity: +1 or -1, to search that sector alone.
        n_particles: Likewise. For MolecularData, another number gives an ion and a warning.
        sz: Likewise, for (N up - N down) / 2.
        spin: Likewise, for the total spin S.
        spin_order: "interleaved" if spin up is on the even modes, as is usual in OpenFermion, or
            "blocks" if all up modes come first. The state keeps the Hamiltonian's order.
        encoding: How the qubits of a Pauli Hamiltonian hold the modes: "jordan_wigner" (the
            default), "bravyi_kitaev" or "parity". The state is on the modes.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 3.0), n_particles=2)
        State(n_modes=4, energy=-1)
    """
    sector: dict[str, Any] = {"parity": parity, "n_particles": n_particles, "sz": sz, "spin": spin}
    return thermal_state(
        H, math.inf, n_modes=n_modes, spin_order=spin_order, encoding=encoding, **sector
    )


def thermal_state(
    H: Any,
    beta: float,
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
    spin: float | None = None,
    spin_order: str | None = None,
    encoding: str | None = None,
) -> State:
    """Return exp(-beta H) / Z, within a sector if one is given. See `ground_state` for the options.

    Examples:
        >>> import numpy as np
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> round(fg.thermal_state(of.FermionOperator("0^ 0"), np.log(3)).energy, 6)
        0.25
    """
    beta = check_real(beta, "beta", 0)
    if is_array(H) or isinstance(H, State) or (reading := read_operator(H)).form == "matrix":
        raise TypeError(
            f"a Hamiltonian must be an operator, such as a FermionOperator, not {described(H)}. "
            "For a matrix, find its state yourself and pass that."
        )
    n_modes = choose_width(reading.width, n_modes, "the Hamiltonian")
    reading = _checked(_decoded(reading, encoding, n_modes))
    sector = combined(Sector(n_modes, parity, n_particles, sz, spin), reading, beta)
    known_order = settled_spin_order(reading, sector, spin_order)
    spin_order = known_order or "interleaved"

    order = symmetries.site_modes(n_modes, spin_order)
    found = _equilibrium(reading, order, sector, beta)
    if found.degeneracy > 1 and math.isinf(beta):
        warn(
            f"the ground space is {found.degeneracy}-fold degenerate, so this is its equal "
            f"mixture. {degeneracy_advice(reading, sector, spin_order)}",
            DegeneracyWarning,
        )
    elif math.isinf(beta) and found.gap < _resolution(reading):
        warn(
            f"the next level lies only {found.gap:.1e} above the ground state, which the "
            "integrals cannot resolve. Their rounding may have picked this state from a degenerate "
            f"level. {degeneracy_advice(reading, sector, spin_order)}",
            DegeneracyWarning,
        )
    held = found.state.reduce(np.argsort(order).tolist()) if spin_order == "blocks" else found.state
    return State(held, found.energy, _spin_order=known_order)


def _resolution(reading: OperatorReading) -> float:
    """Orbitals from a self-consistent field keep a molecule's symmetry to about 1e-6 Hartree."""
    return max(reading.resolution, 1e-6 * (reading.n_particles is not None))


def _equilibrium(
    reading: OperatorReading, order: list[int], sector: Sector, beta: float
) -> Equilibrium:
    """Solve with the modes in ``order``: through a covariance matrix if that is possible."""
    n_modes, terms, degenerate = sector.n_modes, reading.terms, None
    if isinstance(terms, tuple) or all(monomial.bit_count() <= 2 for monomial in terms):
        what = f"A quadratic Hamiltonian on {n_modes} modes"
        require_memory(400 * n_modes**2, what, "Use fewer modes.")
        form, constant = terms if isinstance(terms, tuple) else quadratic_form(terms, n_modes)
        majoranas = [2 * mode + second for mode in order for second in (0, 1)]
        form = np.pad(form.real, (0, 2 * n_modes - len(form)))[np.ix_(majoranas, majoranas)]
        if found := quadratic.equilibrium(form, sector, beta):
            return replace(found, energy=found.energy + float(constant.real))
        degenerate = quadratic.degenerate_within(form) if n_modes <= MAX_MODES else None
    polynomial = reading.polynomial
    if order != sorted(order):
        polynomial = majorana.restrict(polynomial, order, fermionic=True)
    return interacting.equilibrium(polynomial, sector, beta, degenerate)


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
