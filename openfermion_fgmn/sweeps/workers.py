"""Hand out groups of rows: here, to local processes, or to any executor."""

import os
import traceback
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any, Self

from ..errors import check_integer
from ..linalg.threads import thread_share
from . import callers_modules, memory, random_streams
from .processes import SeparateProcesses
from .rows import Caught, Row
from .task import Finished, Job, Outcome, Task, with_doubts

_LARGEST_GROUP = 100  # beyond which a batch gains no more
_GROUPS_A_PROCESS = 2  # so that one which ends early finds more to do
_GROUPS_AN_EXECUTOR = 64  # which does not tell its size; slow groups come back to be split


@dataclass(frozen=True)
class _Caller:
    """What a worker needs to know of the calling process.

    Attributes:
        place: The process, and the task's place in its memory. A thread shares both.
        settings: A hash of each value in the caller's modules.
        last_index: That of the last row, whose worker watches the family for all.
    """

    place: tuple[int, int]
    settings: dict[str, str]
    last_index: int


@dataclass(frozen=True)
class _Report:
    """What a worker sends back for a group.

    Attributes:
        other_settings: The names in the caller's modules that have another value in the worker.
        streams: The state at the start, of each random generator that the group has drawn from.
        has_changed: Whether the group was seen to change what the family holds.
    """

    outcomes: list[Outcome]
    other_settings: tuple[str, ...] = ()
    streams: frozenset[str] = frozenset()
    has_changed: bool = False


