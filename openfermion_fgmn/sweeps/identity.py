"""Hashes by which a checkpoint knows its sweep."""

import hashlib
import json
import numbers
import os
import secrets
import types
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .task import Task

_PACKAGE = __name__.split(".")[0]


@dataclass(frozen=True)
class Identity:
    """The hashes in a checkpoint's header.

    Attributes:
        sweep: Of the values, the parties, the measure's name and its options. It must match.
        family: Of the family's code and data. It says only whether the program was changed: no
            row is believed because it matches.
        measure: Likewise, for a measure of the caller's own.
    """

    sweep: str
    family: str
    measure: str | None


def identity_of(task: Task, values: list[Any], parties: Any) -> Identity:
    """Return the hashes of a sweep. The first is the same in every process and release."""
    options = {name: value for name, value in task.options.items() if name != "progress"}
    settings = json.dumps(_plain([values, parties, task.measure, options]), sort_keys=True)
    return Identity(
        sweep=hashlib.sha256(settings.encode()).hexdigest(),
        family=_fingerprint(task.family),
        measure=None if _is_ours(task.measure) else _fingerprint(task.measure),
    )


def _is_ours(function: Any) -> bool:
    is_function = isinstance(function, types.FunctionType)
    return is_function and str(function.__module__).startswith(_PACKAGE)


def _plain(value: Any) -> Any:
    """Return a form of a setting that JSON can write."""
    if isinstance(value, str | bool | None):
        return value
    if isinstance(value, numbers.Complex):
        return repr(complex(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _plain(value.item())
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    if _is_ours(value):
        return value.__name__
    if isinstance(value, types.FunctionType):
        constants = [
            repr(constant)
            for constant in value.__code__.co_consts
            if not isinstance(constant, types.CodeType | frozenset)  # their text varies by run
        ]
        return [value.__qualname__, value.__code__.co_names, constants]
    return str(value) if isinstance(value, os.PathLike) else _fingerprint(value)


def _fingerprint(obj: Any) -> str:
    """Return a hash of an object: for a function, of its code, its file and the data it names."""
    import cloudpickle

    source = b""
    if isinstance(obj, types.FunctionType):
        file = Path(obj.__code__.co_filename)
        source = file.read_bytes() if file.is_file() else b""
        # A copy is pickled whole, where the function itself would be pickled by its name.
        copy = types.FunctionType(
            obj.__code__, obj.__globals__, None, obj.__defaults__, obj.__closure__
        )
        obj = (copy, obj.__kwdefaults__)
    try:
        return hashlib.sha256(source + cloudpickle.dumps(obj)).hexdigest()
    except Exception:  # what cannot be pickled counts as changed
        return secrets.token_hex()
