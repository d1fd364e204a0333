"""The options and functions that a message recommends, named as data.

A message holds ``f"Pass {option('bit_order', 'qiskit')}."``, and never the spelling itself. That
is Python's, unless a front end such as the command line has put its own in force.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Remedy:
    """An option, a function, or an option of a function.

    Attributes:
        option: The keyword, if there is one.
        value: What to pass for it. An ellipsis leaves that to the caller.
        function: The public function, unless it is the one that was called.
        python: How Python spells it, if not in the regular way.
    """

    option: str | None = None
    value: Any = ...
    function: str | None = None
    python: str | None = None

    def __str__(self) -> str:
        spell = _spelling.get()
        return (spell and spell(self)) or self.in_python()

    def in_python(self) -> str:
        """Return the spelling of a call in Python."""
        if self.python is not None:
            return self.python
        if self.option is None:
            return str(self.function)
        keyword = f"{self.option}={_literal(self.value)}"
        return keyword if self.function is None else f"{self.function}(..., {keyword})"


Spelling = Callable[[Remedy], str | None]  # None where the front end has no such remedy
_spelling: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


def option(
    name: str, value: Any = ..., *, of: str | None = None, python: str | None = None
) -> Remedy:
    """Name an option, with the value to pass and the function that takes it."""
    return Remedy(name, value, of, python)


def function(name: str, *, python: str | None = None) -> Remedy:
    """Name a public function."""
    return Remedy(function=name, python=python)


@contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    """Let a front end spell the remedies in all messages of a block."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def _literal(value: Any) -> str:
    if value is ...:
        return ""
    if isinstance(value, Mapping):
        pairs = (f"{_literal(key)}: {_literal(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