class Workers:
    """Where rows are computed. As a context manager, it leaves no work behind.

    Attributes:
        used_streams: The random numbers that other processes have drawn.
        doubts: Warnings that concern every row.
    """

    def __init__(self, n_jobs: int | None, executor: Any) -> None:
        self._executor = _checked_executor(n_jobs, executor)
        self._processes: Executor | None = None
        self._threads = 1  # on an executor, since that sets the load
        self._n_groups = 1 if self._executor is None else _GROUPS_AN_EXECUTOR
        self._running: dict[Future[_Report], list[Job]] = {}
        self._family_changes = False
        self.doubts: Caught = []
        self.used_streams: set[str] = set()
        if n_jobs not in (None, 1):
            from loky import cpu_count

            n_processes = cpu_count() if n_jobs == -1 else n_jobs
            self._threads = max(cpu_count() // n_processes, 1)
            self._executor = self._processes = SeparateProcesses(n_processes, self._threads)
            self._n_groups = _GROUPS_A_PROCESS * n_processes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for future in self._running:
            future.cancel()
        if self._processes is not None:
            self._processes.shutdown(cancel_futures=True)

    def outcomes(self, task: Task, jobs: list[Job]) -> Iterator[dict[int, Outcome]]:
        """Yield the outcomes by their index, a group at a time, as they finish.

        A task returns early from a group of slow rows. The rest is then shared out again.
        """
        if self._executor is None or not jobs:
            return self._here(task, jobs)
        return self._with_test_of_order(self._executor, task, jobs)

    def _with_test_of_order(
        self, executor: Executor, task: Task, jobs: list[Job]
    ) -> Iterator[dict[int, Outcome]]:
        """Yield the outcomes. Then, if the family has changed, test whether their order matters."""
        from loky import wrap_non_picklable_objects

        portable = wrap_non_picklable_objects(task)  # so that lambdas reach other processes
        may_be_threads = self._processes is None  # which change the family of this process
        held_before = memory.held_by(task) if may_be_threads else None
        rows: dict[int, Row] = {}
        for group in self._on_executor(executor, portable, jobs):
            rows |= {index: item.row for index, item in group.items() if isinstance(item, Finished)}
            yield group
        self._family_changes |= may_be_threads and memory.held_by(task) != held_before
        if self._family_changes and len(rows) > 1:
            finished = [replace(job, stored=rows[job.index]) for job in jobs if job.index in rows]
            points = memory.points_to_repeat(finished)
            with suppress(Exception):  # a worker that dies here must not cost the rows
                self.doubts += executor.submit(memory.doubts_of_order, portable, *points).result()

    def _groups(self, jobs: list[Job]) -> list[list[Job]]:
        size = min(max(len(jobs) // self._n_groups, 1), _LARGEST_GROUP)
        return [jobs[start : start + size] for start in range(0, len(jobs), size)]

    def _here(self, task: Task, jobs: list[Job]) -> Iterator[dict[int, Outcome]]:
        waiting = deque(self._groups(jobs))
        while waiting:
            group = waiting.popleft()
            outcomes = task(group)
            if rest := group[len(outcomes) :]:
                waiting.appendleft(rest)
            yield _by_index(group, outcomes)

    def _on_executor(
        self, executor: Executor, task: Task, jobs: list[Job]
    ) -> Iterator[dict[int, Outcome]]:
        place = (os.getpid(), id(task))
        caller = _Caller(place, callers_modules.settings_of_modules(), jobs[-1].index)
        done: SimpleQueue[Future[_Report]] = SimpleQueue()

        def submit(groups: list[list[Job]]) -> None:
            for group in groups:
                try:
                    future = executor.submit(_work, task, group, self._threads, caller)
                except BrokenExecutor as error:  # the rows that it has finished are still kept
                    future = Future()
                    future.set_exception(error)
                self._running[future] = group
                future.add_done_callback(done.put)

        submit(self._groups(jobs))
        while self._running:
            future = done.get()
            group = self._running.pop(future)
            loss = _loss_of(future)
            if loss is None:
                outcomes = self._with_doubts(future.result())
                yield _by_index(group, outcomes)
                submit(self._groups(group[len(outcomes) :]))
            elif len(group) == 1:
                yield _by_index(group, [loss])
            else:  # one row has crashed its worker, and must not take the others with it
                submit([[job] for job in group])

    def _with_doubts(self, report: _Report) -> list[Outcome]:
        """Return a group's outcomes, with a warning if one process would have given others."""
        doubts: Caught = []
        if report.other_settings:
            message = (
                f"{', '.join(report.other_settings[:5])} has another value in a worker, which "
                "imports its module afresh. If your function reads it, this point is not the one "
                "that you meant. Pass the value as an argument, as with functools.partial."
            )
            doubts.append((UserWarning, message))
        if report.streams & self.used_streams:
            message = (
                "the workers have copies of one random generator, so some points repeat the "
                "random numbers of others. Seed a new generator from each point's value."
            )
            doubts.append((UserWarning, message))
        self._family_changes |= report.has_changed
        self.used_streams |= report.streams
        return [with_doubts(outcome, doubts) for outcome in report.outcomes]


def _checked_executor(n_jobs: int | None, executor: Any) -> Executor | None:
    """Check the two ways to ask for workers, and return the executor if there is one."""
    if n_jobs is not None and executor is not None:
        raise ValueError(f"n_jobs={n_jobs} and an executor were both given. Pass one of them.")
    if n_jobs not in (None, -1):
        check_integer(n_jobs, "n_jobs", 1)
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    return executor


def _work(task: Task, group: list[Job], threads: int, caller: _Caller) -> _Report:
    if caller.place == (os.getpid(), id(task)):
        return _Report(_outcomes(task, group, threads))
    settings = callers_modules.settings_of_modules()
    is_watched = group[-1].index == caller.last_index
    held_before = memory.held_by(task) if is_watched else None
    with random_streams.watching(task) as streams:
        outcomes = _outcomes(task, group, threads)
    other_settings = callers_modules.other_settings(caller.settings, settings)
    has_changed = is_watched and memory.held_by(task) != held_before
    return _Report(outcomes, other_settings, frozenset(streams), has_changed)


def _outcomes(task: Task, group: list[Job], threads: int) -> list[Outcome]:
    with thread_share(threads):
        outcomes = task(group)
    for outcome in outcomes:
        if isinstance(outcome, Exception):  # its traceback does not survive pickling
            frames = "".join(traceback.format_tb(outcome.__traceback__))
            outcome.add_note(f"It was raised in a worker, at:\n{frames}".rstrip())
    return outcomes


def _loss_of(future: Future[_Report]) -> BaseException | None:
    """Return why a group did not come back, if it did not."""
    loss = RuntimeError("the executor cancelled it") if future.cancelled() else future.exception()
    if isinstance(loss, KeyboardInterrupt):
        raise loss
    return loss


def _by_index(group: list[Job], outcomes: list[Outcome]) -> dict[int, Outcome]:
    return {job.index: outcome for job, outcome in zip(group, outcomes, strict=False)}
