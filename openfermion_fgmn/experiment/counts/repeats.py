"""Runs that were passed twice. Shots that count twice would make a bound too confident."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from ...proofs.counts.shots import Outcomes

_COINCIDENCE = 1e-9  # two jobs with the same counts are one, if chance does that more seldom


def repeated_runs(runs: Sequence[Outcomes]) -> str | None:
    """Return a message on runs whose counts agree beyond chance; None if there are none.

    The first run of each setting is taken as job 0, the second as job 1, and so on. A repeat shows
    in a single run if that has many outcomes, and otherwise only in a whole job.
    """
    n_earlier: Counter[tuple[str, bytes]] = Counter()
    jobs = defaultdict(list)
    for run in runs:
        setting = (run.letters, run.flipped.tobytes())
        if len(run.counts) > 1:  # a certain outcome is always the same
            jobs[n_earlier[setting]].append(run)
        n_earlier[setting] += 1
    if len(jobs) < 2:
        return None
    n_pairs = len(jobs) * (len(jobs) - 1) / 2

    first_seen_in: dict[frozenset[tuple[object, ...]], int] = {}
    for number, job in jobs.items():
        for part in (job, *([run] for run in job)):
            outcomes = frozenset(
                (run.letters, run.flipped.tobytes(), bits.tobytes(), count)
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
                    f"{len(part)} of the settings, so their shots are not independent. Pass each "
                    "result once, and give a simulator a new seed for each job."
                )
    return None


def _log_chance_of_repeat(counts: np.ndarray) -> float:
    """Return the logarithm of the multinomial probability of counts, at their own frequencies."""
    total = counts.sum()
    by_outcome = xlogy(counts, counts / max(total, 1)) - gammaln(counts + 1)
    return float(gammaln(total + 1) + by_outcome.sum())
