"""The package's own errors and warnings, and checks of plain arguments."""

import inspect
import math
import numbers
import threading
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

from .assumptions import ROUGH_STATE, assume, ledger
from .remedies import option

_collected: ContextVar[list[tuple[type[Warning], str]]] = ContextVar("collected")

MAX_NUMBERED_MODES = 2**20  # a term is an integer with two bits for each mode up to its last


class CertificateError(ValueError):
    """A certificate does not prove what its result claims."""


class TooLargeError(ValueError, MemoryError):
    """The problem does not fit in memory."""


class InconclusiveError(ValueError):
    """A search for a proof has failed. That proves nothing, either way."""


class ConvergenceWarning(UserWarning):
    """A solve fell short of its tolerance. Its bracket still holds."""


class InterruptedWarning(ConvergenceWarning):
    """Ctrl-C ended a solve. Its bracket still holds."""


class DegeneracyWarning(UserWarning):
    """The ground space is degenerate, so its equal mixture was returned."""


class DataWarning(UserWarning):
    """Measured data contradict the assumptions of their bound, which may therefore be false."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package, and note it among the assumptions."""
    assume(f"Warning: {message}")
    if (collected := _collected.get(None)) is not None:
        collected.append((category, message))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_rough_state(message: str) -> None:
    """Warn of a state that fell short. The mark stays with all that is made from it."""
    warn(message, ConvergenceWarning)
    assume(ROUGH_STATE)


@contextmanager
def collected_warnings() -> Iterator[list[tuple[type[Warning], str]]]:
    """Gather the warnings of a block in place of showing them or noting them in the ledger.

    Python's own way is for one thread alone. In the others, only this package's are gathered.
    """
    collected: list[tuple[type[Warning], str]] = []
    if threading.current_thread() is threading.main_thread():
        with warnings.catch_warnings(), ledger():
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = lambda text, kind, *_, **__: collected.append((kind, str(text)))
            yield collected
        return
    token = _collected.set(collected)
    try:
        with ledger():
            yield collected
    finally:
        _collected.reset(token)


def check_integer(value: Any, name: str, least: int = 0) -> int:
    """Return an integer of at least ``least``, or raise."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if value < least:
        raise ValueError(f"{name} is {value}; pass an integer of at least {least}.")
    return int(value)


def check_real(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return a real number from ``low`` to ``high`` (between them if ``strict``), or raise."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    number = float(value)
    if not (low < number < high if strict else low <= number <= high):
        span = f"strictly between {low:g} and {high:g}" if strict else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} is {value}; pass a number {span}.")
    return number


def check_choice(value: Any, name: str, choices: Sequence[Any]) -> None:
    """Raise unless the value is one of ``choices``."""
    if value not in choices:
        raise ValueError(f"{name} is {value!r}; pass one of {', '.join(map(repr, choices))}.")


def check_n_modes(n_modes: Any, name: str = "n_modes") -> int:
    """Return a number of modes that terms and lists can be written for, or raise."""
    if check_integer(n_modes, name, 1) > MAX_NUMBERED_MODES:
        raise TooLargeError(
            f"{name} is {n_modes:,}, and the limit is {MAX_NUMBERED_MODES:,} modes. Number the "
            "modes that matter from 0."
        )
    return int(n_modes)


def check_modes(modes: Any, n_modes: int | None, name: str = "modes") -> list[int]:
    """Return a list of distinct modes below ``n_modes``, or raise."""
    if isinstance(modes, str) or not isinstance(modes, Iterable):
        raise TypeError(f"{name} must be a list of modes, such as [0, 1], not {modes!r}.")
    # The list may be endless. If it is cut off here, a far or repeated mode fails it below.
    most = MAX_NUMBERED_MODES if n_modes is None else n_modes + 1000
    checked = [check_integer(mode, f"a mode in {name}") for mode in islice(modes, most + 1)]
    if n_modes is not None and max(checked, default=0) >= n_modes:
        raise ValueError(
            f"mode {max(checked)} in {name} is out of range: the system has {n_modes} modes. "
            f"Use modes 0 to {n_modes - 1}; with spin, site p has the modes 2p and 2p + 1."
        )
    check_n_modes(max(checked, default=0) + 1, f"the number of modes that {name} need")
    if repeated := [mode for mode, count in Counter(checked).items() if count > 1]:
        raise ValueError(f"{name} overlap: mode {repeated[0]} is repeated. List each mode once.")
    return checked


def check_groups(groups: Iterable[Any], n_modes: int | None, name: str) -> list[list[int]]:
    """Return some lists of modes, or raise as soon as they hold too many in all."""
    checked = []
    n_listed = 0
    for group in groups:
        checked.append(check_modes(group, n_modes, name))
        n_listed += len(checked[-1])
        if n_listed > MAX_NUMBERED_MODES:
            raise TooLargeError(
                f"{name} are more than {MAX_NUMBERED_MODES:,} in all. List only those that matter."
            )
    return checked


def check_parties(parties: Any, n_modes: int | None) -> tuple[tuple[int, ...], ...]:
    """Return two or more disjoint parties. A bare mode is one; by default, each mode is."""
    if parties is None:
        parties = [[mode] for mode in range(n_modes or 0)]
    if isinstance(parties, str) or not isinstance(parties, Iterable):
        raise TypeError(f"parties must be lists of modes, such as [[0, 1], [2]], not {parties!r}.")
    most = MAX_NUMBERED_MODES if n_modes is None else n_modes
    listed = islice(parties, most + 1)  # it may be endless
    groups = ([party] if isinstance(party, numbers.Integral) else party for party in listed)
    checked = tuple(map(tuple, check_groups(groups, n_modes, "a party's modes")))
    if () in checked:
        raise ValueError(f"party {checked.index(())} is empty. Give each party at least one mode.")
    check_modes([mode for party in checked for mode in party], n_modes, "the parties")
    if len(checked) < 2:
        raise ValueError(
            "entanglement needs at least two parties, but there is "
            f"{'one party' if checked else 'none'}. "
            f"Split the modes, as in {option('parties', [[0], [1]])}."
        )
    return checked
