"""The results of a plan's circuits, from one job or several, as outcomes and a calibration."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from ...adapters.outcomes import read_run
from ...adapters.qiskit.jobs import CircuitResult
from ...adapters.qiskit.sampling import axes_of
from ...adapters.shot_containers import own_bit_order
from ...assumptions import assume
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
        _refuse_repeated_job(runs, len(settings))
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


def _refuse_repeated_job(runs: Sequence[Outcomes], n_settings: int) -> None:
    """Shots that count twice would make the bound too confident."""
    seen: dict[frozenset[tuple[object, ...]], int] = {}
    for number, start in enumerate(range(0, len(runs), n_settings)):
        job = runs[start : start + n_settings]
        outcomes = frozenset(
            (run.letters, run.flipped.tobytes(), bits.tobytes(), count)
            for run in job
            for bits, count in zip(run.bits, run.counts, strict=True)
        )
        log_chance = sum(_log_chance_of_repeat(run.counts) for run in job)
        if seen.setdefault(outcomes, number) != number and log_chance < np.log(_COINCIDENCE):
            raise ValueError(
                f"the jobs {seen[outcomes]} and {number} have exactly the same counts, so their "
                "shots are not independent. Pass each job once, and give a simulator a new seed "
                "for each."
            )


def _log_chance_of_repeat(counts: np.ndarray) -> float:
    """Return the logarithm of the multinomial probability of counts, at their own frequencies."""
    total = counts.sum()
    by_outcome = xlogy(counts, counts / max(total, 1)) - gammaln(counts + 1)
    return float(gammaln(total + 1) + by_outcome.sum())
