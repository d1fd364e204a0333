"""Check the rows of a checkpoint: keep what is still true, and replace or refuse the rest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import warn
from ..proofs.certificates import FormulaCertificate
from ..remedies import option
from ..results.face import present, proof_of
from ..results.region_bounds import RegionBounds
from ..results.result import Result
from ..states.conventions import Conventions
from .checkpoint import Checkpoint
from .rows import BEYOND_DMRG, Caught, Row
from .task import SAME_STATE, Finished, Job, Task

Compute = Callable[[list[Job]], Iterator[dict[int, Finished]]]

_SAME_VALUE = 1e-9  # between two brackets or plain numbers, relative to their size beyond 1
_ANOTHER_BOUND = 0.05  # more than rounding makes the end of a wide bracket jump by
_LONG_CHECK = 60  # seconds from which the caller is told of the wait
_TRUSTED = (
    "This value was taken from a checkpoint on trust. Its state and its measure were not checked "
    "to be the same as when it was computed."
)


@dataclass(frozen=True, eq=False)
class Resumed:
    """The rows that were taken without a check, and the stored proofs of all rows.

    Attributes:
        doubts: Warnings for every row of this run, if the test of a trusted one has failed.
    """

    trusted: dict[int, Finished] = field(default_factory=dict)
    proofs: dict[int, Any] = field(default_factory=dict)
    doubts: Caught = field(default_factory=list)


def resume(
    log: Checkpoint, task: Task, jobs: list[Job], compute: Compute, *, trusts: bool
) -> Resumed:
    """Send the stored rows through ``compute``, and leave the log ready for new ones.

    A row that has changed under the same program, say with its data file, is replaced. Under
    another program it shows that the file is another sweep's, so nothing is written until all pass.
    """
    stored, proofs = _usable(log, task, jobs)
    jobs = [replace(job, stored=stored.get(job.index)) for job in jobs]
    check = _Check(log, jobs, compute, is_in_doubt=log.needs_full_check)
    is_another_scan = task.keeps_proofs and log.program_changed  # its state is at hand
    if not log.program_changed:
        log.start_writing(is_in_doubt=check.is_in_doubt)

    # Points that had failed keep their turn, since a family may step from each to the next.
    gaps = set(range(max(log.rows, default=0))) - log.rows.keys()
    doubts: Caught = []
    if not trusts or is_another_scan or log.needs_full_check:
        _warn_of_wait(log)
        check.rows(sorted({*log.rows, *gaps}))
    elif log.program_changed:
        check.rows(sorted({*_ends_and_middle(log.rows), max(log.rows), *gaps}))
        if check.changed or not check.has_no_failures:  # such a sample vouches for no other row
            check.rows(sorted(log.rows.keys() - check.tried))
    elif stored:
        check.rows(sorted(gaps))
        doubts = _doubts_from(jobs[max(stored)], compute)

    if log.program_changed or check.is_in_doubt or doubts:
        log.start_writing(is_in_doubt=bool(doubts) or not check.has_no_failures)
    if log.program_changed:
        log.add(check.finished)
    if check.changed:
        warn(
            f"{len(check.changed)} of the checkpoint's {len(log.rows)} rows have changed, the "
            f"first at {jobs[min(check.changed)].value}, and were computed again. A data file was "
            "replaced, the states are random or not exactly reproducible, or an earlier release "
            "rounded otherwise."
        )
    trusted = {
        index: Finished(stored[index].noting([], _TRUSTED), is_kept=True)
        for index in sorted(stored.keys() - check.tried)
    }
    return Resumed(trusted, proofs, doubts)


@dataclass(eq=False)
class _Check:
    """The stored rows that have been made again, and what came of that.

    Attributes:
        is_in_doubt: Whether the file says that its unchecked rows may be outdated.
    """

    log: Checkpoint
    jobs: list[Job]
    compute: Compute
    is_in_doubt: bool
    tried: set[int] = field(default_factory=set)
    finished: dict[int, Finished] = field(default_factory=dict)
    changed: list[int] = field(default_factory=list)

    @property
    def has_no_failures(self) -> bool:
        return (self.tried & self.log.rows.keys()) <= self.finished.keys()

    def rows(self, indices: list[int]) -> None:
        """Make some rows. Under the same program, each goes to the log at once."""
        log = self.log
        self.tried.update(indices)
        for group in self.compute([self.jobs[index] for index in indices]):
            for index in sorted(group.keys() & log.rows.keys()):
                size, what = _change(
                    log.rows[index], group[index], program_changed=log.program_changed
                )
                if log.program_changed and size > BEYOND_DMRG:
                    raise log.refusal(f"{what} at {self.jobs[index].value}")
                if size:
                    self.changed.append(index)
            self.finished.update(group)
            if log.program_changed:
                continue
            if self.changed and not self.is_in_doubt:  # until the other rows have passed too
                self.is_in_doubt = True
                log.start_writing(is_in_doubt=True)
            log.add(group)


def _doubts_from(last: Job, compute: Compute) -> Caught:
    """Make the last finished point again, to see what the hash of a program cannot."""
    assert last.stored is not None
    again = [finished for group in compute([last]) for finished in group.values()]
    size, what = math.inf, "it failed"
    if again:
        size, what = _change(last.stored, again[0], program_changed=False)
    if not size:
        return []
    message = (
        f"the point {last.value} was made again as a test, and {what}. Unless the states are "
        "random, the points that were taken on trust are outdated, or your function steps from "
        "one call to the next, and its new points are wrong. Run it once more: all points are then "
        "checked."
    )
    return [(UserWarning, message)]


def kept_result(stored: Result | RegionBounds, kept: Finished) -> Result | RegionBounds:
    """Return a stored result with the assumptions and the conventions of this run's state.

    The same numbers may now come with another spin order, which its witness must follow.
    """
    if kept.conventions is not None:
        if isinstance(stored, Result):
            bracket = proof_of(stored)
            certificate = _with_conventions(bracket.certificate, kept.conventions)
            stored = present(Result, replace(bracket, certificate=certificate))
        else:
            bounds = proof_of(stored)
            witness = _with_conventions(bounds.witness, kept.conventions)
            stored = present(RegionBounds, replace(bounds, witness=witness))
    return replace(stored, assumptions=kept.row.assumptions)


def _with_conventions(proof: Any, conventions: Conventions) -> Any:
    """Return a certificate or a witness whose parties have these conventions."""
    if isinstance(proof, FormulaCertificate) and proof.stored_matrices is not None:
        matrices = _with_conventions(proof.stored_matrices, conventions)
        proof = replace(proof, stored_matrices=matrices)
    return replace(proof, partition=replace(proof.partition, conventions=conventions))


def _usable(log: Checkpoint, task: Task, jobs: list[Job]) -> tuple[dict[int, Row], dict[int, Any]]:
    """Return the rows that can be kept, and their proofs. One whose proof is lost cannot."""
    rows = dict(log.rows)
    proofs = {}
    for index in log.rows:
        if task.gives_proofs or (task.keeps_proofs and log.has_proof(index)):
            proofs[index] = log.load_proof(index, jobs[index].parties)
            if proofs[index] is None:
                del rows[index]
    return rows, proofs


def _change(stored: Row, finished: Finished, *, program_changed: bool) -> tuple[float, str]:
    """Return by how much a row has changed, with zero for mere rounding, and what has."""
    if finished.state_change is not None and finished.state_change > SAME_STATE:
        return finished.state_change, "its state differs"
    row = finished.row
    unit = abs(stored.lower) if 1 < abs(stored.lower) < math.inf else 1
    gap = row.distance_to(stored) / unit
    if row.overlaps(stored):
        have_converged = row.converged and stored.converged  # else a time limit has set their ends
        is_same_state = finished.state_change is not None
        if is_same_state or not (have_converged or program_changed):
            return 0.0, ""
        is_of_earlier_release = not stored.assumptions
        if gap < _ANOTHER_BOUND or is_of_earlier_release or not have_converged:
            gap = min(gap, BEYOND_DMRG)  # enough to solve all again, and too little to refuse
    return gap if gap > _SAME_VALUE else 0.0, "its measure gave another value"


def _ends_and_middle(rows: dict[int, Row]) -> list[int]:
    """Return the rows of the least, the median and the greatest value."""
    by_value = sorted(rows, key=lambda index: rows[index].lower)
    return sorted({by_value[0], by_value[len(by_value) // 2], by_value[-1]})


def _warn_of_wait(log: Checkpoint) -> None:
    seconds = sum(row.seconds for row in log.rows.values())
    if seconds > _LONG_CHECK:
        warn(
            f"the checkpoint's {len(log.rows)} rows are checked by making their states again, "
            f"which took {seconds / 60:.0f} minutes in all. If no code or data have changed, "
            f"{option('trust_checkpoint', True)} skips that."
        )
