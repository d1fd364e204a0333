"""Match observables to values by their shapes, never by their number alone."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...adapters.foreign import is_a
from ...adapters.table import row_of
from ...errors import warn
from ...remedies import option
from .error_bars import squeezed

Shape = tuple[int, ...]


def matched(observables: Any, shapes: Sequence[Shape], *, from_estimator: bool) -> list[Any]:
    """Return one observable for each value, given the shape of each PUB or of the plain values."""
    is_plain_sum = is_a(observables, "qiskit", "SparsePauliOp") and not from_estimator
    if is_plain_sum and squeezed(shapes[0]) == (len(observables),):
        warn(
            f"the observables are one sum of {len(observables)} terms, with as many values. Each "
            "term was given one. If that is meant, pass list(observables); values of the whole "
            "sum at several parameters need one call each."
        )
        return list(observables)

    tree = _nested(observables)
    flat, shape = _flattened(tree)
    n_values = sum(int(np.prod(pub_shape)) for pub_shape in shapes)
    if len(shapes) == 1:
        fits = bool(flat) and shape is not None and squeezed(shape) == squeezed(shapes[0])
    else:
        pubs_are_rows = all(len(squeezed(pub_shape)) <= 1 for pub_shape in shapes)
        fits = _has_entry_for_each(tree, shapes) or (pubs_are_rows and shape == (n_values,))
    if fits:
        return flat

    described = "ragged" if shape is None else f"of shape {shape}"
    remedy = "Pass one value for each, in the same shape."
    if from_estimator:
        remedy = (
            "Pass the observables as the PUBs had them; a SparsePauliOp is one sum. Each point of "
            f"a parameter sweep is another state: pick one with {option('index')}."
        )
    raise ValueError(
        f"there are {len(flat)} observables and {n_values} values: the observables are "
        f"{described}, and the values of shape {' and '.join(map(str, shapes))}. {remedy}"
    )


def _has_entry_for_each(tree: Any, shapes: Sequence[Shape]) -> bool:
    """Return whether the observables are a list with one entry for each PUB, in its shape."""
    if not isinstance(tree, list) or len(tree) != len(shapes):
        return False
    entry_shapes = [squeezed(shape) for _, shape in map(_flattened, tree) if shape is not None]
    return entry_shapes == list(map(squeezed, shapes))


def _nested(observables: Any) -> Any:
    """Return containers as nested lists, and each single observable as it is."""
    if is_a(observables, "qiskit", "ObservablesArray"):
        observables = observables.tolist()
    if isinstance(observables, str | dict | np.matrix):
        return observables
    if isinstance(observables, np.ndarray) and observables.dtype.kind in "OU":
        return _nested(observables.tolist())
    if isinstance(observables, list | tuple | np.ndarray):
        if len(observables) and all(map(_is_row_of_numbers, observables)):
            return np.asarray(observables)  # one matrix
        return [_nested(entry) for entry in observables]
    if row_of(observables).operator and not is_a(observables, "pandas", "Series"):
        return observables
    if isinstance(observables, Iterable) or hasattr(observables, "__getitem__"):
        return _nested(list(observables))
    return observables  # which will be refused by name


def _is_row_of_numbers(entry: Any) -> bool:
    if not isinstance(entry, list | tuple | np.ndarray):
        return False
    return len(entry) == 0 or isinstance(entry[0], numbers.Number)


def _flattened(tree: Any) -> tuple[list[Any], Shape | None]:
    """Return the observables in order, and their shape; None if the lists are ragged."""
    if not isinstance(tree, list):
        return [tree], ()
    if not tree:
        return [], (0,)
    branches = list(map(_flattened, tree))
    flat = [observable for observables, _ in branches for observable in observables]
    branch_shapes = {shape for _, shape in branches}
    common_shape = branch_shapes.pop() if len(branch_shapes) == 1 else None
    return flat, None if common_shape is None else (len(tree), *common_shape)
