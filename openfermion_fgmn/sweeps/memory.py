"""Whether a family remembers its earlier calls, so that copies of it in workers give other states.

A cache remembers too, and does no harm. So a family that has changed is asked for a point again.
"""

from dataclasses import replace

from .callers_modules import settings_of_modules
from .identity import fingerprint
from .task import Finished, Job, Outcome, Task

_ANOTHER_VALUE = 1e-4  # more than a second run of DMRG, from a better start, differs by


def held_by(task: Task) -> tuple[str, dict[str, str]] | None:
    """Return hashes of all that a family may change. That of a scan is just its state."""
    return None if task.keeps_proofs else (fingerprint(task.family), settings_of_modules())


def gives_another_row(task: Task, job: Job, first: Outcome) -> bool:
    """Return whether a job has another outcome now than it had at first."""
    if not isinstance(first, Finished):
        return False
    (second,) = task([replace(job, stored=None)])
    if not isinstance(second, Finished):
        return True
    gap = max(first.row.lower - second.row.upper, second.row.lower - first.row.upper)
    return gap > _ANOTHER_VALUE
