"""Match observables to values by their shapes, never by their number alone."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...adapters.foreign import is_a
from ...adapters.table import row_of
from ...errors import warn
from .error_bars import squeezed

Shape = tuple[int, ...]


def matched(observables: Any, shapes: Sequence[Shape], *, from_estimator: bool) -> list[Any]:
    """Return one observable for each value, given the shape of each PUB or of the plain values."""
    one_sum = is_a(observables, "qiskit", "SparsePauliOp") and not from_estimator
    if one_sum and squeezed(shapes[0]) == (len(observables),):
        warn(
            f"the observables are one sum of {len(observables)} terms, with as many values. Each "
            "term was given one. If that is meant, pass list(observables); values of the whole "
            "sum at several parameters need one call each."
        )
        return list(observables)
    tree = _nested(observables)
    flat, shape = _flattened(tree)
    if len(shapes) == 1 and shape is not None and squeezed(shape) == squeezed(shapes[0]) and flat:
        return flat
    if isinstance(tree, list) and len(tree) == len(shapes) > 1:  # one entry for each PUB
        by_pub = [squeezed(own) for _, own in map(_flattened, tree) if own is not None]
        if by_pub == list(map(squeezed, shapes)):
            return flat
    count = sum(int(np.prod(own)) for own in shapes)
    in_a_row = all(len(squeezed(own)) <= 1 for own in shapes)
    if len(shapes) > 1 and in_a_row and shape == (count,):
        return flat

    have = "ragged" if shape is None else f"of shape {shape}"
    remedy = "Pass one value for each, in the same shape."
    if from_estimator:
        remedy = (
            "Pass the observables as the PUBs had them; a SparsePauliOp is one sum. Each point of "
            "a parameter sweep is another state: pick one with index=."
        )
    raise ValueError(
        f"there are {len(flat)} observables and {count} values: the observables are {have}, and "
        f"the values of shape {' and '.join(map(str, shapes))}. {remedy}"
    )


def _nested(observables: Any) -> Any:
    """Return containers as nested lists, and each single observable as it is."""
    if is_a(observables, "qiskit", "ObservablesArray"):
        observables = observables.tolist()
    if isinstance(observables, str | dict | np.matrix):
        return observables
    if isinstance(observables, np.ndarray) and observables.dtype.kind in "OU":
        return _nested(observables.tolist())
    if isinstance(observables, list | tuple | np.ndarray):
        if all(map(_is_row, observables)) and len(observables):
            return np.asarray(observables)  # one matrix
        return [_nested(item) for item in observables]
    if row_of(observables).operator and not is_a(observables, "pandas", "Series"):
        return observables
    if isinstance(observables, Iterable) or hasattr(observables, "__getitem__"):
        return _nested(list(observables))
    return observables  # which will be refused by name


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and all(
        isinstance(entry, numbers.Number) for entry in item[:1]
    )


def _flattened(tree: Any) -> tuple[list[Any], Shape | None]:
    """Return the observables in order, and their shape; None if the lists are ragged."""
    if not isinstance(tree, list):
        return [tree], ()
    branches = list(map(_flattened, tree))
    flat, shapes = [op for own, _ in branches for op in own], {shape for _, shape in branches}
    inner = shapes.pop() if len(shapes) == 1 else None if shapes else ()
    return flat, None if inner is None else (len(tree), *inner)
