"""Whether a family remembers its earlier calls, so that its states depend on their order.

A cache or a log remembers too, and does no harm. So a family that has changed is asked for some of
its points again, in another order.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..fock import majorana
from ..inputs.read_states import read_state
from ..states.wide.wide_state import WideState
from .callers_modules import data_of_modules
from .identity import fingerprint
from .rows import BEYOND_DMRG, Caught, gathering
from .signatures import signature_of
from .task import Finished, Job, Task

_STEPS = (
    "your function changes itself, and gave another state when a point was made again. If it "
    "steps from one call to the next, as TEBD does, the points may be wrong, since workers do "
    "not call it in order: run it without n_jobs or an executor. If it is random, seed it from "
    "each point's value."
)


def held_by(task: Task) -> list[str]:
    """Return hashes of all that a family may change. That of a scan is just its state."""
    held = [] if task.keeps_proofs else [task.family, *data_of_modules()]
    return list(map(fingerprint, held))


def points_to_repeat(finished: Sequence[Job]) -> tuple[Job, Job]:
    """Return the last of some jobs that hold their rows, and the one whose value is furthest."""
    lower = {job.index: job.stored.lower for job in finished if job.stored is not None}
    last = max(finished, key=lambda job: job.index)
    return last, max(finished, key=lambda job: abs(lower[job.index] - lower[last.index]))


def doubts_of_order(task: Task, last: Job, earlier: Job) -> Caught:
    """Return a warning unless two points come out the same once more.

    A family that takes one step for each call fails at the last point. One that steps on until it
    has reached its argument fails at the earlier one.
    """
    try:
        with gathering():  # the rows have their warnings already
            once, twice = (_means(task, last) for _ in range(2))
    except Exception:  # it has worked before, so perhaps it has run out of steps
        return [(UserWarning, _STEPS)]
    is_steady = once.shape == twice.shape and np.allclose(once, twice, atol=BEYOND_DMRG)
    return [] if is_steady and _repeats_its_row(task, earlier) else [(UserWarning, _STEPS)]


def _means(task: Task, job: Job) -> np.ndarray:
    """Make a job's state. Return the occupations of all modes, and the signature of its parties.

    Either may be missing, as for what only the caller's own measure can read.
    """
    state = task.family(job.value)
    means: list[float] = []
    with suppress(TypeError, ValueError):
        held = read_state(state).representation
        if not isinstance(held, WideState):  # where each mode would need a simulation of its own
            for mode in range(held.n_modes):
                polarisation = {majorana.on_modes([mode]): 1j}  # i gamma gamma' = 2 n - 1
                means.append(held.expectation(polarisation).real)
    with suppress(TypeError, ValueError):
        signature = signature_of(task.system_of(state, job.parties))
        means += signature if isinstance(signature, tuple) else ()
    return np.array(means)


def _repeats_its_row(task: Task, job: Job) -> bool:
    (again,) = task([replace(job, stored=None)])
    if job.stored is None or not isinstance(again, Finished):
        return False
    are_best_bounds = math.isinf(again.row.upper) and again.row.converged and job.stored.converged
    if again.row.overlaps(job.stored) and not are_best_bounds:  # tol or a time limit set the ends
        return True
    return again.row.distance_to(job.stored) <= BEYOND_DMRG
