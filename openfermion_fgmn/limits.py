"""Refuse work that would not fit in memory, before it starts."""

from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import psutil

from .errors import TooLargeError

_ALWAYS_FITS = 2**26


def available_memory() -> int:
    """Return the bytes this process may still take, minding a container's limit."""
    available: int = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            available = min(available, int(Path(limit).read_text()))
    return available


def fits(n_bytes: float) -> bool:
    """Return whether so many bytes can be allocated, with room to spare."""
    return n_bytes < _ALWAYS_FITS or n_bytes < 0.8 * available_memory()


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError` unless so many bytes fit."""
    if not fits(n_bytes):
        raise TooLargeError(
            f"{what} is too large: it needs about {Decimal(int(n_bytes)) / 10**9:.3g} GB of "
            f"memory, and {available_memory() / 1e9:.3g} GB are available. {remedy}"
        )


def require_matrix(n_modes: int, copies: int = 4) -> None:
    """Raise `TooLargeError` unless some dense matrices on so many modes fit."""
    remedy = "Reduce the state to fewer modes first."
    require_memory(16 * copies * 4**n_modes, f"A dense matrix on {n_modes} modes", remedy)
