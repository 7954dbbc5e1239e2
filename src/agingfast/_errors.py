"""The package's warning and its errors."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class AgingWarning(UserWarning):
    """The result was computed, but there is a reason to doubt it."""


class DataError(ValueError):
    """One bad value, kept in parts so that the command line can name its line instead."""

    def __init__(self, argument: str, position: int, cause: str, advice: str = "") -> None:
        super().__init__(argument, position, cause, advice)
        self.argument, self.position, self.cause, self.advice = argument, position, cause, advice

    def __str__(self) -> str:
        message = f"{self.argument} at position {self.position} {self.cause}"
        return f"{message}; {self.advice}" if self.advice else message


class UntestableError(ValueError):
    """The data are valid, but too few or too alike to test."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of giving them, without touching the filters."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Warn, and point at the first caller outside the package."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("agingfast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AgingWarning, stacklevel=level)
