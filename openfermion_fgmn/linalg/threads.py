"""Threads: one for each cut or batch, while BLAS itself is held to one."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_lock = threading.Lock()
_restore = ExitStack()
_holders = 0
_allowed = 1
_local = threading.local()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, and keep the number it had as the budget of `in_parallel`.

    NumPy's and SciPy's BLAS have separate pools, which slow each other down when both run.
    """
    global _holders, _allowed
    with _lock:
        if not _holders:
            _allowed = max((pool["num_threads"] for pool in _blas().info()), default=1)
            _restore.enter_context(_blas().limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _restore.close()


def n_threads() -> int:
    """Return how many threads the caller may use, inside `serial_blas`."""
    return min(_allowed, getattr(_local, "share", _allowed)) if _holders else 1


@contextmanager
def thread_share(share: int) -> Iterator[None]:
    """Keep the calling thread's work, BLAS included, to its share of the budget."""
    before, _local.share = getattr(_local, "share", sys.maxsize), share
    try:
        with serial_blas():
            yield
    finally:
        _local.share = before


def in_parallel(
    function: Callable[[Item], Outcome], items: Iterable[Item], *, worthwhile: bool = True
) -> Iterator[Outcome]:
    """Yield ``function(item)`` in order, computed on the thread budget."""
    if not worthwhile or n_threads() == 1:
        yield from map(function, items)
        return
    futures = deque(_pool(n_threads()).submit(function, item) for item in items)
    try:
        while futures:
            yield futures[0].result()
            futures.popleft()
    finally:
        wait([future for future in futures if not future.cancel()])


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """Threads are kept: the first-order method hands them work every millisecond."""
    return ThreadPoolExecutor(size, initializer=setattr, initargs=(_local, "share", 1))


if hasattr(os, "register_at_fork"):  # a child has none of them
    os.register_at_fork(after_in_child=_pool.cache_clear)
