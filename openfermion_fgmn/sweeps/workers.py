"""Run a sweep's points here, in local processes, or on any executor."""

import os
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

import psutil

from ..errors import check_integer
from ..linalg.threads import thread_share

Task = Callable[[Any], Any]
Outcomes = Generator[tuple[int, Any], None, None]  # what each task returned, or raised

_IDLE_SECONDS = 20  # after which a worker leaves


def _work(task: Task, value: Any, threads: int) -> Any:
    with thread_share(threads):
        return task(value)


def _end_with(parent: int) -> None:
    """Make a worker end soon after its parent, however that one dies."""

    def wait() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def checked_executor(n_jobs: int | None, executor: Any) -> Executor | None:
    """Check the two ways to ask for workers, and return the executor if there is one."""
    if n_jobs is not None and executor is not None:
        raise ValueError(f"n_jobs={n_jobs} and an executor were both given. Pass one of them.")
    if n_jobs not in (None, -1):
        check_integer(n_jobs, "n_jobs", 1)
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    return executor


def run(
    task: Task, values: Mapping[int, Any], n_jobs: int | None, executor: Executor | None
) -> Outcomes:
    """Yield the outcomes from wherever the caller wants the work done."""
    if executor is not None:
        return run_on(executor, task, values)
    if n_jobs is None or n_jobs == 1:
        return run_here(task, values)
    return run_in_processes(n_jobs, task, values)


def run_here(task: Task, values: Mapping[int, Any]) -> Outcomes:
    """Yield each point, or the error that it raised."""
    for index, value in values.items():
        try:
            outcome = task(value)
        except Exception as error:
            outcome = error
        yield index, outcome


def run_on(executor: Executor, task: Task, values: Mapping[int, Any], threads: int = 1) -> Outcomes:
    """Yield the points as they finish. Each takes one thread, since the executor sets the load."""
    from loky import wrap_non_picklable_objects

    portable = wrap_non_picklable_objects(task)  # so that lambdas reach other processes
    futures: dict[Future[Any], int] = {}
    try:
        for index, value in values.items():
            futures[executor.submit(_work, portable, value, threads)] = index
        for future in as_completed(futures):
            lost = (
                RuntimeError("the executor cancelled it")
                if future.cancelled()
                else future.exception()
            )
            if isinstance(lost, KeyboardInterrupt):
                raise lost
            yield futures[future], lost or future.result()
    finally:
        for future in futures:
            future.cancel()


def run_in_processes(n_jobs: int, task: Task, values: Mapping[int, Any]) -> Outcomes:
    """Yield the points as local processes finish them. The cores are shared out among these."""
    from loky import cpu_count

    n_jobs = cpu_count() if n_jobs == -1 else n_jobs
    threads = max(cpu_count() // n_jobs, 1)
    with _SeparateProcesses(n_jobs, threads) as executor:
        yield from run_on(executor, task, values, threads)


class _SeparateProcesses(ThreadPoolExecutor):
    """Each thread drives its own process, so that a crash loses only the point that caused it."""

    def __init__(self, n_jobs: int, threads: int) -> None:
        super().__init__(n_jobs)
        self._environment = {
            f"{name}_NUM_THREADS": str(threads) for name in ("OMP", "OPENBLAS", "MKL")
        }
        self._pools: dict[int, Any] = {}

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Future[Any]:
        return super().submit(self._in_process, function, *arguments, **options)

    def _in_process(self, function: Any, *arguments: Any) -> Any:
        from loky import ProcessPoolExecutor

        own = threading.get_ident()
        if own not in self._pools:
            self._pools[own] = ProcessPoolExecutor(
                1,
                timeout=_IDLE_SECONDS,
                initializer=_end_with,
                initargs=(os.getpid(),),
                env=self._environment,
            )
        try:
            return self._pools[own].submit(function, *arguments).result()
        except BrokenExecutor:
            self._pools.pop(own).shutdown(kill_workers=True)
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        super().shutdown(wait=False, cancel_futures=cancel_futures)
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=True)
        super().shutdown(wait=wait)
