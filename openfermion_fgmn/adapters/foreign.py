"""Recognise foreign objects without importing their libraries."""

from typing import Any

import numpy as np
import scipy.sparse

from ..limits import require_memory


def is_a(obj: object, library: str, *names: str) -> bool:
    """Return whether ``obj`` is an instance of one of a library's classes."""
    return any(
        cls.__name__ in names and cls.__module__.split(".")[0] == library
        for cls in type(obj).__mro__
    )


def is_array(obj: object) -> bool:
    """Return whether ``obj`` is a bare array, whose bit order no library has fixed."""
    return isinstance(obj, np.ndarray | list | tuple) or scipy.sparse.issparse(obj)


def to_array(obj: Any, name: str) -> np.ndarray:
    """Return a numeric array, which may share memory with ``obj``."""
    if scipy.sparse.issparse(obj):
        n_bytes = 64 * int(np.prod(obj.shape, dtype=object))
        require_memory(n_bytes, f"The dense form of {name}", "Pass a vector or a reduced state.")
        obj = obj.toarray()
    try:
        array = np.asarray(obj)
    except ValueError as error:
        raise ValueError(f"{name} is no regular array: its rows must be equally long.") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, but holds {array.dtype}. Convert it first.")
    return array.astype(np.result_type(array, float), copy=False)
