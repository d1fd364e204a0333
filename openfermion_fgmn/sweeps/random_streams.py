"""Which random numbers a family has drawn.

A copy of a generator repeats them, and so does a seeded one in a run that skips its first points.
"""

import hashlib
import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .callers_modules import objects_behind
from .task import Task

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


@contextmanager
def watching(task: Task | None) -> Iterator[set[str]]:
    """Gather the first state of each generator that a block draws from, if a task is given."""
    if task is None:
        yield set()
        return
    family = None if task.keeps_proofs else task.family  # a scan's is just its state
    held = (obj for obj in objects_behind(family, task.measure) if isinstance(obj, _GENERATORS))
    at_start = [(generator, _state_of(generator)) for generator in (*held, np.random, random)]
    streams: set[str] = set()
    yield streams
    streams.update(start for generator, start in at_start if _state_of(generator) != start)


def _state_of(generator: Any) -> str:
    """Return a hash that changes whenever a random number is drawn."""
    state = generator
    if generator is np.random:
        state = np.random.get_state()  # noqa: NPY002
    elif generator is random or isinstance(generator, random.Random):
        state = None
        with suppress(NotImplementedError):  # the system's own source has no state
            state = generator.getstate()
    return hashlib.sha256(pickle.dumps(state)).hexdigest()
