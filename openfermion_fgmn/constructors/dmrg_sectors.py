"""Which sectors DMRG searches, where it starts, and what the caller is told of its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters.tenpy import dmrg_race
from ..adapters.tenpy.chain_model import energy_unit
from ..adapters.tenpy.ranking import TIE
from ..assumptions import assume, ledger
from ..errors import DegeneracyWarning, warn, warn_of_rough_state
from ..fock.majorana import Polynomial
from ..hamiltonians import symmetries
from ..hamiltonians.sector import Sector
from ..inputs.state import reading_of
from ..progress import bar
from ..remedies import option
from ..states.chain import Chain, chain_of_vector, finite_chain
from ..states.conventions import SPIN_ORDERS, site_modes
from ..states.mps import MatrixProduct
from .foreign_states import as_state

BOND_OPTION = option("bond_dimension", python="bond_dimension")
TRUNCATED = 1e-5  # a discarded weight that may move the fGMN in its third or fourth decimal
# In the squared unit of energy, truncation gives each site a variance of a few times the weight
# that its bond discards. A variance this many times larger has another cause.
_UNEXPLAINED = 300
_LEAST_WEIGHT = 1e-10  # below this, a discarded weight says nothing of the energy's error


@dataclass(frozen=True, eq=False)
class Search:
    """The caller's options. ``initial`` has the up and the down mode of each site in turn."""

    bond_dimension: int
    max_sweeps: int
    seed: int
    initial: Chain | None


def read_initial_state(given: Any, n_modes: int, spin_order: str | None) -> Chain:
    """Return a list of occupations or a pure state as a chain, in the order that DMRG uses."""
    is_list = isinstance(given, list | tuple | np.ndarray)
    if is_list and len(given) == n_modes and np.ndim(given) == 1:
        if not set(given) <= {0, 1}:
            raise ValueError(f"initial_state is {given!r}. Give each mode the occupation 0 or 1.")
        order = site_modes(n_modes, spin_order or "interleaved")
        tensors = [np.eye(2)[int(given[mode])].reshape(1, 2, 1) for mode in order]
        return finite_chain(tensors, ((2,),) * n_modes, fermionic=True)

    remedy = f"Pass a pure state of all {n_modes} modes, or a list of their {n_modes} occupations."
    try:
        with ledger():  # a start leaves no trace in the result
            state = as_state(given)
    except ValueError as error:
        raise ValueError(f"initial_state is no state: {error} {remedy}") from error
    if state.n_modes != n_modes:
        raise ValueError(f"initial_state has {state.n_modes} modes. {remedy}")
    reading = reading_of(state)
    # Spins are matched if both say how they are ordered.
    order_of_state = (
        "interleaved" if spin_order is None else reading.conventions.spins or spin_order
    )
    order = site_modes(n_modes, order_of_state)
    held = (
        reading.representation.reduce(order) if order != sorted(order) else reading.representation
    )
    if isinstance(held, MatrixProduct) and held.is_pure and held.is_in_chain_order:
        return held.chain
    try:
        vector = state.reduce(order).to_vector()
    except ValueError as error:
        raise ValueError(
            f"initial_state is mixed, or too large to become a matrix product state. {remedy}"
        ) from error
    return chain_of_vector(vector, ((2,),) * n_modes)


def lowest_state(
    hamiltonian: Polynomial, sector: Sector, search: Search, progress: bool | None
) -> dmrg_race.Outcome:
    """Return the ground state in a sector, with up on the even modes, and warn of its faults."""
    rotates = sector.n_modes % 2 == 0 and symmetries.conserves_spin(hamiltonian, sector.n_modes)
    if sector.spin is not None and not rotates:
        raise sector.not_conserved(max(map(abs, hamiltonian.values())))
    sectors = _searched(sector, rotates)
    n_fixed = (sectors[0].n_particles is not None) + (sectors[0].sz is not None)
    has_open_charges = symmetries.n_charges(hamiltonian, sector.n_modes) > n_fixed
    with bar(progress, desc="DMRG", unit="sweep") as shown:

        def report(bond: int, energy: float) -> None:
            if shown is not None:
                shown.set_postfix_str(f"bond {bond}, energy {energy:.10g}", refresh=False)
                shown.update()

        outcomes = [
            dmrg_race.ground_state(
                hamiltonian,
                searched,
                search.bond_dimension,
                search.max_sweeps,
                report,
                anneal=has_open_charges,
                seed=search.seed,
                initial=search.initial,
            )
            for searched in sectors
        ]
    unit = energy_unit(hamiltonian)
    tie = TIE * unit * sector.n_modes  # which the parity of the caller's start wins
    best, *others = sorted(
        outcomes, key=lambda run: run.energy - tie if run.used_initial_state else run.energy
    )
    if search.initial is not None and not any(run.used_initial_state for run in outcomes):
        warn(
            f"initial_state has no part with {' or with '.join(map(str, sectors))}, which DMRG "
            "searched, so it was not used. Pass a state of that sector, or name another sector."
        )
    is_accurate = _check_accuracy(best, search, unit, sector.n_modes)
    is_confirmed = _check_starts(best, search)
    if has_open_charges:
        _warn_of_open_charges(hamiltonian, sectors[0])
    for other in others:
        _warn_of_parities(best, other, unit * sector.n_modes)
    if rotates:
        _check_spin(best, sector)
    has_settled = all(outcome.converged for outcome in outcomes)
    return replace(best, converged=has_settled and is_accurate and is_confirmed)


