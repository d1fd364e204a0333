"""The one loop of sweeps and scans: resume what is still true, and compute the rest."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from ..disk import PathLike
from ..errors import ConvergenceWarning, check_choice, warn
from ..inputs.sizes import counted, nested_lists
from ..measures.genuine import fgmn, gmn
from ..progress import bar
from ..remedies import option
from ..results.face import frozen
from ..results.sweep import Sweep
from . import checkpoint, random_streams, resuming
from .identity import identity_of
from .rows import Row
from .task import Finished, Job, Outcome, Task, with_doubts
from .workers import Workers

_NAMES = {"fgmn": "fGMN", "gmn": "GMN"}
_SKIPPED_DRAWS = (
    "your function draws random numbers, and the points that were taken on trust have drawn none "
    "in this run. If the generator is seeded only once, the new points repeat their numbers. Give "
    "each point its own, as with numpy.random.default_rng(seed)."
)
ROW_BYTES = 1_000  # about what a row holds
PROOF_BYTES = 20_000  # about what the smallest proof holds


@dataclass(frozen=True, eq=False)
class Settings:
    """Where the rows are computed and logged: the options that `sweep` and `scan` share."""

    workers: Workers
    checkpoint: PathLike | None
    trust_checkpoint: bool
    progress: bool | None


def measure_and_options(
    measure: Any, options: dict[str, Any], *, fermionic: bool | None
) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return the function to call in each row, and what to pass it."""
    check_choice(fermionic, "fermionic", (True, False, None))
    asks_for_qubits = fermionic is not None and not fermionic
    if measure is None:
        measure = gmn if asks_for_qubits else fgmn
    if not callable(measure):
        raise TypeError(f"family and measure must be functions, such as fg.gmn, not {measure!r}.")
    if asks_for_qubits and getattr(measure, "func", measure) is fgmn:
        raise ValueError(
            f"the measure is fgmn, but {option('fermionic', False)}. Drop one of them."
        )
    if asks_for_qubits and getattr(measure, "keywords", {}).get("fermionic") is True:
        warn(f"the measure is set to fermions, but {option('fermionic', False)} has overruled it.")
    if fermionic and (is_for_qubits(measure) or _has_qubits_by_default(measure)):
        warn(f"the measure is one of qubits, and has overruled {option('fermionic', True)}.")
    if measure is gmn and "dims" in options:
        options = options | {"dims": nested_lists(options["dims"], "dims")}
    if measure in (fgmn, gmn):
        return measure, {"progress": False, **options}
    if not asks_for_qubits or is_for_qubits(measure):
        return measure, options
    _require_keyword_for_qubits(measure)
    return measure, options | {"fermionic": False}


def _require_keyword_for_qubits(measure: Callable[..., Any]) -> None:
    """Refuse a measure that cannot be told to read qubits, before any state is made."""
    try:
        parameters = inspect.signature(measure)
    except (TypeError, ValueError):  # a compiled function may not show its parameters
        return
    try:
        parameters.bind_partial(fermionic=False)
    except TypeError:
        raise TypeError(
            f"{option('fermionic', False)} is passed on to the measure, but this one takes no such "
            "keyword. Drop it, or let your function take it."
        ) from None


def _has_qubits_by_default(measure: Callable[..., Any]) -> bool:
    """Return whether a measure has the keyword ``fermionic``, with the default False."""
    try:
        keyword = inspect.signature(measure).parameters.get("fermionic")
    except (TypeError, ValueError):  # a compiled function may not show its parameters
        return False
    return keyword is not None and keyword.default is False


def is_for_qubits(measure: Callable[..., Any]) -> bool:
    """Return whether a measure is `gmn`, or a partial function that is known to read qubits."""
    if isinstance(measure, partial):
        return measure.func is gmn or measure.keywords.get("fermionic") is False
    return measure is gmn


def listed(items: Iterable[Any], name: str, row_bytes: int) -> list[Any]:
    """Return values or choices as a list. Too many are refused as they come, even endless ones."""
    iterator = iter(items)
    first = list(islice(iterator, 1))
    item_bytes = sum(map(_n_bytes, first))
    return list(counted(chain(first, iterator), name, row_bytes + item_bytes))


def _n_bytes(item: Any) -> int:
    """Return the memory of a value, or of a choice with the lists in it."""
    return sys.getsizeof(item) + (sum(map(_n_bytes, item)) if isinstance(item, list) else 0)


