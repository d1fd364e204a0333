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
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_GENERATORS = np.random.Generator | np.random.RandomState | random.Random
_LARGEST_SETTING = 10**5  # entries; more are data, which a program does not set by hand
_DEEPEST_SETTING = 4


def settings_of_modules() -> dict[str, str]:
    """Return a hash of each plain value in the caller's own modules and their classes."""
    return {name: _hash(plain) for name, value in _named_values() if (plain := _plain(value))}


def random_generators(*functions: Any) -> list[Any]:
    """Return the generators that some functions hold, those of modules, and the global ones."""
    import cloudpickle

    found = [value for _, value in _named_values() if isinstance(value, _GENERATORS)]

    class Finder(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, _GENERATORS):
                found.append(obj)
            return super().reducer_override(obj)

    with suppress(Exception):  # in a thread, a function need not pickle
        Finder(io.BytesIO()).dump(functions)
    return [*found, np.random, random]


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
    """Return a text for a number, a name, or a small collection of those; else an empty one."""
    if value is None or isinstance(value, Number | str | os.PathLike):
        return repr(value)
    if isinstance(value, np.ndarray):
        is_small = value.size <= _LARGEST_SETTING and not value.dtype.hasobject
        return _hash((value.shape, value.tobytes())) if is_small else ""
    if _is_object_of_settings(value):
        value = getattr(value, "__dict__", {})
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):  # others are caches
        value = sorted(value.items())
    if not depth or not isinstance(value, list | tuple) or len(value) > _LARGEST_SETTING:
        return ""
    return ",".join(_plain(item, depth - 1) for item in value)


def _is_object_of_settings(value: Any) -> bool:
    """Return whether it is a namespace, or of a class that the caller has written."""
    module = sys.modules.get(type(value).__module__)
    return isinstance(value, SimpleNamespace | Namespace) or _is_of_caller(module)


def _hash(value: Any) -> str:
    return hashlib.sha256(pickle.dumps(value)).hexdigest()
