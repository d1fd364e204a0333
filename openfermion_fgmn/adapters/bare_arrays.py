"""Bare arrays: NumPy's and SciPy's, lists, pandas' tables, and all else that NumPy can read."""

import re
from collections.abc import Sequence
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse

from ..fock.majorana_matrices import from_matrix
from ..fock.occupation_basis import count_modes
from ..limits import require_memory
from .foreign import is_a
from .readings import Hints, OperatorReading, StateReading, in_array, number

MATRIX_OF_A_SECTOR = (
    "A matrix on one sector, as QuSpin, PySCF and ffsim make, cannot be read: take the mean in "
    "that library, or write the operator as a FermionOperator."
)
_MAX_KET_LENGTH = 40  # no table over so many modes fits in memory, so longer labels are no kets
_KET = re.compile(r"[|<\u27e8]?\s*([01]+)\s*[>|\u27e9]?")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")  # a label such as 3 or n3


def as_given(obj: Any, name: str) -> np.ndarray:
    """Return a numeric array of the object's own dtype, which may share its memory."""
    if scipy.sparse.issparse(obj):
        n_bytes = 64 * prod(map(int, obj.shape))  # four complex copies
        require_memory(n_bytes, f"The dense form of {name}", "Pass a vector or a reduced state.")
        obj = obj.toarray()
    elif isinstance(shape := getattr(obj, "shape", None), tuple):  # a lazy array has it too
        _require_room(shape, name)
    try:
        array = np.asarray(obj) if isinstance(obj, np.matrix) else np.asanyarray(obj)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of different lengths. Make them equally long."
        ) from error
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked entries. Fill them in.")
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, but holds {array.dtype}. Convert it first.")
    return array


def _require_room(shape: tuple[Any, ...], name: str) -> None:
    """Refuse an array that is on disk or broadcast, if no copy of it fits in memory."""
    if all(isinstance(length, Integral) for length in shape):
        what = f"A copy of {name}, of shape {shape},"
        require_memory(8 * prod(map(int, shape)), what, "Pass a smaller part of it.")


def to_array(obj: Any, name: str) -> np.ndarray:
    """Return a plain array in double precision, which may share memory with ``obj``."""
    array = as_given(obj, name)
    return np.asarray(array, complex if np.iscomplexobj(array) else float)


def require_modes_in_order(obj: Any, name: str, *, n_axes: int) -> None:
    """Refuse a pandas table whose last axes are read by position, but numbered in another order."""
    if not is_a(obj, "pandas", "DataFrame", "Series"):
        return
    for axis in obj.axes[-n_axes:]:
        matches = [match for label in axis if (match := _NUMBERED.fullmatch(str(label)))]
        is_one_series = len(matches) == len(axis) and len({match[1] for match in matches}) == 1
        numbers = [int(match[2]) for match in matches]
        if is_one_series and numbers != sorted(numbers):
            raise ValueError(
                f"the labels {list(axis[:12])} of {name} are out of order, which is ambiguous. "
                "Sort them by their numbers, or pass table.to_numpy() to read them as they stand."
            )


def ket_positions(labels: Sequence[Any]) -> tuple[list[int], int] | None:
    """Return the index of each label such as "010" or "|010>", and the size of their space."""
    matches = [_KET.fullmatch(label) if isinstance(label, str) else None for label in labels]
    bit_strings = [match[1] for match in matches if match]
    lengths = set(map(len, bit_strings))
    are_distinct_kets = len(set(bit_strings)) == len(labels)
    if not are_distinct_kets or len(lengths) != 1:
        return None
    (n_modes,) = lengths
    if n_modes > _MAX_KET_LENGTH:
        return None
    return [int(bits, 2) for bits in bit_strings], 1 << n_modes


def by_kets(array: np.ndarray, labels: Sequence[Sequence[Any]]) -> np.ndarray:
    """Put a table's rows and columns where their ket labels say. Kets that it lacks get zeros."""
    placements = [ket_positions(axis) if len(axis) > 1 else None for axis in labels]
    if not any(placements):
        return array
    if array.ndim == 2 and array.shape[0] == array.shape[1]:  # one labelled axis serves for both
        of_rows, of_columns = placements
        placements = [of_rows or of_columns, of_columns or of_rows]
    positions_by_axis = []
    shape = []
    for placement, length in zip(placements, array.shape, strict=True):
        positions, size = placement or (list(range(length)), length)
        positions_by_axis.append(positions)
        shape.append(size)
    require_memory(16 * prod(shape), "The table's full space", "Use fewer modes.")
    full = np.zeros(shape, array.dtype)
    full[np.ix_(*positions_by_axis)] = array
    return full


def _as_ket(label: Any) -> Any:
    """Write the occupations of a MultiIndex as a ket."""
    is_ket = isinstance(label, tuple) and set(label) <= {0, 1}
    return "".join(str(int(bit)) for bit in label) if is_ket else label


def state_array(obj: Any) -> np.ndarray:
    """Return the array of a state, with a pandas table's labels taken into account."""
    array = as_given(obj, "the state")
    if not is_a(obj, "pandas", "DataFrame", "Series"):
        return array
    labels = [list(map(_as_ket, axis)) for axis in obj.axes]
    for axis in labels:
        if all(isinstance(label, int | tuple) for label in axis) and axis != sorted(axis):
            raise ValueError(
                f"the table's labels {axis[:8]} are out of order, which is ambiguous. Call "
                "sort_index on both axes, or pass table.to_numpy()."
            )
    return by_kets(array, labels)


def read_state(obj: Any, hints: Hints) -> StateReading:
    """Return a vector or density matrix whose first factor is the most significant."""
    return in_array(state_array(obj))


def square_matrix(op: Any) -> np.ndarray:
    """Return an operator on some modes as a checked array."""
    array = to_array(op, "the operator")
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"the operator has shape {array.shape}. Pass a square matrix.")
    if len(array).bit_count() != 1:
        raise ValueError(
            f"the operator has size {len(array)}, which is no power of two. {MATRIX_OF_A_SECTOR}"
        )
    count_modes(len(array))  # refuses a matrix on no mode
    number(array.sum())  # refuses NaN and infinity
    return array


def read_operator(op: Any) -> OperatorReading:
    """Return the operator of a matrix."""
    matrix = square_matrix(op)
    return OperatorReading(
        from_matrix(matrix), count_modes(len(matrix)), "matrix", fixed_width=True
    )
