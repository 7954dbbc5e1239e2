"""Runs tasks on a Dask cluster through its own futures.

Dask's executor adapter waits for ever on a cluster that has closed, and mishandles a lost worker.
"""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from .._kernels import interrupt

_SECONDS_BETWEEN_POLLS = 0.25


class DaskWorkers:
    """A client, as `workers=` holds it."""

    def __init__(self, client: Any, submit_options: dict[str, Any]) -> None:
        self.client, self.submit_options = client, submit_options


def as_dask_workers(workers: Any) -> DaskWorkers | None:
    if type(workers).__name__ == "ClientExecutor":
        return DaskWorkers(workers._client, workers._kwargs)
    return DaskWorkers(workers, {}) if hasattr(workers, "get_executor") else None


class DaskRun:
    """The tasks of one call."""

    def __init__(self, workers: DaskWorkers) -> None:
        if workers.client.asynchronous:  # waiting here would stop the loop that does the work
            raise ValueError(
                "workers is an asynchronous Dask client, and this call would block its event "
                "loop. Make the call through asyncio.to_thread"
            )
        self._client, self._options = workers.client, workers.submit_options | {"pure": False}
        self._stop_name = f"agingfast-stop-{uuid.uuid4().hex}"

    def _check_cluster(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(
                f"the Dask client in workers is {self._client.status}, not running"
            )

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        self._check_cluster()
        return self._client.submit(_stoppable, self._stop_name, function, task, **self._options)

    def result(self, future: Any) -> Any:
        """Fetch it on the client's event loop, and wait here.

        Dask's own timeout cancels the fetch. If that strikes as the fetch starts, the client can
        never fetch anything again.
        """
        import asyncio

        from distributed.comm import CommClosedError

        arrived: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

        async def fetch() -> None:
            try:
                arrived.put((await future, None))
            except BaseException as error:
                arrived.put((None, error))

        self._client.loop.add_callback(fetch)
        while True:
            # The scheduler runs a lost worker's tasks again, so only the client's state matters.
            self._check_cluster()
            with suppress(Empty):
                found, error = arrived.get(timeout=_SECONDS_BETWEEN_POLLS)
                break
        if error is None:
            return found
        if isinstance(error, (CancelledError, asyncio.CancelledError, CommClosedError)):
            raise ConnectionError(
                "the Dask cluster in workers closed, or cancelled a task"
            ) from None
        raise error

    def abandon(self, futures: list[Any]) -> None:
        """Cancel the tasks that wait, and tell those that run to stop."""
        import distributed

        if futures and self._client.status == "running":
            with suppress(OSError, CancelledError):
                self._client.cancel(futures)
                distributed.Event(self._stop_name, self._client).set()


class _RemoteStop:
    """Asks the scheduler, a few times a second, whether the caller has given up."""

    def __init__(self, name: str) -> None:
        self._name, self._asked = name, time.monotonic()

    def is_set(self) -> bool:
        if time.monotonic() - self._asked < _SECONDS_BETWEEN_POLLS:
            return False
        import distributed

        self._asked = time.monotonic()
        return bool(distributed.Event(self._name).is_set())


def _stoppable(stop_name: str, function: Callable[[Any], Any], task: Any) -> Any:
    with interrupt.stopping_on(_RemoteStop(stop_name)):
        return function(task)
