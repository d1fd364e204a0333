"""One row of a sweep or a scan, and the warnings and assumptions that belong to it."""

import builtins
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import errors
from ..assumptions import ROUGH_STATE, Assumptions, Overheard, carried_by, merged, overhearing
from ..errors import ConvergenceWarning, InterruptedWarning, collected_warnings, warn
from ..results.bound_result import Bound
from ..results.face import confidence_text
from .signatures import Signature

Caught = list[tuple[type[Warning], str]]

BEYOND_DMRG = 1e-4  # more than two runs of a converged DMRG differ by
_NARROW = 1e-6  # the ends of two converged solves of one state may differ by so much
_EARLIER = "In the run that solved this state: "


@dataclass(frozen=True)
class Row:
    """The outcome at one value, or for one choice of parties.

    Attributes:
        converged: Whether the measure reached its tolerance.
        state_converged: Whether DMRG or an evolution did, if the state came from one.
        warnings: Each as "Category: message".
        n_of_state: How many of the warnings, and of the assumptions, came before the measure.
        seconds: How long a check of this row takes, where that is worth a warning.
        signature: What tells its state from others, if it is for a checkpoint.
        sketch: The weaker signature of a checkpoint of version 1 or 2.
    """

    lower: float = math.nan
    upper: float = math.nan
    converged: bool = False
    state_converged: bool = True
    error: str | None = None
    warnings: tuple[str, ...] = ()
    assumptions: Assumptions = ()
    n_of_state: tuple[int, int] = (0, 0)
    seconds: float = field(default=0.0, compare=False)
    signature: Signature | None = None
    sketch: Signature | None = None

    def noting(self, caught: Caught, *sentences: str) -> "Row":
        """Return the row with more warnings and assumptions. Ctrl-C in a solve ends the loop."""
        if any(category is InterruptedWarning for category, _ in caught):
            raise KeyboardInterrupt
        relevant = [
            (category, message)
            for category, message in caught
            if not issubclass(category, DeprecationWarning | PendingDeprecationWarning)
        ]
        warnings = (f"{category.__name__}: {message}" for category, message in relevant)
        warned = (f"Warning: {message}" for _, message in relevant)
        return replace(
            self,
            state_converged=self.state_converged and ROUGH_STATE not in sentences,
            warnings=merged(self.warnings, warnings),
            assumptions=merged(self.assumptions, sentences, warned),
        )

    def with_result(self, result: Any, caught: Caught) -> "Row":
        """Return the row with what its measure returned: a bracket, a bound or a plain number."""
        if hasattr(result, "lower"):
            lower, upper = result.lower, getattr(result, "upper", math.inf)
        elif hasattr(result, "__float__"):
            lower = upper = result
        else:
            raise TypeError(
                f"the measure returned a {type(result).__name__}, which is no number and has no "
                "lower end. Wrap it in a function that returns one of its numbers."
            )
        converged = has_converged(result, caught)
        measured = replace(self, lower=float(lower), upper=float(upper), converged=converged)
        sentences = list(carried_by(result))
        if isinstance(result, Bound) and result.confidence < 1:  # a table has no column for it
            confidence = confidence_text(result.confidence)
            sentences.append(f"The bound of a single row holds at confidence {confidence}.")
        return measured.noting(caught, *sentences)

    def with_bracket_of(self, stored: "Row") -> "Row":
        """Return the row of a state that has been solved before.

        This run may have loaded it from a file, so what was said of it then is kept too.
        """
        n_warnings, n_assumptions = stored.n_of_state
        of_state_then = stored.assumptions[:n_assumptions]
        earlier = [_EARLIER + said for said in of_state_then if said not in self.assumptions]
        return replace(
            stored,
            state_converged=self.state_converged and stored.state_converged,
            warnings=merged(self.warnings, stored.warnings[n_warnings:]),
            assumptions=merged(self.assumptions, earlier, stored.assumptions[n_assumptions:]),
            n_of_state=(len(self.warnings), len(self.assumptions)),
        )

    def overlaps(self, other: "Row") -> bool:
        """Return whether two brackets could be of one value."""
        return self.lower <= other.upper and other.lower <= self.upper

    def distance_to(self, other: "Row") -> float:
        """Return how far apart two outcomes of one measure are, beyond what its solver explains.

        Wide brackets overlap whatever their states, as those of two bounds from data do. So their
        ends are compared too.
        """
        if math.isnan(self.lower) or math.isnan(other.lower):
            return 0.0 if math.isnan(self.lower) and math.isnan(other.lower) else math.inf
        gaps = [_excess(self.lower, other.upper), _excess(other.lower, self.upper)]
        for mine, theirs in ((self.lower, other.lower), (self.upper, other.upper)):
            gaps += [_excess(mine, theirs + _NARROW), _excess(theirs, mine + _NARROW)]
        return max(gaps)

    def warn_again(self) -> None:
        """Give the row's warnings in this process."""
        for text in self.warnings:
            name, _, message = text.partition(": ")
            category = getattr(errors, name, getattr(builtins, name, None))
            if isinstance(category, type) and issubclass(category, Warning):
                warn(message, category)
            else:
                warn(text)


def _excess(value: float, limit: float) -> float:
    """Return by how much a value exceeds a limit. Either may be infinite."""
    return value - limit if value > limit else 0.0


def has_converged(outcome: Any, caught: Caught) -> bool:
    """Return what a state or a result says. An array or a number has only its warnings to tell."""
    flag = getattr(outcome, "converged", None)
    if flag is not None:
        return bool(np.all(flag))
    return not any(issubclass(category, ConvergenceWarning) for category, _ in caught)


@contextmanager
def gathering() -> Iterator[tuple[Caught, Overheard]]:
    """Gather the warnings and the assumptions of a block, so that they go to one row alone."""
    with collected_warnings() as caught, overhearing() as noted:
        yield caught, noted
