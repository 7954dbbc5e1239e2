"""`data=`: the one way in which every function takes its columns by name."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._data.checking.covariates import names_in
from .._data.sources.tables import (
    COLUMN_ARGUMENTS,
    ColumnNames,
    crossed,
    names_among,
    whole_columns,
)
from .._types import Data
from ..exceptions import DataError
from ..results._base import Result

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")


def take_columns(arguments: dict[str, Any], may_be_a_batch: bool = False) -> ColumnNames:
    """Replace the names among a call's arguments by the columns of its `data`, and return them."""
    data, time = arguments.pop("data", None), arguments.get("time")
    names = {} if data is None else names_among(arguments)
    if data is not None and "time" not in names:
        raise TypeError(f"with data, time must be the name of a column; got {type(time).__name__}")
    if data is not None:
        arguments.update(whole_columns(data, names))
        return names
    for argument in COLUMN_ARGUMENTS:
        if isinstance(value := arguments.get(argument), str):
            raise TypeError(
                f"{argument} is the string {value!r}; to name a column, pass its table as data="
            )
    if _is_a_table(time) and not may_be_a_batch:
        raise DataError(
            "time must be one-dimensional, and is a whole table; name its columns and pass it as "
            'data=, as in ("days", "failed", data=frame), or let read_lifetimes find them; for a '
            "test on many samples, name their axis, as in axis=0"
        )
    for argument in ("strata", "groups"):
        if (several := _several_columns(arguments.get(argument), time)) is not None:
            arguments[argument] = crossed(argument, several)
    return names


def _is_a_table(time: Data) -> bool:
    return isinstance(time, dict) or (
        hasattr(type(time), "columns") and getattr(time, "ndim", 2) == 2
    )


def _several_columns(labels: Data, time: Data) -> list[Data] | None:
    """The columns of a table of labels, if it goes with the times of one sample."""
    if labels is None or _is_a_table(time) or getattr(time, "ndim", 1) != 1:
        return None
    labels = labels.collect() if hasattr(type(labels), "collect") else labels
    if isinstance(labels, np.ndarray) and labels.ndim == 2 and np.shape(time) == labels.shape[:1]:
        return list(labels.T)
    return [labels[name] for name in names_in(labels) or ()] if _is_a_table(labels) else None


def with_names(result: Found, names: ColumnNames) -> Found:
    """The result prints these names."""
    if names and isinstance(result, Result):
        result._name_columns(names)
    return result


def takes_data(
    finish: Callable[[Any, ColumnNames], Any] = with_names,
) -> Callable[[Callable[Arguments, Found]], Callable[Arguments, Found]]:
    """The function gets the columns in place of their names. `finish` gets its result."""

    def decorate(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
        positional = [
            x.name
            for x in inspect.signature(function).parameters.values()
            if x.kind is x.POSITIONAL_OR_KEYWORD
        ]

        @wraps(function)
        def taking(*given: Any, **keywords: Any) -> Found:
            arguments = dict(zip(positional, given, strict=False)) | keywords
            if len(arguments) < len(given) + len(keywords):
                return function(*given, **keywords)  # for Python's own TypeError
            names = take_columns(arguments)
            found: Found = finish(function(**arguments), names)  # type: ignore[call-arg]
            return found

        return taking

    return decorate
