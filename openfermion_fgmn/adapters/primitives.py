"""The results of Qiskit's EstimatorV2 and SamplerV2."""

import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .foreign import is_a


@dataclass(frozen=True, eq=False)
class Estimates:
    """For each value: the reported error, the precision asked for, and the shots (0 if unknown)."""

    values: np.ndarray
    stds: np.ndarray
    precision: np.ndarray
    shots: np.ndarray


def is_result(obj: object) -> bool:
    """Return whether ``obj`` is a primitive's result, or that of one of its PUBs."""
    return is_a(obj, "qiskit", "PrimitiveResult", "PubResult")


def read_estimates(result: Any) -> Estimates:
    """Return the values of all PUBs, in order. Qiskit reports a std of 0 for many inexact ones."""
    columns = []
    for pub in result if is_a(result, "qiskit", "PrimitiveResult") else [result]:
        if "evs" not in pub.data:
            raise TypeError(
                "this result holds no expectation values. For counts use witness_from_counts."
            )
        notes = [pub.metadata.get(key) or 0 for key in ("target_precision", "shots")]
        parts = np.broadcast_arrays(pub.data.evs, getattr(pub.data, "stds", 0), *notes)
        columns.append(np.array([np.ravel(part) for part in parts], float))
    return Estimates(*np.hstack(columns))


def read_counts(counts: Any, name: str) -> Counter[str]:
    """Return a dictionary of counts or a BitArray as counts of plain bit strings."""
    if is_a(counts, "qiskit", "BitArray"):
        if counts.size != 1:
            raise ValueError(
                f"the BitArray of {name} has shape {counts.shape}: it pools several parameter "
                "values. Index the one you want."
            )
        counts = counts.get_counts()
    if not isinstance(counts, Mapping):
        raise TypeError(
            f"the counts of {name} must be a dictionary or a BitArray, not {type(counts).__name__}."
        )
    plain: Counter[str] = Counter()
    for outcome, count in counts.items():
        if not isinstance(outcome, str) or outcome.strip("01 "):
            raise ValueError(f'{name} has the outcome {outcome!r}. Use bit strings, such as "010".')
        is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
        if not is_number or not 0 <= count < 1e15 or count % 1:
            raise ValueError(
                f"{name} has the count {count!r} for {outcome!r}. Counts are whole numbers of "
                "shots, not frequencies or mitigated values."
            )
        plain[outcome.replace(" ", "")] += int(count)
    return plain
