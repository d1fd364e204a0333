"""One time limit for all the solves of a public call, however deep they lie within it."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from ..errors import check_real
from ..remedies import option
from ..sdp.monitor import Monitor

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


@dataclass
class _Budget:
    seconds: float
    deadline: float
    was_reached: bool = False  # whether it has cut a solve short


_current: ContextVar[_Budget | None] = ContextVar("time_budget", default=None)


@contextmanager
def _budget_of(seconds: float) -> Iterator[None]:
    outer = _current.get()
    budget = _Budget(seconds, time.monotonic() + seconds)
    token = _current.set(budget)
    try:
        yield
    finally:
        _current.reset(token)
        if outer is not None:
            outer.was_reached |= budget.was_reached


def time_limited(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Hold the solves within a function to its keyword ``time_limit``."""

    @functools.wraps(function)
    def limited(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        time_limit = kwargs.get("time_limit")
        seconds = math.inf if time_limit is None else check_real(time_limit, "time_limit", 0)
        with _budget_of(seconds):
            return function(*args, **kwargs)

    return limited


@contextmanager
def equal_share(n_shares: int) -> Iterator[None]:
    """Give a block its share of the whole limit, however long the other blocks take."""
    budget = _current.get()
    with _budget_of(math.inf if budget is None else budget.seconds / n_shares):
        yield


def seconds_left() -> float | None:
    """Return what is left of the limit, or None if there is none."""
    budget = _current.get()
    if budget is None or math.isinf(budget.seconds):
        return None
    return max(budget.deadline - time.monotonic(), 0)


def ran_out_of_time() -> bool:
    """Return whether the limit has cut a solve short."""
    budget = _current.get()
    return budget is not None and budget.was_reached


@contextmanager
def limited_monitor(
    time_limit: float | None = None, report: Callable[[float, float], None] | None = None
) -> Iterator[Monitor]:
    """Yield the monitor of one solve, which by default may take all the time that is left."""
    monitor = Monitor(seconds_left() if time_limit is None else time_limit, report)
    yield monitor
    budget = _current.get()
    if budget is not None:
        budget.was_reached |= monitor.timed_out


def time_limit_remedy() -> str:
    """Return the end of a sentence on a result that the limit has cut short."""
    return f"it reached its time limit; raise {option('time_limit', python='time_limit')} to go on"
