"""The work of one point, as it is sent to a worker."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InterruptedWarning, collected_warnings
from ..inputs.parties import read_system

_MAX_SKETCHED = 1024  # the largest matrix of which a sketch is kept


@dataclass(frozen=True)
class Point:
    """The outcome at one value. A sketch is a few numbers that tell its state from others."""

    lower: float = math.nan
    upper: float = math.nan
    converged: bool = False
    sketch: tuple[float, ...] | None = None
    error: str | None = None
    warnings: Sequence[str] = ()  # each as "Category: message"


@dataclass(frozen=True, eq=False)
class Task:
    """A family of states, and what to compute on each."""

    family: Callable[[Any], Any]
    parties: Any
    measure: Callable[..., Any]
    options: dict[str, Any]
    sketched: bool

    def __call__(self, value: Any) -> Point:
        """Compute one point."""
        return self.solve(value)[0]

    def solve(self, value: Any) -> tuple[Point, Any]:
        """Return one point, and the measure's own result."""
        with collected_warnings() as caught:
            state = self.family(value)
            result = self.measure(state, self.parties, **self.options)
        return self.point(state, result, caught), result

    def point(self, state: Any, result: Any, caught: list[tuple[type[Warning], str]]) -> Point:
        """Return the point of a result and its warnings."""
        if any(category is InterruptedWarning for category, _ in caught):
            raise KeyboardInterrupt
        notes = dict.fromkeys(
            f"{category.__name__}: {message}"
            for category, message in caught
            if not issubclass(category, DeprecationWarning | PendingDeprecationWarning)
        )
        if hasattr(result, "lower"):
            bounds = result.lower, getattr(result, "upper", math.inf), result.converged
        else:
            bounds = float(result), float(result), True
        return Point(*bounds, self.sketch(state) if self.sketched else None, None, tuple(notes))

    def sketch(self, state: Any) -> tuple[float, ...] | None:
        """Return a few generic matrix elements of the parties' state, where that is cheap."""
        try:
            with collected_warnings():  # the measure has given them already
                system = read_system(
                    state, self.parties, fermionic=False, dims=self.options.get("dims")
                )
        except (TypeError, ValueError):  # the caller's own measure may take anything
            return None
        if (size := system.partition.dimension) > _MAX_SKETCHED:
            return None
        probes = np.exp(1j * np.outer([1, 2, 3, 5], np.arange(1, size + 1) ** 1.5))
        return tuple(np.vecdot(probes, probes @ system.state.matrix()).real.tolist())
