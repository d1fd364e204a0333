"""Runs that share their shots. Shots that count twice would make a bound too confident."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import chdtr, gammaln, xlogy

from ...adapters.qiskit.jobs import CircuitResult
from ...errors import warn
from ...proofs.counts.shots import Outcomes

_COINCIDENCE = 1e-9  # two jobs with the same counts are one, if chance does that more seldom
_LEAST_COUNT = 4  # of an outcome in two runs together, for the chi-squared law to apply
_REMEDY = (
    "Pass each result once. Give a simulator no seed, or seeds a million apart: with noise, Aer "
    "seeds each shot with the next number."
)


def repeated_runs(runs: Sequence[Outcomes]) -> str | None:
    """Return a message on runs whose counts agree beyond chance; None if there are none.

    The first run of each setting is taken as job 0, the second as job 1, and so on. A repeat shows
    in a single run if that has many outcomes, and otherwise only in a whole job.
    """
    n_earlier: Counter[tuple[str, bytes]] = Counter()
    jobs = defaultdict(list)
    for run in runs:
        setting = _setting_of(run)
        if len(run.counts) > 1:  # a certain outcome is always the same
            jobs[n_earlier[setting]].append(run)
        n_earlier[setting] += 1
    if len(jobs) < 2:
        return None
    return _equal_jobs(jobs) or _overlapping_jobs(jobs)


def shared_seeds(results: Sequence[CircuitResult]) -> str | None:
    """Return a message if two runs of a circuit record a common seed, whatever their counts."""
    seeded = [result for result in results if result.seeds]
    seeded.sort(key=lambda result: (result.label, result.seeds.start))
    for first, second in pairwise(seeded):
        if first.label == second.label and second.seeds.start in first.seeds:
            return (
                f"two runs of {first.label} have both used Aer's seed {second.seeds.start}, so "
                f"their shots are not independent. {_REMEDY}"
            )
    return None


def warn_of_one_seed(results: Sequence[CircuitResult]) -> None:
    """Warn if circuits start from one seed. Their errors then add up instead of averaging out."""
    n_circuits = Counter(result.seeds.start for result in results if result.seeds)
    for seed, count in n_circuits.most_common(1):
        if count > 1:
            warn(
                f"{count} circuits were simulated with the same seed, {seed}, so their shots are "
                "not independent, and the bound may be false more often than its confidence says. "
                "IBM's sampler does that in local mode. Give it no seed, or run all circuits in "
                "one call of backend.run, which gives each its own."
            )


def _setting_of(run: Outcomes) -> tuple[str, bytes]:
    return run.letters, run.flipped.tobytes()


def _equal_jobs(jobs: Mapping[int, list[Outcomes]]) -> str | None:
    n_pairs = len(jobs) * (len(jobs) - 1) / 2

    first_seen_in: dict[frozenset[tuple[object, ...]], int] = {}
    for number, job in jobs.items():
        for part in (job, *([run] for run in job)):
            outcomes = frozenset(
                (_setting_of(run), bits.tobytes(), count)
                for run in part
                for bits, count in zip(run.bits, run.counts, strict=True)
            )
            first = first_seen_in.setdefault(outcomes, number)
            if first == number:
                continue
            log_chance = sum(_log_chance_of_repeat(run.counts) for run in part)
            if log_chance < np.log(_COINCIDENCE / n_pairs):
                return (
                    f"the jobs {first} and {number} have exactly the same counts for "
                    f"{len(part)} of the settings, so their shots are not independent. {_REMEDY}"
                )
    return None


def _overlapping_jobs(jobs: Mapping[int, list[Outcomes]]) -> str | None:
    """Look for jobs that share most shots with the next, by the lower tail of Pearson's test."""
    for first, second in pairwise(sorted(jobs)):
        earlier = {_setting_of(run): run for run in jobs[first]}
        chi_squared = 0.0
        n_free = 0
        for run in jobs[second]:
            if _setting_of(run) in earlier:
                distance, n_compared = _distance(earlier[_setting_of(run)], run)
                chi_squared += distance
                n_free += n_compared
        if n_free and chdtr(n_free, chi_squared) < _COINCIDENCE / len(jobs):
            return (
                f"the counts of the jobs {first} and {second} agree more closely than chance "
                f"allows, so their shots are not independent. {_REMEDY}"
            )
    return None


def _distance(first: Outcomes, second: Outcomes) -> tuple[float, int]:
    """Return Pearson's chi-squared between two runs of a setting, and its degrees of freedom."""
    by_outcome: dict[bytes, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for column, run in enumerate((first, second)):
        for bits, count in zip(run.bits, run.counts, strict=True):
            by_outcome[bits.tobytes()][column] += count
    table = np.array([row for row in by_outcome.values() if row.sum() >= _LEAST_COUNT])
    if len(table) < 2 or not table.any(axis=0).all():
        return 0.0, 0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    deviations = abs(table - expected) + 0.5  # whole numbers can agree exactly by chance
    return float((deviations**2 / expected).sum()), len(table) - 1


def _log_chance_of_repeat(counts: np.ndarray) -> float:
    """Return the logarithm of the multinomial probability of counts, at their own frequencies."""
    total = counts.sum()
    by_outcome = xlogy(counts, counts / max(total, 1)) - gammaln(counts + 1)
    return float(gammaln(total + 1) + by_outcome.sum())
