"""How warnings are given and gathered. Nothing here touches the process's warning filters."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from ..exceptions import AgingWarning, Caution, DataError, UntestableError, WorkLimitError

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")


class BadValueError(DataError):
    """One bad value, kept in parts so that a file's reader can name its line instead."""

    argument: str
    position: int

    def __init__(self, argument: str, position: int, cause: str, advice: str = "") -> None:
        super().__init__(argument, position, cause, advice)
        self.argument, self.position, self.cause, self.advice = argument, position, cause, advice

    def __str__(self) -> str:
        message = f"{self.argument} at position {self.position} {self.cause}"
        return f"{message}; {self.advice}" if self.advice else message


class MissingValueError(BadValueError):
    """A value that is absent rather than wrong, so that `nan_policy` can deal with it."""


def reworded(error: ValueError, message: str) -> ValueError:
    """An error of the same public class, with another message."""
    if not isinstance(error, DataError):
        is_ours = isinstance(error, UntestableError | WorkLimitError)
        return type(error)(message) if is_ours else ValueError(message)
    new = DataError(message)
    new.argument, new.position = error.argument, error.position
    return new


def _as_a_warning(caution: Caution) -> None:
    """Point at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("agingfast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(caution), caution.category, stacklevel=level)


_handler: ContextVar[Callable[[Caution], None]] = ContextVar("handler", default=_as_a_warning)


def warn(text: str, category: type[AgingWarning] | None = None) -> None:
    """`category` is left out for a `Caution`, which has its own."""
    caution = text if category is None else Caution(text, category)
    assert isinstance(caution, Caution)
    _handler.get()(caution)


@contextmanager
def warnings_sent_to(handler: Callable[[Caution], None]) -> Iterator[None]:
    """Send this thread's warnings to the handler."""
    token = _handler.set(handler)
    try:
        yield
    finally:
        _handler.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[Caution]]:
    """Gather this thread's warnings instead of giving them."""
    cautions: list[Caution] = []
    with warnings_sent_to(cautions.append):
        yield cautions


def keeps_cautions(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Put the warnings that a call gives into its new result's `cautions` as well."""

    @wraps(function)
    def keeping(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Found:
        outer = _handler.get()
        cautions: list[Caution] = []

        def keep(caution: Caution) -> None:
            if caution not in cautions:
                cautions.append(caution)
                outer(caution)

        token = _handler.set(keep)
        try:
            result = function(*arguments, **keywords)
        finally:
            _handler.reset(token)
        if cautions:
            vars(result)["cautions"] = tuple(cautions)
        return result

    return keeping
