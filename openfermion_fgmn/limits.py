"""Refuse work that would not fit in memory, before it starts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path, PurePosixPath

import psutil

from .errors import TooLargeError

_ALWAYS_FITS = 2**26
_USABLE = 0.8  # of what is free, since the estimates are rough
# For each version of Linux's control groups: its limit, its use, and the cache that it can drop.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def usable_memory() -> int:
    """Return the bytes that work may take, minding ulimit and the limits of a job or container."""
    free = min(psutil.virtual_memory().available, *_left_by_ulimit(), *left_by_cgroups(), 2**63)
    return max(int(_USABLE * free), _ALWAYS_FITS)


def _left_by_ulimit() -> Iterator[int]:
    with suppress(ImportError):  # Windows has none
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in (
            (resource.RLIMIT_AS, used.vms),
            (resource.RLIMIT_DATA, getattr(used, "data", 0)),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken


def left_by_cgroups(root: Path = Path("/")) -> Iterator[int]:
    """Yield what this process's control group has left, and each group above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for controller in set(controllers.split(",")) & set(_CGROUP_FILES):
            limit, use, cache = _CGROUP_FILES[controller]
            own = PurePosixPath(path.lstrip("/"))
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / controller / group
                with suppress(OSError, ValueError):  # no such group here, or no limit
                    left = int((folder / limit).read_text()) - int((folder / use).read_text())
                    cached = re.search(rf"(?m)^{cache} (\d+)", (folder / "memory.stat").read_text())
                    yield left + int(cached[1] if cached else 0)


def fits(n_bytes: float) -> bool:
    """Return whether so many bytes can be allocated."""
    return n_bytes <= _ALWAYS_FITS or n_bytes <= usable_memory()


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError` unless so many bytes fit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (usable := usable_memory()):
        needed = Context(3, ROUND_CEILING).divide(int(n_bytes) + 1, 10**9)
        there = Context(3, ROUND_FLOOR).divide(usable, 10**9)
        raise TooLargeError(
            f"{what} is too large: it needs about {needed:g} GB of memory, and {there:g} GB can "
            f"be used. {remedy}"
        )


def require_matrix(n_modes: int, copies: int = 4) -> None:
    """Raise `TooLargeError` unless some dense matrices on so many modes fit."""
    remedy = "Reduce the state to fewer modes first."
    require_memory(16 * copies * 4**n_modes, f"A dense matrix on {n_modes} modes", remedy)
