"""How much rounding an input has: what to forgive in it, and how far it may be from the truth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ROUNDING = 1e-6  # an input in double precision that is this close to a state counts as one
NOTICEABLE = 1e-7  # an error that the default tolerance of a solve resolves
OF_ARITHMETIC = 1e-13  # the most that a calculation in double precision usually leaves
_DOUBLE = 1e-15  # an error below this is that of double precision itself
_LOPSIDED = 8  # how much further than outwards chance may move a rounded spectrum inwards


@dataclass(frozen=True)
class Precision:
    """How far the state that is held may lie from the one that was meant.

    The default is that of a vector in double precision.

    Attributes:
        distance: A bound on the trace norm of their difference.
        pure: Whether both are known to be pure, because a vector was given.
        tolerance: The largest defect of the whole, such as an eigenvalue, that counts as rounding.
        of_entry: The same for one entry.
        is_simulated: Whether the distance comes of simulating a circuit, and not of given digits.
    """

    distance: float = 2e-15
    pure: bool = True
    tolerance: float = ROUNDING
    of_entry: float = ROUNDING
    is_simulated: bool = False

    def widened(self, distance: float) -> "Precision":
        """Return the precision after a further change of that size in the trace norm."""
        return replace(self, distance=self.distance + float(distance))


class Rounded(np.ndarray):
    """An array that was written with few digits. Arithmetic on it gives a plain array.

    Attributes:
        error: The most that rounding has changed an entry.
        assumptions: How it was read, for the results that come of it.
    """

    error: float = 0.0
    assumptions: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: np.ndarray, error: float, assumptions: tuple[str, ...] = ()) -> np.ndarray:
        """Mark an array, unless its error is that of double precision and nothing was assumed."""
        error = error if error >= _DOUBLE else 0.0
        if not error and not assumptions:
            return np.asarray(array)
        marked = array.view(cls)
        marked.error = error
        marked.assumptions = assumptions
        return marked

    def __array_finalize__(self, source: Any) -> None:
        self.error = getattr(source, "error", 0.0)
        self.assumptions = getattr(source, "assumptions", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> Any:
        return Rounded.of, (np.asarray(self), self.error, self.assumptions)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def precision_of(array: np.ndarray) -> Precision:
    """Return the precision of a vector or matrix, from its digits or its dtype."""
    is_vector = array.size in array.shape
    entry_error = getattr(array, "error", 0.0)
    n_numbers = array.size * (2 if np.iscomplexobj(array) else 1)
    error_norm = float(entry_error * np.sqrt(n_numbers))  # in the 2-norm
    # The trace norm is at most twice that for pure states, and root(size) times that for others.
    distance = error_norm * (2 if is_vector else np.sqrt(len(array)))

    epsilon = float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else 0.0
    if epsilon > _DOUBLE:
        distance += 32 * epsilon
    # A simulation in single precision gathers the rounding of many steps.
    forgiven = max(ROUNDING, float(np.sqrt(epsilon)))
    precision = Precision(
        pure=is_vector, tolerance=forgiven + error_norm, of_entry=forgiven + 3 * entry_error
    )
    return precision.widened(distance)


def is_pure_but_for_rounding(deficit: float, overshoot: float) -> bool:
    """Return whether rounding explains why a state is not quite pure.

    Rounding moves the spectrum of a pure state both ways: into the states by ``deficit``, and out
    of them by ``overshoot``. True mixing does only the first.
    """
    return deficit <= _LOPSIDED * overshoot
