"""Ground and thermal states of foreign Hamiltonians."""

import math
from typing import Any

import numpy as np

from ..adapters.foreign import is_a
from ..adapters.openfermion import operators as openfermion
from ..adapters.operators import choose_width, is_matrix, read_operator
from ..errors import DegeneracyWarning, check_real, warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..fock.matrices import quadratic_form
from ..hamiltonians import interacting, quadratic
from ..hamiltonians.equilibrium import CONSERVED
from ..hamiltonians.sector import Sector
from ..limits import require_memory
from ..state import State


def ground_state(
    H: Any,
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
) -> State:
    """Return the ground state of a Hamiltonian, with its ``energy``.

    A degenerate ground space gives its equal mixture and a warning. A quadratic Hamiltonian
    gives a Gaussian state, at thousands of modes.

    Args:
        H: A FermionOperator, MajoranaOperator, QubitOperator (Jordan-Wigner),
            InteractionOperator, DiagonalCoulombHamiltonian, QuadraticHamiltonian or
            MolecularData; or a SparsePauliOp, or qiskit-nature's FermionicOp.
        n_modes: The number of modes, if ``H`` does not touch the last ones.
        parity: +1 or -1, to search that sector alone.
        n_particles: Likewise. MolecularData defaults to its own number of electrons.
        sz: Likewise, for (N up - N down) / 2, with spin up on the even modes.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 3.0), n_particles=2)
        State(n_modes=4, energy=-1)
    """
    return thermal_state(
        H, math.inf, n_modes=n_modes, parity=parity, n_particles=n_particles, sz=sz
    )


def thermal_state(
    H: Any,
    beta: float,
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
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
    if is_matrix(H) or isinstance(H, State):
        raise TypeError(
            f"a Hamiltonian must be an operator, such as a FermionOperator, not {type(H).__name__}."
        )
    if is_a(H, "openfermion", "MolecularData"):
        n_particles = H.n_electrons if n_particles is None and parity is None else n_particles
        H = _molecular_hamiltonian(H)

    polynomial, tensor = None, openfermion.quadratic_tensor(H)
    if tensor is None:
        polynomial, needed = _read_hamiltonian(H)
    else:
        needed = len(tensor[0]) // 2
    sector = Sector(choose_width(needed, n_modes, "the Hamiltonian"), parity, n_particles, sz)

    found, constant = None, 0.0
    if polynomial is None or all(monomial.bit_count() <= 2 for monomial in polynomial):
        what = f"A quadratic Hamiltonian on {sector.n_modes} modes"
        require_memory(400 * sector.n_modes**2, what, "Use fewer modes.")
        form, offset = tensor or quadratic_form(polynomial or {}, needed)
        _check_hermitian(
            max(abs(form.imag).max(initial=0), abs(offset.imag)),
            abs(form).max(initial=0) + abs(offset),
        )
        padded = np.pad(form.real, (0, 2 * (sector.n_modes - needed)))
        if found := quadratic.equilibrium(padded, sector, beta):
            constant = float(offset.real)
    found = found or interacting.equilibrium(polynomial or _read_hamiltonian(H)[0], sector, beta)

    if found.degeneracy > 1:
        warn(
            f"the ground space is {found.degeneracy}-fold degenerate, so this is its equal "
            "mixture. Choose a sector with parity=, n_particles= or sz=, or add a term that "
            "lifts the degeneracy.",
            DegeneracyWarning,
        )
    return State(found.state, found.energy + constant)


def _molecular_hamiltonian(molecule: Any) -> Any:
    if molecule.one_body_integrals is None or molecule.two_body_integrals is None:
        raise ValueError(
            f"the molecule {molecule.name} has no integrals. Run a calculation, or call load()."
        )
    return molecule.get_molecular_hamiltonian()


def _check_hermitian(defect: float, size: float) -> None:
    if defect > CONSERVED * size:
        raise ValueError(
            f"the Hamiltonian is not Hermitian: its anti-Hermitian part has size {defect:.1e}. "
            "Add the missing conjugate terms."
        )


def _read_hamiltonian(H: Any) -> tuple[Polynomial, int]:
    """Return the checked polynomial, without terms that only rounding has left."""
    polynomial, needed = read_operator(H)
    size = max((abs(c) for m, c in polynomial.items() if m), default=abs(polynomial.get(0, 0)))
    if odd := [m for m, c in polynomial.items() if m.bit_count() % 2 and abs(c) > 1e-15 * size]:
        raise ValueError(
            f"the Hamiltonian breaks fermion parity: it has an odd term on modes "
            f"{majorana.modes_of(odd[:1])}. Remove it, or check that qubits are Jordan-Wigner "
            "encoded; for spins, pass the state as an array to gmn."
        )
    _check_hermitian(majorana.hermitian_defect(polynomial), size)
    phases = {
        m: majorana.hermitian_phase(m) for m, c in polynomial.items() if abs(c) > 1e-15 * size
    }
    return {m: (polynomial[m] / phase).real * phase for m, phase in phases.items()}, needed
