"""Whether a family remembers its earlier calls, so that its states depend on their order.

A cache remembers too, and does no harm. So a family that has changed is asked for one state twice.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..adapters.foreign import is_a
from . import random_streams
from .callers_modules import settings_of_modules
from .identity import fingerprint
from .rows import Caught, gathering
from .task import Task

_STEPS = (
    "your function changes itself, and returns something else each time it is called. If it "
    "steps from one call to the next, as TEBD does, the points are wrong, since workers do not "
    "call it in order. Run it without n_jobs or an executor."
)


@contextmanager
def watching(task: Task, value: Any) -> Iterator[Caught]:
    """Gather a warning if a block has changed a family, whose state at a value then varies."""
    doubts: Caught = []
    if task.keeps_proofs:  # the family of a scan is just its state
        yield doubts
        return
    held_before = _held_by(task)
    with random_streams.watching(task) as streams:  # random numbers have a test of their own
        yield doubts
    if not streams and _held_by(task) != held_before and _varies(task, value):
        doubts.append((UserWarning, _STEPS))


def _held_by(task: Task) -> tuple[str, dict[str, str]]:
    return fingerprint(task.family), settings_of_modules()


def _varies(task: Task, value: Any) -> bool:
    """Compare whole states, since a step may not yet have reached the parties."""
    try:
        with gathering():  # the row has its warnings already
            first = task.family(value)
            as_it_came = fingerprint(first)
            second = task.family(value)
    except Exception:  # as when it reads the next item of a list, and has run out
        return True
    if is_a(first, "qiskit", "QuantumCircuit") and second is not first:  # each has its own name
        return bool(second != first)
    return fingerprint(second) != as_it_came
