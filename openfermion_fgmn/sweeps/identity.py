"""Hashes by which a checkpoint knows its sweep."""

import hashlib
import json
import math
import numbers
import os
import secrets
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .callers_modules import sources_behind
from .task import Task

_PACKAGE = __name__.split(".")[0]
_LARGEST_ARRAY = 10**4  # entries of a value that are written out; more are hashed as bytes


@dataclass(frozen=True)
class Identity:
    """The hashes in a checkpoint's header.

    Attributes:
        sweep: Of the values, the parties, the measure's name and its options. It must match.
        family: Of the family's code and data. It says only whether the program was changed: no
            row is believed because it matches.
        measure: Likewise, for a measure of the caller's own.
        outline: Like ``sweep``, but blind to values such as circuits, whose hash varies from run
            to run. None if there are no such values.
        objects: Of those values and of any functions among the settings, with all that they hold.
    """

    sweep: str
    family: str
    measure: str | None
    outline: str | None = None
    objects: str | None = None


def identity_of(task: Task, values: list[Any], parties: Any) -> Identity:
    """Return the hashes of a sweep. The first is the same in every process and release."""
    options = {name: value for name, value in task.options.items() if name != "progress"}

    def hash_with(written_values: Any) -> str:
        settings = [written_values, *_for_json([parties, task.measure, options], fingerprint)]
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()

    objects = list(_objects_in([values, options]))
    sweep = outline = hash_with(_for_json(values, fingerprint, largest_array=_LARGEST_ARRAY))
    if objects:
        outline = hash_with(_for_json(values, _name_of_type, largest_array=_LARGEST_ARRAY))
    return Identity(
        sweep=sweep,
        family=_of_program(task.family),
        measure=None if _is_ours(task.measure) else _of_program(task.measure),
        outline=None if outline == sweep else outline,
        objects=_of_program(objects) if objects else None,
    )


def _objects_in(setting: Any) -> Iterator[Any]:
    """Yield all that is more than a number, a name, a small array, or a collection of those."""
    if isinstance(setting, Mapping | list | tuple):
        for item in setting.values() if isinstance(setting, Mapping) else setting:
            yield from _objects_in(item)
    elif isinstance(setting, np.ndarray):
        if setting.size > _LARGEST_ARRAY:
            yield fingerprint(setting)
        elif setting.dtype.hasobject:
            yield from _objects_in(setting.tolist())
    elif not isinstance(setting, str | numbers.Number | np.bool_ | range | os.PathLike | None):
        yield setting


def _of_program(function: Any) -> str:
    """Return a hash of a function, and of the caller's modules that it uses."""
    own_hash = fingerprint(function)
    sources = sources_behind(function)
    return hashlib.sha256(own_hash.encode() + sources).hexdigest() if sources else own_hash


def _is_ours(function: Any) -> bool:
    is_function = isinstance(function, types.FunctionType)
    return is_function and str(function.__module__).startswith(_PACKAGE)


def _name_of_type(value: Any) -> str:
    return type(value).__name__


def _for_json(value: Any, of_object: Callable[[Any], str], largest_array: float = math.inf) -> Any:
    """Return a form of a setting that JSON can write. Any other object gives ``of_object``."""
    of_item = partial(_for_json, of_object=of_object, largest_array=largest_array)
    if isinstance(value, np.ndarray) and value.size > largest_array:
        return of_object(value)
    if isinstance(value, str | bool | None):
        return value
    if isinstance(value, numbers.Complex):
        return repr(complex(value))
    if isinstance(value, Mapping):
        return {str(key): of_item(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and not value.ndim:
        return of_item(value.item())
    if isinstance(value, list | tuple | range | np.ndarray):
        return [of_item(item) for item in value]
    if _is_ours(value):
        return value.__name__
    if isinstance(value, types.FunctionType):
        constants = [
            repr(constant)
            for constant in value.__code__.co_consts
            if not isinstance(constant, types.CodeType | frozenset)  # their text varies by run
        ]
        return [value.__qualname__, value.__code__.co_names, constants]
    return str(value) if isinstance(value, os.PathLike) else of_object(value)


def fingerprint(obj: Any) -> str:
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
