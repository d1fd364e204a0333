"""A bound from Monte Carlo bins: the first third chooses a witness, and the rest tests it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...adapters.arrays import to_array
from ...errors import collected_warnings
from ...measures.genuine import require_room
from ...progress import bar
from ...proofs.partition import Partition
from ...proofs.sampled import MatrixBoundProof, Runs
from ...proofs.threshold import with_noise
from ...proofs.values.statistics import sigmas
from ...proofs.witness import WitnessProof
from ...remedies import option
from ..misfit import SIGNIFICANCE, check_possible, most_possible
from . import consistency, parts

_FEWEST, _MOST = 9, 300  # bins. More are merged with their neighbours, which loses nothing
_JACKKNIFE = 10  # blocks, each of which costs one solve
_NOISES = 4.0 ** -np.arange(4)  # tried, in units of the noise that hides the bins' scatter


def bound(
    sums: np.ndarray,
    weights: np.ndarray,
    partition: Partition,
    distance: float,
    confidence: float,
    progress: bool | None,
) -> MatrixBoundProof:
    """Return the bound, with an estimate and its error."""
    require_room(partition)
    consistency.check_forbidden(sums, partition)
    kept = np.array([parts.on_parties(own, partition) for own in sums])
    runs = Runs(kept, weights, distance, 1 - confidence)
    first = len(kept) // 3
    choosing, testing = runs.some(slice(first)), runs.some(slice(first, None))
    if not _scatter(runs) > 1e-14:
        raise ValueError("the bins are all alike, so they show no error. Pass independent bins.")
    if not all(_has_a_sign(own) for own in (runs, testing)) or not choosing.weights.sum():
        cause = (
            "This is the sign problem" if weights.min() < 0 else "A few bins have all the weight"
        )
        raise ValueError(
            f"the mean weight {weights.mean():.2g} is within three errors of zero, so the bins "
            f"fix no state. {cause}: sample for longer."
        )
    rough = float(np.clip(_scatter(runs) / 10, 1e-6, 1e-3))
    with (
        bar(progress, total=len(_NOISES) + _JACKKNIFE + 2, desc="bins", unit="solve") as shown,
        collected_warnings(),  # a rough solve only gives a weaker witness
    ):

        def solve(own: Runs, noise: float, tol: float = rough) -> Any:
            state = with_noise(parts.nearest(own.mean, partition), noise)
            result = parts.solved(state, partition, tol)
            if shown is not None:
                shown.update()
            return result

        witness = _chosen(choosing, len(testing.weights), solve)
        spread = runs.residuals(witness.matrix)[1].std() / np.sqrt(len(kept)) or rough
        estimate, error = _jackknife(runs, partial(solve, noise=0, tol=max(spread / 10, 1e-7)))
    consistency.check_positive(choosing, testing)
    consistency.check_independent(runs, witness)
    consistency.check_even(testing, witness)
    found = MatrixBoundProof.of(witness, testing, confidence, True)
    if found.lower > most_possible(partition):  # honest bins of such a state may be unlucky
        safer = replace(testing, risk=min(testing.risk, SIGNIFICANCE / 5))
        found = MatrixBoundProof.of(witness, safer, confidence, True)
    check_possible(
        found.lower, partition, "Check the signs, the weights and the bins' independence"
    )
    return replace(found, estimate=estimate, error=error)


def merged(
    array: np.ndarray, weights: Any, *, already_weighted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted sums and the real weights of blocks of neighbouring bins."""
    if len(bins := to_array(array, "the bins")) < _FEWEST:
        raise ValueError(
            f"{len(bins)} bins are too few to choose a witness and to test it. Pass at least "
            f"{_FEWEST}, and better 50 or more."
        )
    given = np.ones(len(bins)) if weights is None else to_array(weights, "weights")
    if given.shape != (len(bins),) or not np.isfinite(given).all():
        raise ValueError(
            f"weights has shape {given.shape}, or is not finite. Pass one number for each of the "
            f"{len(bins)} bins."
        )
    factors = np.ones(len(bins)) if already_weighted else given
    traces = np.trace(bins, axis1=1, axis2=2)
    starts = np.arange(count := min(len(bins), _MOST)) * len(bins) // count
    misses = np.add.reduceat(factors * traces - given, starts)
    allowed = sigmas(SIGNIFICANCE / 10, count) * misses.std(ddof=1) * np.sqrt(count)
    far_off = not already_weighted and abs(traces - 1).max() > 0.9
    if far_off or abs(misses.sum()) > allowed + 1e-4 * abs(given.sum()):
        raise ValueError(
            f"the bins' traces run from {traces.real.min():.6g} to {traces.real.max():.6g}, and "
            "should be 1. Divide each bin by its trace; if that is its sign, pass it in "
            f"{option('weights')}."
        )
    blocks = zip(np.split(factors, starts[1:]), np.split(bins, starts[1:]), strict=True)
    sums = np.array([np.tensordot(own, matrices, 1) for own, matrices in blocks])
    phase = abs(given.sum()) / given.sum() if given.sum() else 1
    return sums * phase, (np.add.reduceat(given, starts) * phase).real


def _has_a_sign(runs: Runs) -> bool:
    return bool(runs.weights.mean() > 3 * runs.weights.std() / np.sqrt(len(runs.weights)))


def _scatter(runs: Runs) -> float:
    """Return the typical largest eigenvalue of the mean's error."""
    misses = (runs.sums - runs.weights[:, None, None] * runs.mean) / (runs.weights.sum() or 1)
    return float(2 * np.sqrt(np.linalg.norm((misses @ misses).sum(0), 2)))


def _chosen(choosing: Runs, n_testing: int, solve: Any) -> WitnessProof:
    """Return the witness of the mean with some white noise, which keeps its variance low.

    Half of the bins propose one for each amount of noise, and the other half says which is best.
    """
    noises = min(2 * _scatter(choosing) * choosing.sums.shape[1], 0.4) * _NOISES
    if len(choosing.weights) < 8:
        return solve(choosing, noises[1]).certificate.witness
    half = len(choosing.weights) // 2
    proposing, judging = choosing.some(slice(half)), choosing.some(slice(half, None))

    def forecast(noise: float) -> float:
        witness = solve(proposing, noise).certificate.witness.matrix
        mean, misses = judging.residuals(witness)
        reach = sigmas(2 * choosing.risk, n_testing) * misses.std() / np.sqrt(n_testing)
        bias = choosing.distance * np.ptp(np.linalg.eigvalsh(witness))
        return mean + reach + bias if witness.any() else np.inf

    return solve(choosing, min(noises[::-1], key=forecast)).certificate.witness


def _jackknife(runs: Runs, solve: Any) -> tuple[float, float]:
    """Return the measure of the mean and its error, from leaving out one block at a time.

    Noise raises the measure. The jackknife takes off only a part of that bias near a singular
    state, so what it takes off also counts as error.
    """
    count = min(_JACKKNIFE, len(runs.weights))
    blocks = np.arange(len(runs.weights)) * count // len(runs.weights)
    results = [solve(runs.some(blocks != block)) for block in range(count + 1)]
    *values, whole = ((result.lower + result.upper) / 2 for result in results)
    bias = (count - 1) * (np.mean(values) - whole)
    error = np.hypot(np.std(values) * np.sqrt(count - 1), bias)
    return float(max(whole - bias, 0)), float(error)
