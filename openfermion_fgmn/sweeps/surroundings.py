"""What a family reads beside its argument, and what may differ in a worker's process.

A worker imports the caller's modules afresh, and gets a copy of each random generator. Either
would change the states without any sign of it, so both are compared.
"""

import hashlib
import io
import os
import pickle
import random
import site
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse

from ..adapters.foreign import is_a

_GENERATORS = np.random.Generator | np.random.RandomState | random.Random
_LARGEST_SETTING = 10**5  # entries; more are data, which a program does not set by hand
_DEEPEST_SETTING = 6
_COLLECTIONS = (list, tuple, dict, set, frozenset)
_CHANGED_BY_WORK: set[str] = set()


def settings_of_modules() -> dict[str, str]:
    """Return a hash of each plain value in the caller's own modules and their classes."""
    return {name: _hash(plain) for name, value in _named_values() if (plain := _plain(value))}


def other_settings(of_caller: dict[str, str], at_start: dict[str, str]) -> tuple[str, ...]:
    """Return the names that have another value here than in the caller's process.

    One that has changed while this process worked is a cache or a counter, and no setting.
    """
    now = settings_of_modules()
    _CHANGED_BY_WORK.update(name for name in now if at_start.get(name, now[name]) != now[name])
    differing = (name for name in now if of_caller.get(name, now[name]) != now[name])
    return tuple(name for name in differing if name not in _CHANGED_BY_WORK)


def random_generators(*functions: Any) -> list[Any]:
    """Return the generators that some functions hold, those of modules, and the global ones."""
    candidates = (*(value for _, value in _named_values()), *_parts_of(functions))
    return [*(obj for obj in candidates if isinstance(obj, _GENERATORS)), np.random, random]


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


def state_of(generator: Any) -> str:
    """Return a hash that changes whenever a random number is drawn."""
    if generator is np.random:
        return _hash(np.random.get_state())  # noqa: NPY002
    if generator is random or isinstance(generator, random.Random):
        with suppress(NotImplementedError):  # the system's own source has no state
            return _hash(generator.getstate())
        return ""
    return _hash(generator)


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


def _plain(value: Any, depth: int = _DEEPEST_SETTING) -> str:
    """Return a text for a value that is the same in every process; an empty one if none is."""
    if value is None or isinstance(value, Number | str | os.PathLike):
        return repr(value)
    if isinstance(value, FunctionType):
        return value.__qualname__
    if isinstance(value, np.ndarray):
        sample = value.flat[:: value.size // _LARGEST_SETTING + 1]
        return "" if value.dtype.hasobject else _hash((value.shape, sample.tobytes()))
    if scipy.sparse.issparse(value):
        value = list(scipy.sparse.find(value))
    elif is_a(value, "openfermion", "SymbolicOperator", "MajoranaOperator"):
        value = value.terms
    elif isinstance(value, SimpleNamespace | Namespace) or _is_of_callers_class(value):
        value = getattr(value, "__dict__", {})
    if not depth or not isinstance(value, _COLLECTIONS) or len(value) > _LARGEST_SETTING:
        return ""
    items = value.items() if isinstance(value, dict) else value
    texts = [_plain(item, depth - 1) for item in items]
    return f"[{','.join(texts if isinstance(value, list | tuple) else sorted(texts))}]"


def _is_of_callers_class(value: Any) -> bool:
    return _is_of_caller(sys.modules.get(type(value).__module__))


def _hash(value: Any) -> str:
    return hashlib.sha256(pickle.dumps(value)).hexdigest()
