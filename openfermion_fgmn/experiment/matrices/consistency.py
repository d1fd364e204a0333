"""Tests of whether bins are independent samples of a state, with a mean that is near Gaussian."""

import numpy as np
from scipy.special import fdtrc, ndtri

from ...errors import DataWarning, warn
from ...proofs.partition import Partition
from ...proofs.sampled import Runs, skew_of_mean
from ...proofs.values.statistics import sigmas
from ...proofs.witness import WitnessProof
from ..misfit import SIGNIFICANCE, warn_of_misfit
from . import parts


def check_forbidden(sums: np.ndarray, partition: Partition) -> None:
    """Take each part that no state has from the first third, and test it on the rest."""
    first = len(sums) // 3
    for name, part in parts.forbidden_parts(sums, partition).items():
        overlaps = np.tensordot(part[first:], part[:first].sum(0).conj(), 2).real
        size = abs(part.sum(0)).max() / abs(np.trace(sums.sum(0)))
        if size > 1e-9 and _is_positive(overlaps):
            warn_of_misfit(
                f"the {name} of the bins' mean reaches {size:.2g}, beyond its error",
                "an asymmetric Trotter splitting, dropped signs, bins that are correlated, or a "
                "state of qubits",
            )


def _is_positive(samples: np.ndarray) -> bool:
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    return bool(samples.mean() > sigmas(SIGNIFICANCE / 5, len(samples)) * error)


def check_positive(choosing: Runs, testing: Runs) -> None:
    """Take the lowest eigenvector of some bins, and test its eigenvalue on the others."""
    vector = np.linalg.eigh(choosing.mean)[1][:, 0]
    mean, misses = testing.residuals(np.outer(vector, vector.conj()))
    if _is_positive(-mean - misses - testing.distance - 1e-9):
        warn_of_misfit(
            f"the bins' mean has the negative eigenvalue {mean:.2g}, beyond its error",
            "an asymmetric Trotter splitting, dropped signs, or bins that are correlated",
        )


def check_even(runs: Runs, witness: WitnessProof) -> None:
    """Warn if a few bins dominate, so that their mean is far from Gaussian."""
    count, skew = len(runs.weights), skew_of_mean(runs.residuals(witness.matrix)[1])
    if witness.matrix.any() and (
        runs.effective_count < count / 2 or abs(skew) * count**0.5 > 1 + 12 / count**0.5
    ):
        warn(
            f"a few bins dominate: the {count} that test the witness have the weight of "
            f"{runs.effective_count:.0f} equal ones, and a skewness of {skew * count**0.5:.1f}. "
            "Rarer ones may be missing, so the bound may be false more often than its confidence "
            "says. Sample for longer.",
            DataWarning,
        )


def check_independent(runs: Runs, witness: WitnessProof) -> None:
    """Look for correlation between neighbouring bins, and for a slow drift."""
    if not witness.matrix.any():
        return
    count, misses = len(runs.weights), runs.residuals(witness.matrix)[1]
    if not misses.any():
        return
    ranks = ndtri((np.argsort(np.argsort(misses)) + 0.5) / count)  # outliers cannot mislead these
    lag = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
    blocks = np.array_split(ranks, n_blocks := max(min(count // 5, 8), 2))
    between = sum(len(own) * own.mean() ** 2 for own in blocks) / (n_blocks - 1)
    within = sum(len(own) * own.var() for own in blocks) / (count - n_blocks)
    drifts = fdtrc(n_blocks - 1, count - n_blocks, between / within) < SIGNIFICANCE / 4
    if drifts or lag * np.sqrt(count) > sigmas(SIGNIFICANCE / 2):
        warn_of_misfit(
            f"the bins are not independent: the autocorrelation of neighbours is {lag:.2f}"
            + ", and they drift" * bool(drifts),
            "bins shorter than the autocorrelation time, or too short a warm-up. Merge them into "
            "fewer bins",
        )
