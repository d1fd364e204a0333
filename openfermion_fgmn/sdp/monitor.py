"""The clock and the progress of one solve."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_MOST_RESERVED = 0.5  # of the limit, so that a method always gets some time
_UNMEASURED_RESERVE = 0.3  # of the limit, for closing work that has not been timed yet


class OutOfTimeError(Exception):
    """The time limit has passed."""


class Monitor:
    """Enforces a time limit, and passes on the gap and the seconds that are expected still."""

    def __init__(
        self, time_limit: float | None = None, report: Callable[[float, float], None] | None = None
    ) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if time_limit is None else time_limit
        self._report = report
        self._reserve = 0.0
        self._steps_at_report = 0
        self._time_of_report = 0.0
        self.interrupted = False
        self.timed_out = False

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left to solve in."""
        return self.remaining_with_reserve - min(self._reserve, _MOST_RESERVED * self._limit)

    @property
    def remaining_with_reserve(self) -> float:
        """Seconds left, with those that are kept back to certify the last iterate."""
        return self._limit - self.elapsed

    def check(self) -> None:
        """Raise `OutOfTimeError` once the limit has passed."""
        if self.remaining <= 0:
            raise OutOfTimeError

    @contextmanager
    def until_limit(self) -> Iterator[None]:
        """Let the time limit end a block quietly."""
        try:
            yield
        except OutOfTimeError:
            self.timed_out = True

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Let the time limit or Ctrl-C end a block quietly.

        Ctrl-C passes through in the first second, so that it can stop a loop of quick solves.
        """
        try:
            with self.until_limit():
                yield
        except KeyboardInterrupt:
            if self.elapsed < 1:
                raise
            self.interrupted = True

    def reserve_a_guess(self) -> None:
        """Keep back a share of the limit, until `reserving` has measured what is needed."""
        if math.isfinite(self._limit) and not self._reserve:
            self._reserve = _UNMEASURED_RESERVE * self._limit

    @contextmanager
    def reserving(self, times: float = 1) -> Iterator[None]:
        """Keep back so many times as long as a block takes, to run it once more at the end."""
        start = self.elapsed
        yield
        self._reserve = times * (self.elapsed - start)

    def report(self, gap: float, steps: int, steps_to_go: float) -> None:
        """Pass on the gap after so many steps of a method. The last ones set the pace."""
        if self._report is None:
            return
        now = self.elapsed
        seconds_per_step = (now - self._time_of_report) / max(steps - self._steps_at_report, 1)
        self._steps_at_report = steps
        self._time_of_report = now
        self._report(gap, steps_to_go * seconds_per_step)