def _searched(sector: Sector, rotates: bool) -> list[Sector]:
    """Return a sector for each parity. Under SU(2), one sz holds a member of every multiplet."""
    parities = sorted({(-1) ** sum(filling) for filling in sector.fillings()})
    sectors = [replace(sector, parity=parity) for parity in parities]
    if not rotates or sector.sz is not None:
        return sectors
    least_sz = {1: 0, -1: 0.5}
    return [replace(one, sz=sector.spin or least_sz[one.parity or 1]) for one in sectors]


def _check_accuracy(outcome: dmrg_race.Outcome, search: Search, unit: float, n_modes: int) -> bool:
    """Warn of unfinished sweeps and of truncation. Return whether the variance fits the latter."""
    explained = _UNEXPLAINED * n_modes * unit**2 * max(outcome.discarded_weight, _LEAST_WEIGHT)
    is_explained = outcome.variance is None or outcome.variance <= explained
    if not outcome.converged:
        warn_of_rough_state(
            f"DMRG did not converge in {search.max_sweeps} sweeps: the last one still moved the "
            f"energy by {outcome.drift:.1e}. Measures are exact for this state, which is not yet "
            f"the ground state. Raise {option('max_sweeps', python='max_sweeps')} or "
            f"{BOND_OPTION}."
        )
    elif outcome.discarded_weight > TRUNCATED:
        warn_of_rough_state(
            f"DMRG discarded a weight of {outcome.discarded_weight:.1e} at bond dimension "
            f"{search.bond_dimension}. A measure's bracket does not cover this, and the true value "
            f"may differ by many times as much. Raise {BOND_OPTION} until the value settles."
        )
    elif not is_explained:
        warn_of_rough_state(
            f"DMRG's state is no eigenstate: its energy has a variance of {outcome.variance:.1e}, "
            f"far more than its discarded weight of {outcome.discarded_weight:.1e} explains. "
            f"Raise {BOND_OPTION}, or number the modes so that the terms join near ones."
        )
    return is_explained


def _check_starts(outcome: dmrg_race.Outcome, search: Search) -> bool:
    """Say how the starts compare. Return whether more than one of them found this state."""
    n_agreeing = outcome.n_starts - len(outcome.excesses)
    others = ""
    if outcome.excesses:
        others = f" The others ended up to {max(outcome.excesses):.1e} higher in energy."
    assume(
        f"Of {outcome.n_starts} different starts of DMRG (seed {search.seed}), {n_agreeing} led to "
        f"this state.{others} That no lower state exists is not proved."
    )
    if outcome.rival_gap is not None:
        warn(
            f"DMRG's starts disagree: they ended in different states whose energies differ by only "
            f"{outcome.rival_gap:.1e}, which it cannot resolve. This is one of them, not their "
            f"mixture. Raise {BOND_OPTION}, or choose one with {option('initial_state')}.",
            DegeneracyWarning,
        )
    elif n_agreeing == 1:
        warn_of_rough_state(
            f"DMRG's starts disagree: only one of {outcome.n_starts} led to this state, so a lower "
            f"one may have been missed.{others} Compare the energies for other values of "
            f"{option('seed')}, or pass a guess as {option('initial_state')}."
        )
    return n_agreeing > 1 or outcome.rival_gap is not None


def _warn_of_open_charges(hamiltonian: Polynomial, sector: Sector) -> None:
    n_modes = sector.n_modes
    orders = SPIN_ORDERS if sector.sz is None and n_modes % 2 == 0 else ()
    if sector.n_particles is None and symmetries.conserves(hamiltonian, [1] * n_modes):
        charge = "the particle number"
        remedy = f"Pass {option('n_particles')}, and compare the energies of several"
    elif any(symmetries.conserves_sz(hamiltonian, n_modes, order) for order in orders):
        charge = "sz"
        remedy = f"Pass {option('sz')}, and compare the energies of several"
    else:
        charge = "the number of fermions on some of its modes"
        remedy = f"Check a smaller system against {option('method', 'exact')}"
    warn(
        f"the Hamiltonian conserves {charge}, which was left open. DMRG has searched its values, "
        f"but can settle on the wrong one, and then returns an excited state. {remedy}."
    )


def _warn_of_parities(best: dmrg_race.Outcome, other: dmrg_race.Outcome, scale: float) -> None:
    resolution = scale * max(best.discarded_weight, other.discarded_weight, _LEAST_WEIGHT)
    gap = abs(other.energy - best.energy)
    if gap <= resolution:
        warn(
            f"the even and the odd ground state differ by only {gap:.1e} in energy, which DMRG "
            "cannot resolve. This is one of the two, not their mixture. Choose with "
            f"{option('parity')}.",
            DegeneracyWarning,
        )


def _check_spin(outcome: dmrg_race.Outcome, sector: Sector) -> None:
    """Refuse another spin than was asked for, and say if the state is one of a multiplet."""
    spin = (np.sqrt(1 + 4 * outcome.chain.spin_squared()) - 1) / 2
    if sector.spin is not None and abs(spin - sector.spin) > 0.05:
        raise ValueError(
            f"DMRG found a state of total spin {spin:.2f}, not {sector.spin:g}. It can only fix "
            f"sz, and finds the lowest state of any spin from there up. Use {option('sz')} alone, "
            "or add a multiple of S^2 to the Hamiltonian."
        )
    if sector.sz is None and spin > 0.25:
        warn(
            f"the ground state has total spin {spin:.2f}, so it is one of a degenerate multiplet. "
            f"DMRG returns one member, not their mixture. Choose it with {option('sz')}.",
            DegeneracyWarning,
        )
