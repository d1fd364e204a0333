"""Sweeps of TeNPy's two-site DMRG at one bond dimension (White, Phys. Rev. Lett. 69, 2863)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_SETTLED_ENERGY = 1e-11  # the change in one sweep, for each site and in the unit of energy
_SETTLED_ENTROPY = 1e-6  # the change of its mean over the bonds
_LEAST_SCHMIDT_VALUE = 1e-10
_MIXED_BONDS = 48  # below this bond dimension the mixer costs little

Report = Callable[[int, float], None]  # gets the bond dimension and the energy of each sweep


@dataclass(frozen=True, eq=False)
class Swept:
    """A state after some sweeps. Energies are in the model's unit.

    Attributes:
        psi: TeNPy's MPS. Further sweeps change it in place.
        energy: Its mean energy, measured on the state.
        discarded_weight: The most that one bond lost in the last sweep.
        converged: Whether the sweeps had settled.
        drift: How far the last sweep moved the energy.
    """

    psi: Any
    energy: float
    discarded_weight: float
    converged: bool
    drift: float


def sweep(
    psi: Any, model: Any, bond: int, max_sweeps: int, report: Report, *, last: bool, keep_ties: bool
) -> Swept:
    """Sweep until the state settles. Unless this is the ``last`` stage, it need do so roughly.

    With ``keep_ties``, the state does not move within a degenerate level.
    """
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine

    class Engine(TwoSiteDMRGEngine):  # type: ignore[misc]
        def is_converged(self) -> bool:
            return _has_settled(self.sweep_stats, psi.L, 1 if last else 10)

        def status_update(self, iteration_start_time: float) -> None:
            report(self.sweep_stats["max_chi"][-1], self.sweep_stats["E"][-1])

    options = {
        "trunc_params": {"chi_max": bond, "svd_min": _LEAST_SCHMIDT_VALUE},
        # The mixer lets distant sites exchange charge (White, Phys. Rev. B 72, 180403).
        "mixer": not last and bond < _MIXED_BONDS,
        "mixer_params": {"amplitude": 1e-4, "decay": 4.0, "disable_after": 3},
        "max_sweeps": max_sweeps - 1,  # TeNPy makes one more than it is told
        "max_trunc_err": math.inf,
        "max_N_sites_per_ring": math.inf,
        "combine": True,
    }
    if keep_ties:  # TeNPy would diagonalise small problems in full, and take any lowest vector
        options["diag_method"] = "lanczos"
    engine = Engine(psi, model, options)
    engine.run()
    engine.options.touch(*engine.options.unused)
    history = engine.sweep_stats
    psi.canonical_form()
    return Swept(
        psi,
        energy=float(model.H_MPO.expectation_value(psi).real),
        discarded_weight=float(history["max_trunc_err"][-1]),
        converged=bool(engine.is_converged()),
        drift=float(abs(history["Delta_E"][-1])),
    )


def _has_settled(history: dict[str, list[float]], n_sites: int, looseness: float) -> bool:
    """Sweeps never settle further than their truncation, however many there are."""
    discarded = history["max_trunc_err"][-1]
    energy_change = looseness * n_sites * max(_SETTLED_ENERGY, discarded / 100)
    entropy_change = looseness * max(_SETTLED_ENTROPY, 30 * discarded)
    earlier = zip(history["E"][-3:-1], history["S"][-3:-1], strict=True)  # sweeps may alternate
    return any(
        abs(energy - history["E"][-1]) < energy_change
        and abs(entropy - history["S"][-1]) < entropy_change
        for energy, entropy in earlier
    )
