"""Runs tasks in order, in this thread, on threads, or on the caller's executor."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from .._kernels import interrupt
from .._types import Workers
from .arguments import whole_number
from .dask_executor import DaskRun, DaskWorkers, as_dask_workers

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_IN_FLIGHT = 64
_MAX_THREADS = 1024
_SECONDS_BETWEEN_POLLS = 0.1


def read_workers(name: str, workers: Any) -> Workers:
    """A positive thread count, or an executor."""
    if type(workers) is not int and (
        hasattr(workers, "submit") or isinstance(workers, DaskWorkers)
    ):
        executor: Any = as_dask_workers(workers) or workers
        return cast(Executor, executor)
    count = whole_number(name, workers, -1, _MAX_THREADS)
    if count == 0:
        raise ValueError(f"{name} must be a thread count, -1 for all cores, or an executor; got 0")
    if count > 0:
        return count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: Workers,
    receive: Callable[[Task, Result], object],
    progress: bool = False,
) -> None:
    """Hand each task and its result to `receive`, in order, with few results held at once."""
    bar = _ProgressBar(len(tasks)) if progress else None

    def drain(results: Iterable[Result]) -> None:
        for task, result in zip(tasks, results, strict=True):
            receive(task, result)
            if bar:
                bar.advance()

    try:
        if isinstance(workers, DaskWorkers):
            _on_executor(function, tasks, DaskRun(workers), drain)
        elif not isinstance(workers, int):
            # From a thread that Ctrl-C does not strike, so that the executor stays usable.
            feed = partial(_on_executor, function, tasks, _ExecutorRun(workers))
            _on_threads(feed, [drain], 1, _exhaust)
        elif min(workers, len(tasks)) > 1:
            _on_threads(function, tasks, min(workers, len(tasks)), drain)
        else:
            drain(map(function, tasks))
    finally:
        if bar:
            bar.close()


def fold_in_order(
    find: Callable[[Task], Result],
    add: Callable[[Result, Result], Result],
    tasks: Iterable[Task],
    workers: Workers,
) -> Result | None:
    """Add up what is found in tasks that arrive one by one; None if none does.

    Tasks that hold data are not shipped to an executor, which costs more than working on them.
    """
    threads, stream = workers if isinstance(workers, int) else 1, iter(tasks)
    total: list[Result] = []

    def receive(_: Task, found: Result) -> None:
        total.append(add(total.pop(), found) if total else found)

    while batch := list(islice(stream, threads)):
        run_all(find, batch, threads, receive)
    return total[0] if total else None


def _exhaust(results: Iterable[object]) -> None:
    deque(results, maxlen=0)


class _Stop:
    """Unlike `threading.Event`, it has no lock that Ctrl-C could leave held."""

    wanted = False

    def is_set(self) -> bool:
        return self.wanted


def _on_threads(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    threads: int,
    drain: Callable[[Iterable[Result]], None],
) -> None:
    """The caller's thread shares only `SimpleQueue`s with the others.

    Ctrl-C can strike between a lock's acquisition and its `with` block. With futures, that would
    leave the workers waiting for the lock, and the caller for the workers.
    """
    waiting: SimpleQueue[int | None] = SimpleQueue()
    finished: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()
    stop, started, window = _Stop(), [], 4 * threads

    def work() -> None:
        with interrupt.stopping_on(stop):
            while (place := _next_of(waiting, stop)) is not None:
                try:
                    finished.put((place, function(tasks[place]), None))
                except BaseException as error:
                    finished.put((place, None, error))

    def results() -> Iterator[Result]:
        early: dict[int, tuple[Result, BaseException | None]] = {}
        for place in range(min(window, len(tasks))):
            waiting.put(place)
        for place in range(len(tasks)):
            while place not in early:
                if done := _next_of(finished, stop):
                    early[done[0]] = done[1:]
            result, error = early.pop(place)
            if error is not None:
                raise error
            if place + window < len(tasks):
                waiting.put(place + window)
            yield result

    try:
        for _ in range(threads):
            thread = threading.Thread(target=work, name="agingfast", daemon=True)
            thread.start()
            started.append(thread)
        drain(results())
    finally:
        stop.wanted = True
        for _ in range(threads):
            waiting.put(None)
        # Threads that outlived the call would make forking unsafe.
        for thread in started:
            thread.join()


def _next_of(queue: SimpleQueue[Task], stop: _Stop) -> Task | None:
    while not stop.wanted:
        with suppress(Empty):  # Windows delivers Ctrl-C only between waits
            return queue.get(timeout=_SECONDS_BETWEEN_POLLS)
    return None


class _ExecutorRun:
    def __init__(self, executor: Executor) -> None:
        self.submit = executor.submit

    def result(self, future: Future[Result]) -> Result:
        while not future.done():
            interrupt.check()
            wait([future], timeout=_SECONDS_BETWEEN_POLLS)
        return future.result()

    def abandon(self, futures: list[Future[Any]]) -> None:
        for future in futures:
            future.cancel()


def _on_executor(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    run: _ExecutorRun | DaskRun,
    drain: Callable[[Iterable[Result]], None],
) -> None:
    pending: deque[Future[Result]] = deque()

    def oldest() -> Result:
        result: Result = run.result(pending[0])
        pending.popleft()
        return result

    def results() -> Iterator[Result]:
        for task in tasks:
            pending.append(run.submit(function, task))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield oldest()
        while pending:
            yield oldest()

    try:
        drain(results())
    finally:
        run.abandon(list(pending))


class _ProgressBar:
    """One line on standard error, redrawn at most ten times a second."""

    _WIDTH = 30

    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0
        self._started = self._drawn = time.monotonic()

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        if now - self._drawn < 0.1 and self._done < self._total:
            return
        self._drawn = now
        share = self._done / self._total
        filled = "#" * int(share * self._WIDTH)
        left = (now - self._started) * (1 - share) / share
        sys.stderr.write(f"\r[{filled:<{self._WIDTH}}] {share:4.0%} {left:5.0f} s left")
        sys.stderr.flush()

    def close(self) -> None:
        # A terminal gets its line back; a log keeps the last state.
        sys.stderr.write(f"\r{' ' * (self._WIDTH + 25)}\r" if sys.stderr.isatty() else "\n")
