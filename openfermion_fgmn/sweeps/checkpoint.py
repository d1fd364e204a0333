"""A log of finished points that survives being killed.

Format 2 is JSON lines: a header with "format", "version", "sweep", "family" and "measure", then one
line for each point with "index", "lower", "upper", "converged", "sketch" and any "warnings".
Format 1 has no "measure" and no "warnings".
"""

import hashlib
import json
import numbers
import os
import secrets
import types
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..disk import PathLike, atomically
from .task import Point, Task

_FORMAT, _VERSION = "openfermion_fgmn sweep", 2


class Checkpoint:
    """The finished points of one sweep. Opening it refuses the log of any other."""

    def __init__(self, path: PathLike, task: Task, values: list[Any]) -> None:
        self._path = Path(path)
        options = {key: value for key, value in task.options.items() if key != "progress"}
        settings = _plain([values, task.parties, task.measure, options])
        sweep = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            "sweep": sweep,
            "family": _fingerprint(task.family),
            "measure": None if _is_ours(task.measure) else _fingerprint(task.measure),
        }
        self.points: dict[int, Point] = {}
        if self._path.exists() and self._path.stat().st_size:
            stored = self._read()
            if stored["sweep"] != sweep:
                raise self._foreign("its values, parties, measure or options differ")
            if stored["family"] != header["family"]:
                self._compare_states(task, values)
            if stored.get("measure") != header["measure"]:
                self._compare_measures(task, values)
        # Writing it anew drops a line that a kill has torn.
        with atomically(self._path) as file:
            file.write(json.dumps(header).encode() + b"\n")
            file.writelines(_line(index, point) for index, point in self.points.items())

    def _read(self) -> dict[str, Any]:
        *lines, _ = self._path.read_bytes().split(b"\n")
        try:
            header: dict[str, Any] = json.loads(lines[0])
            if header["format"] != _FORMAT or not {"sweep", "family"} <= set(header):
                raise KeyError("format")
            if header["version"] in (1, _VERSION):
                for entry in map(json.loads, lines[1:]):
                    index = entry.pop("index")
                    self.points[index] = Point(**entry)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ValueError(
                f"{self._path} is no checkpoint of a sweep, or is damaged. Pass another path."
            ) from error
        if header["version"] not in (1, _VERSION):
            raise ValueError(
                f"the checkpoint {self._path} has format version {header['version']}. Upgrade "
                "openfermion_fgmn."
            )
        return header

    def _compare_states(self, task: Task, values: list[Any]) -> None:
        """Check that a family whose code has changed still gives the same states."""
        for index in _ends_and_middle(sorted(self.points)):
            if not _same(self.points[index].sketch, task.sketch(task.family(values[index]))):
                raise self._foreign(f"its family gave another state at {values[index]}")

    def _compare_measures(self, task: Task, values: list[Any]) -> None:
        """Check that a measure whose code or data have changed still gives the same values."""
        settled = [at for at, point in self.points.items() if point.converged] or self.points
        for index in _ends_and_middle(sorted(settled, key=lambda at: self.points[at].lower)):
            before, now = self.points[index], self._again(task, values[index])
            slack = 1e-9 + min(before.upper - before.lower, 1e-4)
            if not np.allclose(
                [before.lower, before.upper], [now.lower, now.upper], 1e-9, 2 * slack
            ):
                raise self._foreign(f"its measure gave another value at {values[index]}")

    def _again(self, task: Task, value: Any) -> Point:
        return task(value)

    def _foreign(self, reason: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self._path} belongs to a different sweep: {reason}. Pass another "
            "path, or delete it to start again."
        )

    def add(self, index: int, point: Point) -> None:
        """Record a finished point."""
        with open(self._path, "ab") as file:
            file.write(_line(index, point))
            file.flush()
            os.fsync(file.fileno())


class ScanCheckpoint(Checkpoint):
    """The log of a scan. A state may have changed in one place alone, so every row is compared."""

    def _compare_states(self, task: Task, values: list[Any]) -> None:
        state = task.family(None)
        for index, point in self.points.items():
            if not _same(point.sketch, replace(task, parties=values[index]).sketch(state)):
                raise self._foreign(f"its state differs on the parties {values[index]}")

    def _again(self, task: Task, value: Any) -> Point:
        return replace(task, parties=value)(None)


def _ends_and_middle(indices: list[int]) -> set[int]:
    return {indices[0], indices[len(indices) // 2], indices[-1]} if indices else set()


def _is_ours(function: Any) -> bool:
    ours = __name__.split(".")[0]
    return isinstance(function, types.FunctionType) and function.__module__.startswith(ours)


def _same(before: Sequence[float] | None, now: Sequence[float] | None) -> bool:
    return before is not None and now is not None and np.allclose(before, now, rtol=0, atol=1e-10)


def _line(index: int, point: Point) -> bytes:
    fields = {name: getattr(point, name) for name in ("lower", "upper", "converged", "sketch")}
    fields |= {"warnings": point.warnings} if point.warnings else {}
    return json.dumps({"index": index, **fields}).encode() + b"\n"


def _plain(value: Any) -> Any:
    """Return a form of a setting that JSON can write, the same in every process and release."""
    if isinstance(value, str | bool | None):
        return value
    if isinstance(value, numbers.Complex):
        return repr(complex(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, types.FunctionType):
        constants = [
            repr(c)
            for c in value.__code__.co_consts
            if not isinstance(c, types.CodeType | frozenset)
        ]
        described = [value.__qualname__, value.__code__.co_names, constants]
        return value.__name__ if _is_ours(value) else described
    return str(value) if isinstance(value, os.PathLike) else _fingerprint(value)


def _fingerprint(function: Any) -> str:
    """Return a hash of a function's code and file, and of the data that it refers to."""
    import cloudpickle

    source = b""
    if isinstance(function, types.FunctionType):  # a copy is pickled whole, not just by its name
        file = Path(function.__code__.co_filename)
        source = file.read_bytes() if file.is_file() else b""
        parts = (
            function.__code__,
            function.__globals__,
            None,
            function.__defaults__,
            function.__closure__,
        )
        function = types.FunctionType(*parts), function.__kwdefaults__
    try:
        return hashlib.sha256(source + cloudpickle.dumps(function)).hexdigest()
    except Exception:  # what cannot be pickled counts as changed
        return secrets.token_hex()
