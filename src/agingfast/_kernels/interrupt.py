"""Lets long kernels stop for Ctrl-C, in the main thread and in worker threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

_thread = threading.local()


class Signal(Protocol):
    def is_set(self) -> bool: ...


class AbandonedError(Exception):
    """The caller no longer wants this worker's result."""


@contextmanager
def stopping_on(stop: Signal) -> Iterator[None]:
    """Make this thread's kernels give up once `stop` is set."""
    _thread.stop = stop
    try:
        yield
    finally:
        _thread.stop = None


def check() -> None:
    """Raise if this thread has been told to stop; signals reach the main thread only."""
    stop = getattr(_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise AbandonedError