def run(
    task: Task, jobs: list[Job], common_parties: Any, settings: Settings, unit: str
) -> tuple[Sweep, tuple[Any, ...]]:
    """Return the table of all rows, and the result of each if the task keeps those."""
    task.check()
    values = [job.value for job in jobs]
    outcomes: dict[int, Outcome] = {}
    with ExitStack() as resources:
        log = None
        if settings.checkpoint is not None:
            identity = identity_of(task, values, common_parties)
            opening = checkpoint.opened(settings.checkpoint, identity, len(jobs))
            log = resources.enter_context(opening)
        workers = resources.enter_context(settings.workers)
        shown = resources.enter_context(bar(settings.progress, total=len(jobs), unit=unit))

        def compute(some_jobs: list[Job]) -> Iterator[dict[int, Finished]]:
            """Note the outcome of each job, and yield the finished rows a group at a time."""
            for group in workers.outcomes(task, some_jobs):
                outcomes.update(group)
                yield {i: item for i, item in group.items() if isinstance(item, Finished)}
                if any(isinstance(item, KeyboardInterrupt) for item in group.values()):
                    raise KeyboardInterrupt
                for index in group:
                    outcomes[index] = _with_warnings_given(outcomes[index])
                if shown is not None:
                    shown.update(len(group))

        resumed = resuming.Resumed()
        is_partly_done = log is not None and 0 < len(log.rows) < len(jobs)
        may_skip = is_partly_done and settings.trust_checkpoint
        with random_streams.watching(task if may_skip else None) as streams:
            if log is not None:
                trusts = settings.trust_checkpoint
                resumed = resuming.resume(log, task, jobs, compute, trusts=trusts)
            for index, finished in resumed.trusted.items():
                outcomes[index] = _with_warnings_given(finished)
            if shown is not None:
                shown.update(len(outcomes) - shown.n)
            for finished_rows in compute([job for job in jobs if job.index not in outcomes]):
                if log is not None:
                    log.add(finished_rows)
        if log is not None and workers.doubts:
            log.start_writing(is_in_doubt=True)

    doubts = list(dict.fromkeys(workers.doubts + resumed.doubts))
    if may_skip and resumed.trusted and (streams or workers.used_streams):
        doubts.append((UserWarning, _SKIPPED_DRAWS))
    for category, message in doubts:
        warn(message, category)
    in_order = [with_doubts(outcomes[job.index], doubts) for job in jobs]
    table = _table(values, in_order, task.measure, unit)
    return table, tuple(
        _result(outcome, resumed.proofs.get(index)) for index, outcome in enumerate(in_order)
    )


def _with_warnings_given(outcome: Outcome) -> Outcome:
    """Give a row's warnings in the caller's process. If it makes them errors, the row fails."""
    try:
        if isinstance(outcome, Finished):
            outcome.row.warn_again()
    except Warning as error:
        return error
    return outcome


def _result(outcome: Outcome, stored_proof: Any) -> Any:
    if not isinstance(outcome, Finished):
        return None
    if outcome.is_kept and stored_proof is not None:
        return resuming.kept_result(stored_proof, outcome)
    return outcome.result


def _table(
    values: list[Any], outcomes: list[Outcome], measure: Callable[..., Any], unit: str
) -> Sweep:
    """Return the table, and warn of the rows that failed or fell short."""
    failures = {
        index: outcome
        for index, outcome in enumerate(outcomes)
        if not isinstance(outcome, Finished)
    }
    if failures and len(failures) == len(outcomes):
        raise failures[0]
    rows = [
        outcome.row
        if isinstance(outcome, Finished)
        else Row(error=f"{type(outcome).__name__}: {outcome}")
        for outcome in outcomes
    ]
    if failures:
        first = min(failures)
        warn(
            f"{len(failures)} of {len(rows)} {unit}s failed, the first at {values[first]} with "
            f"{str(rows[first].error).rstrip('.')}. See the table's error column."
        )
    if n_short := sum(not row.converged for row in rows) - len(failures):
        warn(
            f"{n_short} of {len(rows)} {unit}s did not converge. Their brackets hold, but are "
            "wider than tol. Raise tol or time_limit; the table's converged column names them.",
            ConvergenceWarning,
        )
    name = getattr(measure, "__name__", "measure")
    return Sweep(
        values=tuple(values),
        lower=frozen(np.array([row.lower for row in rows])),
        upper=frozen(np.array([row.upper for row in rows])),
        converged=frozen(np.array([row.converged and row.state_converged for row in rows], bool)),
        errors=tuple(row.error for row in rows),
        name=_NAMES.get(name, name),
        warnings=tuple("\n".join(row.warnings) or None for row in rows),
        row_assumptions=tuple(row.assumptions for row in rows),
    )
