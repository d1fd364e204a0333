"""The step sizes of the first-order method.

A step size t quickly removes the errors on eigenvalues near t, and hardly touches the others. So
each *sweep* raises t through all the decades that matter, as alternating-direction methods do.
It stays at each size for one *stage* of steps. Sizes are relative to the top eigenvalue.
"""

from dataclasses import dataclass

import numpy as np

_LONGEST_STAGE = 120


@dataclass(frozen=True)
class Tuning:
    """Constants, from a random search on Kitaev, Hubbard, Heisenberg and random states.

    Attributes:
        stage: The steps in a stage, at first.
        lowest: (a, b) for a lowest step of a * gap**b.
        growth: The factor from one stage to the next.
        highest: The highest step.
        descends: Whether a sweep first walks down, instead of jumping.
        ratios: The step of the variables over that of their transposes, which sweeps take in turn.
        ratio_power: The power of the step by which that ratio is multiplied.
    """

    stage: int
    lowest: tuple[float, float]
    growth: float
    highest: float
    descends: bool
    ratios: tuple[float, float]
    ratio_power: float


SCALED = Tuning(22, (0.08, 0.76), 4.0, 0.4, False, (1.15, 5.7), -0.85)  # by a known state
UNSCALED = Tuning(38, (0.03, 0.6), 5.5, 0.05, True, (1.3, 0.25), -0.05)


class Schedule:
    """Plans each sweep from the gaps that the earlier ones have left."""

    def __init__(self, tuning: Tuning, least_eigenvalue: float) -> None:
        self._tuning, self._least = tuning, float(np.clip(least_eigenvalue, 1e-8, 1e-5))
        self.stage, self._gaps = tuning.stage, list[float]()

    def next_sweep(self) -> list[tuple[float, float]]:
        """Return the step and the ratio of each stage."""
        tuning, gap = self._tuning, self._gaps[-1] if self._gaps else 0.1
        lowest = np.clip(tuning.lowest[0] * gap ** tuning.lowest[1], self._least, 3e-3)
        n_stages = round(np.log(tuning.highest / lowest) / np.log(tuning.growth)) + 1
        steps = np.geomspace(lowest, tuning.highest, n_stages).tolist()
        steps = steps[-2:0:-2] * tuning.descends + steps
        ratio = tuning.ratios[len(self._gaps) % 2]
        return [(step, ratio * step**tuning.ratio_power) for step in steps]

    def note(self, gap: float) -> None:
        """Take the gap after a sweep. Changes of the step disturb, so slow sweeps make fewer."""
        if self._gaps and gap > self._gaps[-1] / 1.7:
            self.stage = min(round(1.5 * self.stage), _LONGEST_STAGE)
        self._gaps.append(gap)
