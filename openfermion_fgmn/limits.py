"""Refuse work that would not fit in memory, before it starts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path, PurePosixPath

import psutil

from .errors import TooLargeError

_ALWAYS_FITS = 2**26  # 64 MiB; smaller requests are too frequent to ask the system each time
_ADDRESSABLE = 2**63
_USABLE = 0.8  # of what is free, since the estimates are rough
# For each version of Linux's control groups: its limit, its use, and the cache that it can drop.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def usable_memory() -> int:
    """Return the bytes that work may take, minding ulimit and the limits of a job or container."""
    free = min(
        psutil.virtual_memory().available, *_left_by_ulimit(), *left_by_cgroups(), _ADDRESSABLE
    )
    return max(int(_USABLE * free), _ALWAYS_FITS)


def _left_by_ulimit() -> Iterator[int]:
    with suppress(ImportError):  # Windows has none
        import resource

        usage = psutil.Process().memory_info()
        used_by_kind = {
            resource.RLIMIT_AS: usage.vms,
            resource.RLIMIT_DATA: getattr(usage, "data", 0),
        }
        for kind, used in used_by_kind.items():
            soft_limit, _ = resource.getrlimit(kind)
            if soft_limit != resource.RLIM_INFINITY:
                yield soft_limit - used


def left_by_cgroups(root: Path = Path("/")) -> Iterator[int]:
    """Yield what this process's control group has left, and each group above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        innermost = PurePosixPath(path.lstrip("/"))
        for controller in set(controllers.split(",")) & set(_CGROUP_FILES):
            for group in (innermost, *innermost.parents):
                with suppress(OSError, ValueError):  # no such group here, or no limit
                    yield _left_in_group(root / "sys/fs/cgroup" / controller / group, controller)


def _left_in_group(folder: Path, controller: str) -> int:
    limit_file, usage_file, cache_field = _CGROUP_FILES[controller]
    limit = int((folder / limit_file).read_text())
    used = int((folder / usage_file).read_text())
    cache = re.search(rf"(?m)^{cache_field} (\d+)", (folder / "memory.stat").read_text())
    droppable = int(cache[1]) if cache else 0
    return limit - used + droppable


def fits(n_bytes: float) -> bool:
    """Return whether so many bytes can be allocated."""
    return n_bytes <= _ALWAYS_FITS or n_bytes <= usable_memory()


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError` unless so many bytes fit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (usable := usable_memory()):
        # Three digits, rounded apart so that the two figures never look equal.
        needed = Context(3, ROUND_CEILING).divide(int(n_bytes) + 1, 10**9)
        free = Context(3, ROUND_FLOOR).divide(usable, 10**9)
        raise TooLargeError(
            f"{what} is too large: it needs about {needed:g} GB of memory, and {free:g} GB can "
            f"be used. {remedy}"
        )


def require_matrix(n_modes: int, copies: int = 4) -> None:
    """Raise `TooLargeError` unless some dense matrices on so many modes fit."""
    remedy = "Reduce the state to fewer modes first."
    n_bytes = copies * 16 * 4**n_modes  # a complex entry has 16 bytes
    require_memory(n_bytes, f"A dense matrix on {n_modes} modes", remedy)
