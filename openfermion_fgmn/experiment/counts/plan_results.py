"""The results of a plan's circuits, from one job or several, as outcomes and a calibration."""

from collections.abc import Sequence

from ...adapters.bit_orders import (
    assume_side,
    own_bit_order,
    warn_of_loaded_label,
    warn_of_two_orders,
)
from ...adapters.loaded_bits import Labelled
from ...adapters.outcomes import read_run
from ...adapters.qiskit.jobs import CircuitResult
from ...adapters.qiskit.origins import Origin
from ...adapters.qiskit.sampling import axes_of
from ...assumptions import assume
from ...errors import warn
from ...proofs.counts.shots import Outcomes
from ...remedies import function
from .readout import Calibration, calibration_table, pooled_calibration
from .repeats import repeated_runs, shared_seeds, warn_of_one_seed

_SAME_MARK = 1e-6  # the rounding in two targets' marks, if they are one state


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
    _warn_of_other_labels(results, bit_order)
    runs = []
    for result in results:
        if result.label in settings:
            label, order = _as_written(result, bit_order)
            runs.append(read_run(label, result.counts, order, compact=order != "openfermion"))
            assume_side("The outcomes", result.counts, order)
    if len(runs) > len(settings):
        of_settings = [result for result in results if result.label in settings]
        if repeat := repeated_runs(runs) or shared_seeds(of_settings):
            raise ValueError(repeat)
        assume("Several jobs were pooled. They have prepared one state, with the same readout.")
    warn_of_one_seed(results)
    return runs


def _warn_of_other_labels(results: Sequence[CircuitResult], bit_order: str | None) -> None:
    """Warn of loaded counts in the place of another circuit, as in a list of a sorted file's."""
    for result in results:
        warn_of_loaded_label(result.label, result.counts, bit_order)
        labels = (result.label, _as_written(result, bit_order)[0])
        if isinstance(result.counts, Labelled) and result.counts.label not in labels:
            warn(
                f"the counts that were loaded as {result.counts.label} were taken for those of "
                f"{result.label}. Pass the loaded mapping itself, and no list of its values."
            )
            return


def read_calibration(
    results: Sequence[CircuitResult], calibrations: Sequence[str], bit_order: str | None
) -> Calibration:
    """Return the plan's own calibration of the readout."""
    warn_of_two_orders([(result.label, result.counts) for result in results], bit_order)
    width = len(calibrations[0])
    calibrating = [result for result in results if result.label in calibrations]
    tables = []
    for result in calibrating:
        label, order = _as_written(result, bit_order)
        compact = order != "openfermion"
        tables.append(calibration_table(label, result.counts, width, order, compact=compact))
        assume_side("The bits of the calibration", result.counts, order)
    return pooled_calibration(tables, width, [result.twirls for result in calibrating])


def _as_written(result: CircuitResult, bit_order: str | None) -> tuple[str, str | None]:
    """Return a circuit's label in the order of its outcomes, and that order."""
    order = own_bit_order(result.counts) or bit_order
    return ("".join(axes_of(result.label)) if order == "openfermion" else result.label), order


def check_origins(results: Sequence[CircuitResult], target_mark: float) -> None:
    """Warn unless the circuits are this plan's and of one preparation. Take over their notes."""
    origins = list(dict.fromkeys(result.origin for result in results))
    foreign = [origin for origin in origins if _is_foreign(origin, target_mark)]
    if foreign:
        warn(
            "some of these circuits were made by a plan for another target, so the bound is not "
            "for this plan's. Give each plan the results of its own circuits."
        )
    planned = [origin for origin in origins if origin.assumptions and origin not in foreign]
    for origin in planned:
        assume(*origin.assumptions)
    if len(planned) < len(origins):
        assume("Nothing in the results shows that their circuits measure the plan's target.")

    placements = sorted({origin.wires for origin in planned})
    if len(placements) > 1:
        warn(
            f"the jobs have put the parties on different wires, {list(placements[0])} and "
            f"{list(placements[1])}. On a noisy device they share neither a state nor a readout, "
            "so their pooled bound may be false. Take the bound of each job alone."
        )
    elif len({origin.preparation for origin in planned}) > 1:
        warn(
            "these circuits come from different preparations, and their shots were pooled. The "
            "bound is at best for a mixture of those states, and may be false for any one. Pass "
            "the results of one call of plan.circuits at a time."
        )


def _is_foreign(origin: Origin, target_mark: float) -> bool:
    return origin.target is not None and abs(origin.target - target_mark) > _SAME_MARK
