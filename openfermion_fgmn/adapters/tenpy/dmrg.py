"""Ground states by TeNPy's two-site DMRG."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress, product
from typing import Any

import numpy as np
import scipy.linalg

from ...fock.majorana import Polynomial, collect, ladder_terms
from ...hamiltonians.equilibrium import CONSERVED
from ...hamiltonians.sector import Sector
from ...limits import require_memory
from ..readings import Hints, StateReading
from . import models
from .states import read_state

_FIRST_BOND = 16  # the bond dimension is doubled from here, since early sweeps are then cheap
_EARLY_SWEEPS = 12  # at most, at each earlier bond dimension of a short chain
_LEAKS = [0.1, 0.03, 0.01, 0.003, 0.001]  # their sizes in turn, in the unit of energy
_SETTLED = {"energy": 1e-11, "entropy": 1e-6}  # change in one sweep, for each site


@dataclass(frozen=True, eq=False)
class Outcome:
    """The state of a run, its energy, and how good it is.

    Attributes:
        discarded_weight: The most that one bond lost in the last sweep.
        drift: How far the last sweep moved the energy.
    """

    reading: StateReading
    energy: float
    discarded_weight: float
    converged: bool
    drift: float


def ground_state(
    hamiltonian: Polynomial,
    sector: Sector,
    bond_dimension: int,
    max_sweeps: int,
    report: Callable[[int, float], None],
    *,
    anneal: bool,
) -> Outcome:
    """Return the lowest state of one parity. ``report`` gets each sweep's bond and energy.

    Only what the sector fixes is conserved. Sites have spin if it fixes that.

    Args:
        anneal: Begin with weak terms that break all other charges, so that those can still change.
    """
    with models.using_tenpy():
        sites, unit = _sites(sector), models.energy_unit(hamiltonian)
        what = f"DMRG at bond dimension {bond_dimension}"
        largest = min(bond_dimension, 2 ** (sector.n_modes // 2))
        require_memory(200 * len(sites) * largest**2, what, "Lower bond_dimension.")
        model, constant, leak = _model(sites, hamiltonian, unit)
        if leak > CONSERVED * unit:
            raise sector.not_conserved(leak)
        psi = _start(sites, sector, model.lat.mps_unit_cell_width)
        bonds = [*_early_bonds(largest), largest]
        stages = [(_leaky(sites, hamiltonian, size, unit), bonds[0]) for size in _LEAKS * anneal]
        stages += [(model, bond) for bond in bonds]
        for at, (own_model, bond) in enumerate(stages, start=1):
            engine = _engine(psi, own_model, bond, max_sweeps, last=at == len(stages))
            stats = engine.sweep_stats
            engine.checkpoint.connect(
                lambda _, own=stats: report(own["max_chi"][-1], unit * own["E"][-1] + constant)
            )
            engine.run()
            engine.options.touch(*engine.options.unused)
        converged = bool(engine.is_converged())
        psi.canonical_form()
        energy = unit * float(model.H_MPO.expectation_value(psi).real) + constant
    discarded, drift = float(stats["max_trunc_err"][-1]), unit * abs(stats["Delta_E"][-1])
    return Outcome(read_state(psi, Hints()), energy, discarded, converged, drift)


def _early_bonds(last: int) -> list[int]:
    half = -(-last // 2)
    if half < 1.5 * _FIRST_BOND:
        return [max(half, min(last, _FIRST_BOND))]
    return [*_early_bonds(half), half]


def _engine(psi: Any, model: Any, bond: int, max_sweeps: int, *, last: bool) -> Any:
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine

    class Engine(TwoSiteDMRGEngine):  # type: ignore[misc]
        def is_converged(self) -> bool:
            """Sweeps never settle further than their truncation, however many there are."""
            stats, looser = self.sweep_stats, 1 if last else 10
            discarded = stats["max_trunc_err"][-1]
            of_energy = looser * psi.L * max(_SETTLED["energy"], discarded / 100)
            of_entropy = looser * max(_SETTLED["entropy"], 30 * discarded)
            earlier = zip(stats["E"][-3:-1], stats["S"][-3:-1], strict=True)  # they may alternate
            return any(
                abs(energy - stats["E"][-1]) < of_energy
                and abs(entropy - stats["S"][-1]) < of_entropy
                for energy, entropy in earlier
            )

    options = {
        "trunc_params": {"chi_max": bond, "svd_min": 1e-10},
        # The mixer lets distant sites exchange charge, and leads out of local minima.
        "mixer": not last and bond < 3 * _FIRST_BOND,
        "mixer_params": {"amplitude": 1e-4, "decay": 4.0, "disable_after": 3},
        "max_sweeps": (max_sweeps if last else max(_EARLY_SWEEPS, psi.L // 5)) - 1,
        "max_trunc_err": math.inf,
        "max_N_sites_per_ring": math.inf,
        "combine": True,
    }
    return Engine(psi, model, options)


def _sites(sector: Sector) -> list[Any]:
    from tenpy.networks.site import FermionSite, SpinHalfFermionSite

    number = "parity" if sector.n_particles is None else "N"
    if sector.sz is None:
        return [FermionSite(number)] * sector.n_modes
    return [SpinHalfFermionSite(number, "Sz")] * (sector.n_modes // 2)


def _model(sites: list[Any], hamiltonian: Polynomial, unit: float) -> tuple[Any, float, float]:
    """Return the model of the terms that keep the sites' charges, in the given unit of energy.

    With it come the constant that it lacks, and the size of the largest term that was left out.
    """
    terms, strengths, constant = models.terms_on(sites, hamiltonian)
    kept = [models.keeps_charges(sites, term) for term in terms]
    leak = max((abs(c) for c, own in zip(strengths, kept, strict=True) if not own), default=0)
    scaled = [strength / unit for strength in compress(strengths, kept)]
    return models.model_of(sites, list(compress(terms, kept)), scaled), constant, leak


def _leaky(sites: list[Any], hamiltonian: Polynomial, size: float, unit: float) -> Any:
    """Return the model with some hopping and pairing of nearby modes, as far as the sites allow."""
    n_modes, rng = sum(site.dim // 2 for site in sites), np.random.default_rng(1)
    terms = list(hamiltonian.items())
    for first, distance, pairs in product(range(n_modes), (1, 2), (0, 1)):
        if (second := first + distance) < n_modes:
            strength = size * unit * rng.uniform(0.3, 1) * rng.choice([1, -1])
            terms += ladder_terms([(first, 1), (second, pairs)], strength)
            terms += ladder_terms([(second, 1 - pairs), (first, 0)], strength)
    return _model(sites, collect(terms), unit)[0]


def _start(sites: list[Any], sector: Sector, width: int) -> Any:
    """Return evenly spread fermions, stirred so that no symmetry but the sector's is left."""
    from tenpy.linalg import np_conserved as npc
    from tenpy.networks.mps import MPS

    fillings = replace(sector, spin=None).fillings()
    counts = min(fillings, key=lambda own: abs(2 * sum(own) - sector.n_modes))
    spread = [np.diff(np.arange(len(sites) + 1) * count // len(sites)) for count in counts]
    if len(spread) == 1:
        labels = np.array(["empty", "full"])[spread[0]]
    else:  # the down spins go between the up spins
        down = np.roll(spread[1], -max(len(sites) // (2 * max(counts[1], 1)), 1))
        labels = np.array(["empty", "down", "up", "full"])[2 * spread[0] + down]
    psi = MPS.from_product_state(sites, labels.tolist(), unit_cell_width=width)
    rng = np.random.default_rng(0)

    def small_rotation(shape: tuple[int, int]) -> np.ndarray:
        generator = 0.2 * rng.normal(size=shape)
        return scipy.linalg.expm(generator - generator.T)

    pair = npc.LegPipe([sites[0].leg] * 2)
    for site in [*range(0, len(sites) - 1, 2), *range(1, len(sites) - 1, 2)]:
        gate = npc.Array.from_func_square(small_rotation, pair).split_legs()
        psi.apply_local_op(site, gate.iset_leg_labels(["p0", "p1", "p0*", "p1*"]), unitary=True)
    psi.canonical_form()
    return psi
