"""Bare arrays: NumPy's and SciPy's, lists, pandas' tables, and all else that NumPy can read."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ..fock.basis import count_modes
from ..fock.matrices import from_matrix
from ..limits import require_memory
from .foreign import is_a
from .readings import Hints, OperatorReading, StateReading, in_array, number

_KET = re.compile(r"[|<\u27e8]?\s*([01]+)\s*[>|\u27e9]?")


def as_given(obj: Any, name: str) -> np.ndarray:
    """Return a numeric array of the object's own dtype, which may share its memory."""
    if scipy.sparse.issparse(obj):
        n_bytes = 64 * int(np.prod(obj.shape, dtype=object))
        require_memory(n_bytes, f"The dense form of {name}", "Pass a vector or a reduced state.")
        obj = obj.toarray()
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


def to_array(obj: Any, name: str) -> np.ndarray:
    """Return a plain array in double precision, which may share memory with ``obj``."""
    array = as_given(obj, name)
    return np.asarray(array, complex if np.iscomplexobj(array) else float)


def ket_positions(labels: Sequence[Any]) -> tuple[list[int], int] | None:
    """Return the index of each label such as "010" or "|010>", and the size of their space."""
    kets = [_KET.fullmatch(label) if isinstance(label, str) else None for label in labels]
    bits = [ket[1] for ket in kets if ket]
    if len(set(bits)) != len(labels) or len(set(map(len, bits))) != 1 or len(bits[0]) > 40:
        return None
    return [int(ket, 2) for ket in bits], 1 << len(bits[0])


def by_kets(array: np.ndarray, labels: Sequence[Sequence[Any]]) -> np.ndarray:
    """Put a table's rows and columns where their ket labels say. Kets that it lacks get zeros."""
    found = [ket_positions(own) if len(own) > 1 else None for own in labels]
    if not any(found):
        return array
    if array.ndim == 2 and array.shape[0] == array.shape[1]:
        found = [found[0] or found[1], found[1] or found[0]]
    places = [
        own or (list(range(size)), size) for own, size in zip(found, array.shape, strict=True)
    ]
    shape = [size for _, size in places]
    require_memory(16 * np.prod(shape, dtype=object), "The table's full space", "Use fewer modes.")
    full = np.zeros(shape, array.dtype)
    full[np.ix_(*(positions for positions, _ in places))] = array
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
    for own in labels:
        if all(isinstance(label, int | tuple) for label in own) and own != sorted(own):
            raise ValueError(
                f"the table's labels {own[:8]} are out of order, which is ambiguous. Call "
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
    count_modes(len(array))
    number(array.sum())
    return array


def read_operator(op: Any) -> OperatorReading:
    """Return the operator of a matrix."""
    matrix = square_matrix(op)
    return OperatorReading(from_matrix(matrix), count_modes(len(matrix)), "matrix", True)
