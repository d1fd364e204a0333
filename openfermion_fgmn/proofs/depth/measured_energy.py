"""A measured energy, and the highest true energy that its errors allow."""

import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..values.errors import ErrorBars


@dataclass(frozen=True, eq=False)
class MeasuredEnergy:
    """An energy with its errors.

    Attributes:
        value: The energy as it was given.
        errors: Those of this one value.
        confidence: The probability with which `highest` holds, if the errors are statistical.
    """

    value: float
    errors: ErrorBars
    confidence: float

    def highest(self) -> float:
        """Return an upper limit on the true energy."""
        checks.require_true(0 < self.confidence < 1, "the confidence must be a probability")
        risk = 1 - self.confidence
        if self.errors.stds is not None:
            # Only one side matters, and it has half of the risk of a symmetric interval.
            risk = min(2 * risk, 1)
        (half_width,) = self.errors.half_widths(risk, np.array([True]))
        checks.require_true(
            math.isfinite(self.value) and 0 <= self.errors.margins[0] <= half_width,
            "the energy must be finite, and its errors not negative",
        )
        return self.value + float(half_width)
