"""How many more steps the first-order method will need."""

import math

_PATIENCE = 5  # ramps within which the gap must fall
_PROGRESS = 0.8  # to this fraction
_LEAST_RAMPS = 3  # before their own pace is trusted
_LEAST_DIGITS = 0.05  # counted as gained, so that the pace is finite
_TINY = 1e-300  # keeps the logarithm of a gap finite


class Forecast:
    """The least gaps that the ramps have reached on one set of cuts.

    Args:
        steps_per_digit: The pace to assume at first.
    """

    def __init__(self, steps_per_digit: float) -> None:
        self._assumed_pace = steps_per_digit
        self._steps: list[int] = []
        self._gaps: list[float] = []

    def note(self, n_steps: int, gap: float) -> None:
        """Take the gap after a ramp, and the steps so far."""
        self._steps.append(n_steps)
        self._gaps.append(max(min([gap, *self._gaps]), _TINY))

    def has_stalled(self, n_ramps: int = _PATIENCE) -> bool:
        """Return whether so many ramps have hardly lowered the gap."""
        return len(self._gaps) > n_ramps and self._gaps[-1] > _PROGRESS * self._gaps[-1 - n_ramps]

    def steps_between(self, gap: float, wanted: float) -> float:
        """Extrapolate at a constant pace for each digit. Infinity says that the gap has stalled."""
        if self.has_stalled():
            return math.inf
        digits_to_go = max(math.log10(max(gap, _TINY) / wanted), 0)
        n_ramps = len(self._gaps)
        if n_ramps < _LEAST_RAMPS:
            return self._assumed_pace * digits_to_go
        # The later half says most about what is to come.
        since = min(n_ramps // 2, n_ramps - _LEAST_RAMPS)
        steps_taken = self._steps[-1] - self._steps[since]
        digits_gained = max(math.log10(self._gaps[since] / self._gaps[-1]), _LEAST_DIGITS)
        return steps_taken * digits_to_go / digits_gained
