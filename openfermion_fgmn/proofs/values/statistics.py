"""How far an estimate can lie from the truth, but for a given risk."""

import numpy as np
from scipy.special import betaincinv, chdtri, fdtri, ndtri, rel_entr, stdtrit


def sigmas(risk: float, n_runs: int | None = None) -> float:
    """Return the half-width in standard errors: Gauss's, or Student's if they were estimated."""
    return float(-(ndtri(risk / 2) if n_runs is None else stdtrit(n_runs - 1, risk / 2)))


def radius(rank: int, risk: float, n_runs: int | None = None) -> float:
    """Return an ellipsoid's radius in standard errors: from chi-squared, or Hotelling's."""
    if n_runs is None:
        return float(np.sqrt(chdtri(rank, risk)))
    spare = n_runs - rank
    return float(np.sqrt(rank * (n_runs - 1) / spare * fdtri(rank, spare, 1 - risk)))


def two_valued_margin(mean: float, shots: int, risk: float) -> float:
    """Return Clopper and Pearson's half-width for the mean of shots that are each 1 or -1."""
    fraction = min((1 + abs(mean)) / 2, 1)  # the interval reaches further towards the middle
    least = betaincinv(fraction * shots, (1 - fraction) * shots + 1, risk / 2)
    return float(2 * (fraction - least))


def bounded_margin(mean: float, std: float, shots: int, risk: float) -> float:
    """Return a half-width for the mean of shots between -1 and 1, given its standard error.

    It is the better of Maurer and Pontil's empirical Bernstein bound and Chernoff's bound.
    """
    from scipy.optimize import brentq

    log = np.log(8 / risk)  # half of the risk for each bound, each side, and the variance
    others = max(shots - 1, 1e-9)
    bernstein = std * np.sqrt(2 * log * shots / others) + 14 * log / (3 * others)
    fraction = min((1 + abs(mean)) / 2, 1)

    def surprise(true: float) -> float:
        entropy = rel_entr(fraction, true) + rel_entr(1 - fraction, 1 - true)
        return float(shots * entropy - np.log(4 / risk))

    return float(min(bernstein, 2 * (fraction - brentq(surprise, 1e-300, fraction))))
