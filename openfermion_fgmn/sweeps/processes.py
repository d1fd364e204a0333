"""Local processes that take lambdas, survive a crash, and end with their parent."""

import os
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import psutil

_IDLE_SECONDS = 20  # after which a worker leaves


class SeparateProcesses(ThreadPoolExecutor):
    """Each thread drives its own process, so that a crash loses only the work that caused it."""

    def __init__(self, n_jobs: int, threads: int) -> None:
        super().__init__(n_jobs)
        self._environment = {
            f"{name}_NUM_THREADS": str(threads) for name in ("OMP", "OPENBLAS", "MKL")
        }
        self._pools: dict[int, Any] = {}

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Future[Any]:
        """Run a function in the process of the next free thread."""
        return super().submit(self._in_process, function, *arguments, **options)

    def _in_process(self, function: Any, *arguments: Any) -> Any:
        from loky import ProcessPoolExecutor

        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(
                1,
                timeout=_IDLE_SECONDS,
                initializer=_end_with,
                initargs=(os.getpid(),),
                env=self._environment,
            )
        try:
            return self._pools[thread].submit(function, *arguments).result()
        except BrokenExecutor:
            self._pools.pop(thread).shutdown(kill_workers=True)
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """End the processes, whatever they are doing."""
        super().shutdown(wait=False, cancel_futures=cancel_futures)
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=True)
        super().shutdown(wait=wait)


def _end_with(parent: int) -> None:
    """Make a worker end soon after its parent, however that one dies."""

    def wait() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
