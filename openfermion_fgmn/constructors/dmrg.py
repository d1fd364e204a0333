"""Which sectors DMRG searches, and what the caller is told of its result."""

from dataclasses import replace

import numpy as np

from ..adapters.tenpy import dmrg
from ..adapters.tenpy.models import energy_unit
from ..errors import ConvergenceWarning, DegeneracyWarning, warn
from ..fock.majorana import Polynomial
from ..hamiltonians import symmetries
from ..hamiltonians.sector import Sector
from ..progress import bar
from ..states.conventions import SPIN_ORDERS
from ..states.mps import MatrixProduct

TRUNCATED = 1e-5  # a discarded weight that may move the fGMN in its third or fourth decimal


def lowest_state(
    hamiltonian: Polynomial,
    sector: Sector,
    bond_dimension: int,
    max_sweeps: int,
    progress: bool | None,
) -> dmrg.Outcome:
    """Return the ground state in a sector, with up on the even modes, and warn of its faults."""
    rotates = sector.n_modes % 2 == 0 and symmetries.conserves_spin(hamiltonian, sector.n_modes)
    if sector.spin is not None and not rotates:
        raise sector.not_conserved(max(map(abs, hamiltonian.values())))
    sectors = _searched(sector, rotates)
    n_fixed = (sectors[0].n_particles is not None) + (sectors[0].sz is not None)
    n_open = symmetries.n_charges(hamiltonian, sector.n_modes) - n_fixed
    with bar(progress, desc="DMRG", unit="sweep") as shown:

        def report(bond: int, energy: float) -> None:
            if shown is not None:
                shown.set_postfix_str(f"bond {bond}, energy {energy:.10g}", refresh=False)
                shown.update()

        outcomes = [
            dmrg.ground_state(
                hamiltonian, own, bond_dimension, max_sweeps, report, anneal=n_open > 0
            )
            for own in sectors
        ]
    best, *others = sorted(outcomes, key=lambda outcome: outcome.energy)
    _warn_of_accuracy(best, bond_dimension, max_sweeps)
    if n_open > 0:
        _warn_of_open_charges(hamiltonian, sectors[0])
    for other in others:
        _warn_of_parities(best, other, energy_unit(hamiltonian) * sector.n_modes)
    if rotates:
        _check_spin(best, sector)
    return replace(best, converged=all(outcome.converged for outcome in outcomes))


def _searched(sector: Sector, rotates: bool) -> list[Sector]:
    """Return a sector for each parity. Under SU(2), one sz holds a member of every multiplet."""
    parities = sorted({(-1) ** sum(filling) for filling in sector.fillings()})
    sectors = [replace(sector, parity=parity) for parity in parities]
    if not rotates or sector.sz is not None:
        return sectors
    lowest = {1: 0, -1: 0.5}
    return [replace(own, sz=sector.spin or lowest[own.parity or 1]) for own in sectors]


def _warn_of_accuracy(outcome: dmrg.Outcome, bond_dimension: int, max_sweeps: int) -> None:
    if not outcome.converged:
        warn(
            f"DMRG did not converge in {max_sweeps} sweeps: the last one still moved the energy by "
            f"{outcome.drift:.1e}. Measures are exact for this state, which is not yet the ground "
            "state. Raise max_sweeps or bond_dimension.",
            ConvergenceWarning,
        )
    elif outcome.discarded_weight > TRUNCATED:
        warn(
            f"DMRG discarded a weight of {outcome.discarded_weight:.1e} at bond dimension "
            f"{bond_dimension}. A measure's bracket does not cover this, and the true value may "
            "differ by many times as much. Raise bond_dimension until the value settles.",
            ConvergenceWarning,
        )


def _warn_of_open_charges(hamiltonian: Polynomial, sector: Sector) -> None:
    n_modes = sector.n_modes
    orders = SPIN_ORDERS if sector.sz is None and n_modes % 2 == 0 else ()
    charge, remedy = (
        "the number of fermions on some of its modes",
        'Check a smaller system against method="exact"',
    )
    if sector.n_particles is None and symmetries.conserves(hamiltonian, [1] * n_modes):
        charge, remedy = (
            "the particle number",
            "Pass n_particles=, and compare the energies of several",
        )
    elif any(symmetries.conserves_sz(hamiltonian, n_modes, order) for order in orders):
        charge, remedy = "sz", "Pass sz=, and compare the energies of several"
    warn(
        f"the Hamiltonian conserves {charge}, which was left open. DMRG has searched its values, "
        f"but can settle on the wrong one, and then returns an excited state. {remedy}."
    )


def _warn_of_parities(best: dmrg.Outcome, other: dmrg.Outcome, scale: float) -> None:
    resolution = scale * max(best.discarded_weight, other.discarded_weight, 1e-10)
    if (gap := other.energy - best.energy) <= resolution:
        warn(
            f"the even and the odd ground state differ by only {gap:.1e} in energy, which DMRG "
            "cannot resolve. This is the lower of the two, not their mixture. Choose with parity=.",
            DegeneracyWarning,
        )


def _check_spin(outcome: dmrg.Outcome, sector: Sector) -> None:
    """Refuse another spin than was asked for, and say if the state is one of a multiplet."""
    state = outcome.reading.held
    assert isinstance(state, MatrixProduct)
    if set(state.chain.factors) != {(2, 2)}:
        return
    spin = (np.sqrt(1 + 4 * state.chain.spin_squared()) - 1) / 2
    if sector.spin is not None and abs(spin - sector.spin) > 0.05:
        raise ValueError(
            f"DMRG found a state of total spin {spin:.2f}, not {sector.spin:g}. It can only fix "
            "sz, and finds the lowest state of any spin from there up. Use sz= alone, or "
            "add a multiple of S^2 to the Hamiltonian."
        )
    if sector.sz is None and spin > 0.25:
        warn(
            f"the ground state has total spin {spin:.2f}, so it is one of a degenerate multiplet. "
            "DMRG returns one member, not their mixture. Choose it with sz=.",
            DegeneracyWarning,
        )
