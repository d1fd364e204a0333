"""The clock and the progress of one solve."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
        """Seconds left."""
        return self._limit - self._reserve - self.elapsed

    def check(self) -> None:
        """Raise `OutOfTimeError` once the limit has passed."""
        if self.remaining <= 0:
            raise OutOfTimeError

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Let the time limit or Ctrl-C end a block quietly.

        Ctrl-C passes through in the first second, so that it can stop a loop of quick solves.
        """
        try:
            yield
        except OutOfTimeError:
            self.timed_out = True
        except KeyboardInterrupt:
            if self.elapsed < 1:
                raise
            self.interrupted = True

    @contextmanager
    def reserving(self) -> Iterator[None]:
        """Keep back as much time as a block takes, to run it once more at the end."""
        start = self.elapsed
        yield
        self._reserve = self.elapsed - start

    def report(self, gap: float, steps: int, steps_to_go: float) -> None:
        """Pass on the gap after so many steps of a method. The last ones set the pace."""
        if self._report is None:
            return
        now = self.elapsed
        seconds_per_step = (now - self._time_of_report) / max(steps - self._steps_at_report, 1)
        self._steps_at_report = steps
        self._time_of_report = now
        self._report(gap, steps_to_go * seconds_per_step)
