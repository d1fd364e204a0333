"""How much rounding an input has: what to forgive in it, and how far it may be from the truth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ROUNDING = 1e-6  # an input in double precision that is this close to a state counts as one


@dataclass(frozen=True)
class Precision:
    """How far the state that is held may lie from the one that was meant.

    The default is that of a vector in double precision.

    Attributes:
        distance: A bound on the trace norm of their difference.
        pure: Whether both are known to be pure, because a vector was given.
        tolerance: The largest defect of the whole, such as an eigenvalue, that counts as rounding.
        of_entry: The same for one entry.
    """

    distance: float = 2e-15
    pure: bool = True
    tolerance: float = ROUNDING
    of_entry: float = ROUNDING

    def widened(self, distance: float) -> "Precision":
        """Return the precision after a further change of that size in the trace norm."""
        return replace(self, distance=self.distance + float(distance))


class Rounded(np.ndarray):
    """An array that was written with few digits. Arithmetic on it gives a plain array.

    Attributes:
        error: The most that rounding has changed an entry.
    """

    error: float = 0.0

    @classmethod
    def of(cls, array: np.ndarray, error: float) -> np.ndarray:
        """Mark an array, unless its error is that of double precision."""
        if error < 1e-15:
            return np.asarray(array)
        marked = array.view(cls)
        marked.error = error
        return marked

    def __array_finalize__(self, source: Any) -> None:
        self.error = getattr(source, "error", 0.0)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> Any:
        return Rounded.of, (np.asarray(self), self.error)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def precision_of(array: np.ndarray) -> Precision:
    """Return the precision of a vector or matrix, from its digits or its dtype."""
    pure, error = array.size in array.shape, getattr(array, "error", 0.0)
    eps = float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else 0.0
    written = error * np.sqrt(array.size * (1 + np.iscomplexobj(array)))  # in the 2-norm
    # A simulation in single precision gathers the rounding of many steps.
    least = max(ROUNDING, float(np.sqrt(eps)))
    tolerance, of_entry = least + float(written), least + 3 * error
    distance = written * (2 if pure else np.sqrt(len(array))) + (32 * eps if eps > 1e-15 else 0)
    return Precision(pure=pure, tolerance=tolerance, of_entry=of_entry).widened(distance)
