"""The caller's own modules: their code, and the settings in them that a family may read.

A worker imports them afresh, so a setting that the caller has changed does not reach it.
"""

import hashlib
import io
import os
import pickle
import site
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from inspect import getmembers, ismemberdescriptor
from numbers import Number
from pathlib import Path
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse

from ..adapters.foreign import is_a

_LARGEST_SETTING = 10**5  # entries; more are data, which a program does not set by hand
_LARGEST_ARRAY = 10**6  # entries that are hashed; of more, a regular sample is
_DEEPEST_SETTING = 6
_COLLECTIONS = (list, tuple, dict, set, frozenset)
_CHANGED_BY_WORK: set[str] = set()


def settings_of_modules() -> dict[str, str]:
    """Return a hash of each plain value in the caller's own modules and their classes."""
    return {name: _hash(text) for name, value in _named_values() if (text := _as_text(value))}


def other_settings(of_caller: dict[str, str], at_start: dict[str, str]) -> tuple[str, ...]:
    """Return the names that have another value here than in the caller's process.

    One that has changed while this process worked is a cache or a counter, and no setting.
    """
    now = settings_of_modules()
    _CHANGED_BY_WORK.update(name for name in now if at_start.get(name, now[name]) != now[name])
    differing = (name for name in now if of_caller.get(name, now[name]) != now[name])
    return tuple(name for name in differing if name not in _CHANGED_BY_WORK)


def data_of_modules() -> Iterator[Any]:
    """Yield the values in the caller's modules that are no code, such as a library's engine."""
    for _, value in _named_values():
        if not isinstance(value, ModuleType | type | FunctionType):
            yield value


def objects_behind(*functions: Any) -> Iterator[Any]:
    """Yield what some functions hold, and what the caller's modules do."""
    yield from _parts_of(functions)
    for _, value in _named_values():
        yield from _with_members(value, _DEEPEST_SETTING)


def _with_members(value: Any, depth: int) -> Iterator[Any]:
    yield value
    if depth:
        for member in _members(value) or ():
            yield from _with_members(member, depth - 1)


def sources_behind(function: Any) -> bytes:
    """Return the code of the caller's modules that a function uses, and of those that they use."""
    waiting = _parts_of(function)
    modules: dict[str, ModuleType] = {}
    while waiting:
        module = _module_of(waiting.pop())
        if module is not None and _is_of_caller(module) and module.__name__ not in modules:
            modules[module.__name__] = module
            waiting += vars(module).values()
    files = (Path(str(modules[name].__file__)) for name in sorted(modules))
    return b"".join(file.read_bytes() for file in files if file.is_file())


def _module_of(obj: Any) -> ModuleType | None:
    if isinstance(obj, ModuleType):
        return obj
    owner = obj if callable(obj) else type(obj)
    return sys.modules.get(getattr(owner, "__module__", None) or "")


def _parts_of(obj: Any) -> list[Any]:
    """Return the objects that travel with one when it is pickled, or that its pickle names."""
    import cloudpickle

    parts = []

    class Finder(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            parts.append(part)
            return super().reducer_override(part)

    with suppress(Exception):  # in a thread, a function need not pickle
        Finder(io.BytesIO()).dump(obj)
    return parts


def _named_values() -> Iterator[tuple[str, Any]]:
    for module in filter(_is_of_caller, list(sys.modules.values())):
        for name, value in list(vars(module).items()):
            if name.startswith("__"):
                continue
            yield f"{module.__name__}.{name}", value
            if isinstance(value, type) and value.__module__ == module.__name__:
                for attribute, member in list(vars(value).items()):
                    if not attribute.startswith("_"):
                        yield f"{module.__name__}.{name}.{attribute}", member


def _is_of_caller(module: Any) -> bool:
    """Return whether a module is no library. The script is left out: its values reach a worker."""
    if not isinstance(module, ModuleType) or module.__name__ in ("__main__", "__mp_main__"):
        return False
    file = vars(module).get("__file__")
    return isinstance(file, str) and not file.startswith(_folders_of_libraries())


@cache
def _folders_of_libraries() -> tuple[str, ...]:
    this_package = os.path.dirname(os.path.dirname(__file__))
    installed = site.getusersitepackages(), *site.getsitepackages()
    return sysconfig.get_path("stdlib"), *installed, this_package


def _as_text(value: Any, depth: int = _DEEPEST_SETTING) -> str:
    """Return a text for a value that is the same in every process; an empty one if none is."""
    if value is None or isinstance(value, Number | str | os.PathLike):
        return repr(value)
    if isinstance(value, FunctionType):
        return value.__qualname__
    if isinstance(value, np.ndarray):
        sample = value.flat[:: value.size // _LARGEST_ARRAY + 1]
        return "" if value.dtype.hasobject else _hash((value.shape, sample.tobytes()))
    members = _members(value)
    if not depth or members is None:
        return ""
    texts = [_as_text(member, depth - 1) for member in members]
    is_unordered = isinstance(value, dict | set | frozenset)
    return f"[{','.join(sorted(texts) if is_unordered else texts)}]"


def _members(value: Any) -> list[Any] | None:
    """Return what a collection, an operator or an object of the caller's holds; else None."""
    if scipy.sparse.issparse(value):
        return list(scipy.sparse.find(value))
    if is_a(value, "openfermion", "SymbolicOperator", "MajoranaOperator"):
        return [value.terms]
    if isinstance(value, MethodType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    members = None
    if isinstance(value, _COLLECTIONS) and len(value) <= _LARGEST_SETTING:
        members = list(value.items() if isinstance(value, dict) else value)
    if isinstance(value, SimpleNamespace | Namespace) or _is_of_callers_class(value):
        names = (*getattr(value, "__dict__", ()), *_slots_of(type(value)))
        members = [*(members or ()), {name: getattr(value, name, None) for name in names}]
    return members


def _slots_of(kind: type) -> list[str]:
    return [name for name, _ in getmembers(kind, ismemberdescriptor) if not name.startswith("__")]


def _is_of_callers_class(value: Any) -> bool:
    """The script's classes count here, since a module may hold one of their objects."""
    name = type(value).__module__
    return not isinstance(value, type) and (
        name == "__main__" or _is_of_caller(sys.modules.get(name))
    )


def _hash(value: Any) -> str:
    return hashlib.sha256(pickle.dumps(value)).hexdigest()
