"""How much to bet. A poor stake costs strength, never validity."""

from dataclasses import dataclass

import numpy as np

MOST_LOST = 0.9  # the part of the product that the worst outcome of one shot may cost
_STAKES_TRIED = 0.9 ** np.arange(200)  # as parts of the largest: nine decades, in steps of 10 %
_LEAST_LOST = 1e-4  # below this the curvature is 1/2, and its formula loses its digits


@dataclass(frozen=True, eq=False)
class Odds:
    """What is expected of a bet, for each setting and for any calibration that joins it.

    Attributes:
        losses: The most that one shot can cost, for a stake of 1.
        variances: What all those shots add to the variance of the estimate.
    """

    losses: np.ndarray
    variances: np.ndarray

    def margin(self, stake: np.ndarray | float, risk: float) -> np.ndarray:
        """Return how far the bound lies above the mean, if the worst outcomes make all variance."""
        lost = np.maximum(np.multiply.outer(stake, self.losses), _LEAST_LOST)
        curvature = (-np.log1p(-lost) - lost) / lost**2  # 1/2 for a Gaussian
        return -np.log(risk) / stake + stake * (curvature @ self.variances)

    def best_stake(self, risk: float) -> float:
        """Return the stake with the least margin."""
        largest_stake = MOST_LOST / max(self.losses.max(), 1e-15)
        stakes = largest_stake * _STAKES_TRIED
        return float(stakes[self.margin(stakes, risk).argmin()])


def sigmas_of_bet(risk: float) -> float:
    """Return the margin of the best bet on many shots, in standard errors."""
    return float(np.sqrt(-2 * np.log(risk)))
