"""The results of a plan's circuits, from one job or several, as outcomes and a calibration."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from ...adapters.outcomes import read_run
from ...adapters.qiskit.jobs import CircuitResult
from ...adapters.qiskit.sampling import axes_of
from ...adapters.shot_containers import own_bit_order
from ...assumptions import assume
from ...errors import warn
from ...proofs.counts.shots import Outcomes
from ...remedies import function
from .readout import Calibration, calibration_table, pooled_calibration

_COINCIDENCE = 1e-9  # two jobs with the same counts are one, if chance does that more seldom


def read_settings(
    results: Sequence[CircuitResult],
    settings: Sequence[str],
    calibrations: Sequence[str],
    bit_order: str | None,
) -> list[Outcomes]:
    """Return the outcomes of the settings, after checking that the results are the plan's."""
    found = {result.label for result in results}
    planned = {*settings, *calibrations}
    if found != planned:
        raise ValueError(
            f"the {len(results)} results are for {sorted(map(str, found))}, but the plan has "
            f"{sorted(planned)}. For other settings use {function('witness_from_counts')}."
        )
    runs = []
    for result in results:
        if result.label in settings:
            label, order = _as_written(result, bit_order)
            runs.append(read_run(label, result.counts, order, compact=order != "openfermion"))
            side = "left" if order == "openfermion" else "right"
            assume(f"The outcomes were read with qubit 0 on the {side}.", *result.notes)
            if not result.notes:
                assume(
                    "Nothing in the results shows that their circuits measure the plan's target."
                )
    if len(runs) > len(settings):
        _refuse_repeats(runs)
        _warn_of_moved_wires(results)
        assume("Several jobs were pooled. They have prepared one state, with the same readout.")
    return runs


def read_calibration(
    results: Sequence[CircuitResult], calibrations: Sequence[str], bit_order: str | None
) -> Calibration:
    """Return the plan's own calibration of the readout."""
    width = len(calibrations[0])
    calibrating = [result for result in results if result.label in calibrations]
    tables = []
    for result in calibrating:
        label, order = _as_written(result, bit_order)
        compact = order != "openfermion"
        tables.append(calibration_table(label, result.counts, width, order, compact=compact))
    return pooled_calibration(tables, width, [result.twirls for result in calibrating])


def _as_written(result: CircuitResult, bit_order: str | None) -> tuple[str, str | None]:
    """Return a circuit's label in the order of its outcomes, and that order."""
    order = own_bit_order(result.counts) or bit_order
    return ("".join(axes_of(result.label)) if order == "openfermion" else result.label), order


def _refuse_repeats(runs: Sequence[Outcomes]) -> None:
    """Shots that count twice would make the bound too confident.

    The first run of each setting is taken as job 0, the second as job 1, and so on. A repeat shows
    in a single run if that has many outcomes, and otherwise only in a whole job.
    """
    n_earlier: Counter[tuple[str, bytes]] = Counter()
    jobs = defaultdict(list)
    for run in runs:
        setting = (run.letters, run.flipped.tobytes())
        jobs[n_earlier[setting]].append(run)
        n_earlier[setting] += 1

    first_seen_in: dict[frozenset[tuple[object, ...]], int] = {}
    for number, job in jobs.items():
        for part in (job, *([run] for run in job)):
            outcomes = frozenset(
                (run.letters, run.flipped.tobytes(), bits.tobytes(), count)
                for run in part
                for bits, count in zip(run.bits, run.counts, strict=True)
            )
            first = first_seen_in.setdefault(outcomes, number)
            log_chance = sum(_log_chance_of_repeat(run.counts) for run in part)
            if first != number and log_chance < np.log(_COINCIDENCE):
                raise ValueError(
                    f"the jobs {first} and {number} have exactly the same counts for "
                    f"{len(part)} of the settings, so their shots are not independent. Pass each "
                    "result once, and give a simulator a new seed for each job."
                )


def _warn_of_moved_wires(results: Sequence[CircuitResult]) -> None:
    placements = sorted({result.wires for result in results if result.wires})
    if len(placements) > 1:
        warn(
            f"the jobs have put the parties on different wires, {list(placements[0])} and "
            f"{list(placements[1])}. On a noisy device they share neither a state nor a readout, "
            "so their pooled bound may be false. Take the bound of each job alone."
        )


def _log_chance_of_repeat(counts: np.ndarray) -> float:
    """Return the logarithm of the multinomial probability of counts, at their own frequencies."""
    total = counts.sum()
    by_outcome = xlogy(counts, counts / max(total, 1)) - gammaln(counts + 1)
    return float(gammaln(total + 1) + by_outcome.sum())
