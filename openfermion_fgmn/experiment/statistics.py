"""Confidence regions for expectation values, and a finite-sample bound on one fixed witness."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, chdtri, ndtri


def box_radius(n_values: int, risk: float) -> float:
    """Return the half-width, in standard errors, that all of so many Gaussian values keep to.

    This is Bonferroni's bound, so it holds however the values are correlated.
    """
    return float(-ndtri(risk / (2 * max(n_values, 1))))


def ellipsoid(covariance: np.ndarray, risk: float) -> np.ndarray:
    """Return B such that Gaussian errors are B v with |v| <= 1, but for the given risk."""
    stds = np.sqrt(covariance.diagonal())
    stds[stds == 0] = 1
    values, vectors = np.linalg.eigh(covariance / np.outer(stds, stds))
    if values[0] < -1e-8:
        raise ValueError(
            f"stds is no covariance matrix: its correlations have the eigenvalue {values[0]:.2g}. "
            "Pass a positive matrix, or one standard error for each observable."
        )
    kept = values > 1e-12
    return stds[:, None] * vectors[:, kept] * np.sqrt(values[kept] * chdtri(kept.sum(), risk))


def shot_margin(mean: float, shots: int, risk: float, *, two_valued: bool) -> float:
    """Return a finite-sample half-width for the mean of shots between -1 and 1.

    It is Clopper and Pearson's if each shot is +-1, and else Hoeffding's.
    """
    if not two_valued or abs(mean) > 1 + 1e-9:
        return float(np.sqrt(2 * np.log(2 / risk) / shots))
    fraction = min((1 + abs(mean)) / 2, 1)  # the interval reaches further towards the middle
    least = betaincinv(fraction * shots, (1 - fraction) * shots + 1, risk / 2)
    return float(2 * (fraction - least))


@dataclass(frozen=True, eq=False)
class Bet:
    """Shots that test a witness chosen without them.

    A shot of setting s with outcome o scores f = sum_k coefficients[k] shares[s, k] sign[k, o],
    and the settings' mean scores add up to the witness's mean, less its offset. For a stake
    and guesses fixed beforehand, the product over all shots of 1 + stake (guess_s - f) / n_s
    has a mean of at most exp(stake (sum of guesses - sum of mean scores)). Markov's
    inequality turns that into the bound.

    Attributes:
        counts: (settings, outcomes) shots.
        forecast: (settings, outcomes) probabilities known beforehand. They only set the stake.
        shares: (settings, observables) weights that add up to 1 for each observable.
        signs: (observables, outcomes) eigenvalues.
        risk: The probability that the bound fails.
    """

    counts: np.ndarray
    forecast: np.ndarray
    shares: np.ndarray
    signs: np.ndarray
    risk: float

    def highest(self, coefficients: np.ndarray) -> float:
        """Return an upper confidence bound on the mean of sum_k coefficients[k] observable_k."""
        if (coefficients[abs(self.shares.sum(0) - 1) > 1e-9] != 0).any():
            return np.inf  # an observable has no shots
        scores = (self.shares * coefficients) @ self.signs
        shots = self.counts.sum(1, keepdims=True)
        guesses = (self.forecast * scores).sum(1, keepdims=True)
        gains = (guesses - scores) / np.maximum(shots, 1)
        if not gains.min(initial=0) < 0:
            return float(scores.max(1, initial=-np.inf).sum())

        def excess(stake: float, counts: np.ndarray) -> float:
            return float(-np.log(self.risk) - (counts * np.log1p(stake * gains)).sum()) / stake

        stakes = 0.95 / -gains.min() * 0.8 ** np.arange(100)  # every factor stays positive
        stake = min(stakes, key=lambda stake: excess(stake, shots * self.forecast))
        return float(guesses.sum()) + excess(stake, self.counts)
