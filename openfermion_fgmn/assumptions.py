"""What a proof does not cover, as plain sentences that travel from the input to the result.

A public function keeps a ledger while it runs. Whatever reads, infers, truncates or warns on the
way writes a sentence into it, and the state or result that comes back carries those sentences.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Assumptions = tuple[str, ...]

ROUGH_STATE = "The state has not converged, or has lost much weight. A bracket does not cover that."

_MERE_START = "initial_state"  # an option that leaves no trace in the result

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_Ledger = TypeVar("_Ledger", bound=list[str])
_open_ledger: ContextVar[list[str] | None] = ContextVar("ledger", default=None)


def assume(*sentences: str) -> None:
    """Write sentences into the ledger that was opened last. Without one, they go nowhere."""
    noted = _open_ledger.get()
    if noted is not None:
        noted.extend(sentences)


def ledger() -> AbstractContextManager[list[str]]:
    """Gather what a block assumes. An outer ledger sees none of it."""
    return _opened([])


class Overheard(list[str]):
    """A ledger around a caller's own code, which may keep no more of a state than its numbers.

    It also gets the sentences of all that `accounted` functions return in that code.

    Attributes:
        behind_numbers: The sentences of each state that was written as an array or an operator.
    """

    def __init__(self) -> None:
        super().__init__()
        self.behind_numbers: list[str] = []

    def behind(self, state: object) -> Assumptions:
        """Return all that a state rests on, which the caller's code has made.

        An array carries no sentences, so it gets those of all that was made on the way to it.
        """
        if not carried_by(state):
            return merged(self)
        warnings = (sentence for sentence in self if sentence.startswith("Warning: "))
        return merged(self.behind_numbers, carried_by(state), warnings)


def overhearing() -> AbstractContextManager[Overheard]:
    """Gather what a caller's own code assumes. An outer ledger sees none of it."""
    return _opened(Overheard())


@contextmanager
def _opened(noted: _Ledger) -> Iterator[_Ledger]:
    token = _open_ledger.set(noted)
    try:
        yield noted
    finally:
        _open_ledger.reset(token)


def let_overhear(sentences: Assumptions, *, as_numbers: bool = False) -> None:
    """Tell the open ledger, if it overhears, of something that is handed to the caller's code."""
    noted = _open_ledger.get()
    if isinstance(noted, Overheard):
        noted.extend(sentences)
        if as_numbers:
            noted.behind_numbers.extend(sentences)


def noted_so_far() -> Assumptions:
    """Return what the open ledger holds, for a function that returns several things."""
    return merged(_open_ledger.get() or ())


def merged(*groups: Iterable[str]) -> Assumptions:
    """Return the sentences of all groups in their order, each once."""
    return tuple(dict.fromkeys(sentence for group in groups for sentence in group))


def as_a_step(sentence: str, earlier: Assumptions) -> str:
    """Return the sentence on a change of a state, so that a repetition stays visible."""
    return f"This was done more than once: {sentence}" if sentence in earlier else sentence


def carried_by(obj: object) -> Assumptions:
    """Return the sentences that a state, a result or what a loader returned brings along."""
    sentences = getattr(obj, "assumptions", ())
    return sentences if isinstance(sentences, tuple) else ()


def accounted(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Make a function return its dataclass with all that its arguments and its work assumed."""

    @wraps(function)
    def with_ledger(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        with ledger() as noted:
            used = (value for name, value in options.items() if name != _MERE_START)
            for argument in (*arguments, *used):
                assume(*carried_by(argument))
            returned: Any = function(*arguments, **options)
        sentences = merged(noted, returned.assumptions)
        let_overhear(sentences)
        is_unchanged = sentences == returned.assumptions
        return returned if is_unchanged else replace(returned, assumptions=sentences)

    return with_ledger
