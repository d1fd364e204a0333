"""Ground and thermal states by exact diagonalisation, or through a covariance matrix."""

import math
from dataclasses import replace

import numpy as np

from ..adapters.readings import OperatorReading
from ..assumptions import assume
from ..errors import DegeneracyWarning, warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..hamiltonians import interacting, quadratic
from ..hamiltonians.equilibrium import DEGENERATE, Equilibrium
from ..hamiltonians.sector import Sector
from ..inputs.read_operators import quadratic_part
from ..inputs.state import State, state_of
from ..states.conventions import Conventions, site_modes
from ..states.gaussian import majoranas_of
from ..states.precision import NOTICEABLE
from ..states.sparse import MAX_MODES
from .sectors import degeneracy_advice

_LEAST_ERROR = 8e-14  # in the trace norm: what an eigensolver leaves, however wide the gap


def within(sector: Sector) -> str:
    """Return the words that name a sector after "the ground state"."""
    return f" with {sector}" if str(sector) else " over all particle numbers"


def diagonalised(
    reading: OperatorReading, sector: Sector, conventions: Conventions, beta: float
) -> State:
    """Return the thermal state, or at an infinite beta the ground state, with its energy."""
    spin_order = conventions.spins or "interleaved"
    order = site_modes(sector.n_modes, spin_order)
    kind = "ground state" if math.isinf(beta) else f"thermal state at beta={beta:.12g}"
    assume(f"The state is the {kind}{within(sector)}, by exact diagonalisation.")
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
    else:
        _warn_of_errors(found)
    held = found.state.reduce(np.argsort(order).tolist()) if spin_order == "blocks" else found.state
    precision = replace(conventions.precision, is_simulated=True)
    conventions = replace(conventions, precision=precision.widened(max(found.error, _LEAST_ERROR)))
    return replace(state_of(held, conventions), energy=found.energy)


def _warn_of_errors(found: Equilibrium) -> None:
    remedy = "Leave out the largest terms, or the modes that they freeze."
    if found.error > NOTICEABLE:
        warn(
            "the lowest levels are so close, beside the Hamiltonian's size, that rounding may have "
            f"moved the state by {found.error:.0e}. A bracket does not cover this. {remedy}"
        )
    if found.merged > NOTICEABLE:
        warn(
            f"levels closer than {DEGENERATE:g} of the Hamiltonian's size were given equal weight, "
            f"though their Boltzmann factors differ by {min(found.merged, 1):.0e}. A bracket does "
            f"not cover this. {remedy}"
        )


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
    return interacting.equilibrium(on_sites(reading, order), sector, beta, degenerate)


def on_sites(reading: OperatorReading, order: list[int]) -> Polynomial:
    """Return the Hamiltonian with mode ``order[k]`` renamed to k."""
    if order == sorted(order):
        return reading.polynomial
    return majorana.restrict(reading.polynomial, order, fermionic=True)
