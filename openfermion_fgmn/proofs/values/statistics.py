"""How far an estimate can lie from the truth, but for a given risk."""

import numpy as np
from scipy.special import bdtrc, betaincinv, chdtri, fdtri, ndtri, rel_entr, stdtrit


def sigmas(risk: float, n_runs: int | None = None) -> float:
    """Return the half-width in standard errors: Gauss's, or Student's if they were estimated."""
    if n_runs is None:
        return float(-ndtri(risk / 2))
    return float(-stdtrit(n_runs - 1, risk / 2))


def radius(rank: int, risk: float, n_runs: int | None = None) -> float:
    """Return an ellipsoid's radius in standard errors: from chi-squared, or Hotelling's T²."""
    if n_runs is None:
        return float(np.sqrt(chdtri(rank, risk)))
    spare_runs = n_runs - rank
    f_quantile = fdtri(rank, spare_runs, 1 - risk)
    return float(np.sqrt(rank * (n_runs - 1) / spare_runs * f_quantile))


def two_valued_margin(mean: float, shots: int, risk: float) -> float:
    """Return a half-width for the mean of shots that are each 1 or -1.

    It is the longer arm, towards 0, of Clopper and Pearson's interval (Biometrika 26, 404).
    """
    majority = min((1 + abs(mean)) / 2, 1)
    least_majority = betaincinv(majority * shots, (1 - majority) * shots + 1, risk / 2)
    return float(2 * (majority - least_majority))


def bounded_margin(mean: float, std: float, shots: int, risk: float) -> float:
    """Return a half-width for the mean of shots between -1 and 1, given its standard error.

    It is the better of the empirical Bernstein bound (Maurer and Pontil, arXiv:0907.3740,
    theorem 4) and Chernoff's bound, each of which gets half of the risk.
    """
    from scipy.optimize import brentq

    log_odds = np.log(8 / risk)  # for two bounds, two sides, and both the mean and the variance
    other_shots = max(shots - 1, 1e-9)
    bernstein = std * np.sqrt(2 * log_odds * shots / other_shots)
    bernstein += 14 * log_odds / (3 * other_shots)

    majority = min((1 + abs(mean)) / 2, 1)

    def excess_surprise(true_majority: float) -> float:
        divergence = rel_entr(majority, true_majority) + rel_entr(1 - majority, 1 - true_majority)
        return float(shots * divergence - np.log(4 / risk))

    chernoff = 2 * (majority - brentq(excess_surprise, 1e-300, majority))
    return float(min(bernstein, chernoff))


def most_heads(n_tosses: int, risk: float) -> int:
    """Return the number of heads that a fair coin exceeds with a probability of at most risk."""
    chance_of_more = bdtrc(np.arange(n_tosses + 1), n_tosses, 0.5)
    return int(np.argmax(chance_of_more <= risk))


def overcorrection(factor: float, n_qubits: int, n_patterns: int, shots: int, risk: float) -> float:
    """Return by what factor a twirled calibration of the readout can inflate a Pauli's mean.

    The calibration flips each qubit in about half of its random patterns. If more than half
    leave it in the bit that is read worse, its error rate comes out too high, at any number of
    shots. docs/statistics.md derives this limit, which holds for any asymmetry of the readout.

    Args:
        factor: By which the correction has multiplied the Pauli.
        n_qubits: The qubits that the Pauli acts on.
        n_patterns: The random patterns of the calibration.
        shots: Its shots, of all patterns together.
        risk: The probability with which the limit may fail.
    """
    tail = risk / (2 * n_qubits)  # for the patterns and for the shots of each qubit
    heads = max(most_heads(n_patterns, tail), n_patterns / 2)
    true_share = n_patterns / (2 * heads)  # the part of the calibrated rate that is surely there
    gain = max(factor - 1, 0)
    by_patterns = 1 + (1 - true_share) * gain
    shot_noise = np.sqrt(n_qubits * factor * gain * np.log(1 / tail) / shots)
    return float(by_patterns * np.exp(2 * true_share * shot_noise))
