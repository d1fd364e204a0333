"""Which runs of DMRG have found the same state, and which may still be the lowest."""

import math
from typing import Any

import numpy as np

from .sites import ladders_of
from .sweeping import Swept

TIE = 1e-10  # energies this close, for each site and in the unit of energy, count as equal
_UNEVEN = 0.3  # a difference in filling along the chain that shows wells or droplets


def _resolution(run: Swept) -> float:
    """Return how far truncation and unfinished sweeps may have raised a run's energy."""
    return run.psi.L * max(run.discarded_weight, TIE) + 3 * run.drift


def differ(first: Swept, second: Swept) -> bool:
    """Return whether two runs are further apart than two truncations of one state.

    Truncation costs a fidelity of some tens of times the discarded weight on each site. If the
    energies are apart too, a smaller loss is enough.
    """
    fidelity = abs(first.psi.overlap(second.psi)) ** 2
    discarded = first.psi.L * (first.discarded_weight + second.discarded_weight)
    apart_in_energy = abs(first.energy - second.energy) > _resolution(first) + _resolution(second)
    return bool(fidelity < (0.99 if apart_in_energy else 0.9 * math.exp(-30 * discarded)))


def merged(runs: dict[Swept, set[int]]) -> dict[Swept, set[int]]:
    """Return the lowest run, and the lowest in another state if that may yet overtake it.

    Each run comes with the numbers of the starts that led to its state. The first run wins a tie.
    """
    lowest = min(run.energy for run in runs)
    best = next(run for run in runs if run.energy <= lowest + TIE * run.psi.L)
    rivals = [run for run in runs if run.energy - _resolution(run) <= lowest and differ(run, best)]
    leaders = [best, *sorted(rivals, key=lambda run: run.energy)[:1]]
    return {
        leader: set().union(*(led for run, led in runs.items() if not differ(run, leader)))
        for leader in leaders
    }


def is_uneven(psi: Any) -> bool:
    """Return whether the filling varies along the chain, by more than from one site to the next."""
    numbers = [f"{creates} {removes}" for removes, creates in ladders_of(psi.sites[0])]
    fillings = np.mean([psi.expectation_value(number).real for number in numbers], axis=0)
    return bool(np.ptp(fillings[1:] + fillings[:-1]) / 2 > _UNEVEN)
