"""Ground and thermal states of foreign Hamiltonians."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.readings import OperatorReading
from ..assumptions import accounted, assume
from ..errors import DegeneracyWarning, check_choice, check_integer, check_real, warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..hamiltonians import interacting, quadratic
from ..hamiltonians.equilibrium import Equilibrium
from ..hamiltonians.sector import Sector
from ..inputs.operators import quadratic_part, read_hamiltonian
from ..inputs.sentences import assume_conventions
from ..inputs.spin_orders import settled_spin_order
from ..inputs.state import State, state_of
from ..states.conventions import Conventions, site_modes
from ..states.gaussian import majoranas_of
from ..states.sparse import MAX_MODES
from . import dmrg
from .sectors import combined, degeneracy_advice


@accounted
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
    method: str = "exact",
    bond_dimension: int | None = None,
    max_sweeps: int | None = None,
    progress: bool | None = None,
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
        method: "exact", or "dmrg" for TeNPy's DMRG on a chain in the order of the modes. That
            gives one state of a degenerate level, with its ``discarded_weight`` and ``converged``.
        bond_dimension: For DMRG; by default 100.
        max_sweeps: For DMRG, the most sweeps at that bond dimension; by default 40.
        progress: Show a bar for DMRG. By default long runs do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 3.0), n_particles=2)
        State(n_modes=4, energy=-1)
    """
    check_choice(method, "method", ("exact", "dmrg"))
    if method == "exact" and (bond_dimension, max_sweeps) != (None, None):
        raise ValueError('bond_dimension and max_sweeps apply to DMRG. Add method="dmrg".')
    reading, n_modes = read_hamiltonian(H, n_modes, encoding, spin_order=spin_order)
    sector = combined(Sector(n_modes, parity, n_particles, sz, spin), reading, math.inf)
    conventions = _conventions(H, reading, sector)
    if method == "exact":
        return _exactly(reading, sector, conventions, math.inf)

    bond = check_integer(100 if bond_dimension is None else bond_dimension, "bond_dimension", 2)
    sweeps = check_integer(40 if max_sweeps is None else max_sweeps, "max_sweeps", 2)
    if n_modes < 6:  # DMRG needs three sites
        exact = _exactly(reading, sector, conventions, math.inf)
        return replace(exact, discarded_weight=0.0, converged=True)
    order = site_modes(n_modes, conventions.spins or "interleaved")
    found = dmrg.lowest_state(_on_sites(reading, order), sector, bond, sweeps, progress)
    held = found.reading.held.reduce(np.argsort(order).tolist())
    assume(
        f"The state is DMRG's ground state{_within(sector)}, at bond dimension {bond}, with a "
        f"discarded weight of {found.discarded_weight:.1e}. The result is for that truncated state."
    )
    if conventions.spins is None:
        conventions = conventions.with_spins(found.reading.conventions.spins, "inferred")
    state = state_of(held, replace(conventions, precision=found.reading.precision))
    return replace(
        state,
        energy=found.energy,
        discarded_weight=found.discarded_weight,
        converged=found.converged,
    )


@accounted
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
    reading, n_modes = read_hamiltonian(H, n_modes, encoding, spin_order=spin_order)
    sector = combined(Sector(n_modes, parity, n_particles, sz, spin), reading, beta)
    return _exactly(reading, sector, _conventions(H, reading, sector), beta)


def _conventions(H: Any, reading: OperatorReading, sector: Sector) -> Conventions:
    """Return the conventions that a Hamiltonian hands on to its states."""
    spin_order = settled_spin_order(reading, sector)
    conventions = Conventions(spin_order=spin_order, encoding=reading.conventions.encoding)
    assume(f"The Hamiltonian was read from {described(H)}, on {sector.n_modes} modes.")
    assume_conventions("the Hamiltonian", conventions)
    return conventions


def _within(sector: Sector) -> str:
    return f" with {sector}" if str(sector) else " over all particle numbers"


def _exactly(
    reading: OperatorReading, sector: Sector, conventions: Conventions, beta: float
) -> State:
    spin_order = conventions.spins or "interleaved"
    order = site_modes(sector.n_modes, spin_order)
    kind = "ground state" if math.isinf(beta) else f"thermal state at beta={beta:.12g}"
    assume(f"The state is the {kind}{_within(sector)}, by exact diagonalisation.")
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
    return replace(state_of(held, conventions), energy=found.energy)


def _resolution(reading: OperatorReading) -> float:
    """Orbitals from a self-consistent field keep a molecule's symmetry to about 1e-6 Hartree."""
    return max(reading.resolution, 1e-6 * (reading.n_particles is not None))


def _equilibrium(
    reading: OperatorReading, order: list[int], sector: Sector, beta: float
) -> Equilibrium:
    """Solve with the modes in ``order``: through a covariance matrix if that is possible."""
    degenerate = None
    if part := quadratic_part(reading, sector.n_modes):
        form = part[0][np.ix_(majoranas_of(order), majoranas_of(order))]
        if found := quadratic.equilibrium(form, sector, beta):
            return replace(found, energy=found.energy + part[1])
        degenerate = quadratic.degenerate_within(form) if sector.n_modes <= MAX_MODES else None
    return interacting.equilibrium(_on_sites(reading, order), sector, beta, degenerate)


def _on_sites(reading: OperatorReading, order: list[int]) -> Polynomial:
    """Return the Hamiltonian with mode ``order[k]`` renamed to k."""
    if order == sorted(order):
        return reading.polynomial
    return majorana.restrict(reading.polynomial, order, fermionic=True)
