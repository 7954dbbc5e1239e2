"""Loads the data for `agingfast test`: as rows, or as a summary if there are many."""

from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from .. import datasets
from .._api.preparing import FileSummary, rows_fit_in_memory
from .._api.reading import checked_options
from .._data.checking.columns import Columns, read_columns
from .._data.sources.pieces import named_columns, tabulate
from .._data.sources.sources import StreamSource
from .._data.sources.tables import ColumnNames
from .._data.summaries import tabulating
from .._data.summaries.life_table import LifeTable
from .._options import read_settings
from .._reading.choices import Choices, FileFormat
from .._reading.files import Input
from .._reading.lifetimes import FileReading
from .._util.limits import MAX_ROWS
from ..results.lifetimes import Lifetimes

_SHOWN_LINES = 10
_ROUNDING = ("resolution", "rounding", "exact_censoring")


class Loaded(NamedTuple):
    """The data as keywords of the library, and the lines that say what was read."""

    data: dict[str, Any]
    report: str
    names: ColumnNames


def load(options: dict[str, Any], cleanup: ExitStack) -> Loaded:
    """Read the data, and take the options that say how out of `options`."""
    path, dataset = options.pop("file"), options.pop("dataset", None)
    nan_policy = options.pop("nan_policy", "raise")
    choices = {
        name: options.pop(name)
        for name in (*FileFormat._fields, *Choices._fields)
        if name in options
    }
    if (path is None) == (dataset is None):
        raise ValueError("give a FILE, or -, or --dataset NAME, and only one of them")
    if dataset is not None:
        if choices:
            raise ValueError(
                f"--{min(choices).replace('_', '-')} is for reading a file, not for --dataset"
            )
        data = datasets.load(dataset)
        read = f"time in {data.unit}, {'and event' if data.entry is None else 'event and entry'}"
        return _as_rows(
            dataset, Lifetimes(data.time, data.event, entry=data.entry, description=read), {}
        )
    file_format, checked = checked_options(choices)
    source = cleanup.enter_context(closing(Input(path, file_format, checked.time)))
    name = "standard input" if path == "-" else repr(path)
    return _from_file(name, FileReading(source, checked, nan_policy), options)


class _HasIntervalsError(Exception):
    """A life table cannot hold them, so all the rows are needed."""


def _from_file(name: str, reading: FileReading, options: dict[str, Any]) -> Loaded:
    stream, parts, rows = iter(reading), [], 0
    for part in stream:
        parts.append(part)
        rows += len(part.time)
        if not (rows_fit_in_memory(rows) or any(each.upper is not None for each in parts)):
            break
    else:
        return _as_rows(name, reading.whole(parts), reading.names)
    rounding = {"resolution": part.resolution} | {x: options[x] for x in _ROUNDING if x in options}
    try:
        table = _tabulated(chain(parts, stream), rounding)
    except _HasIntervalsError:
        deque(stream, maxlen=0)  # for its warnings
        return _as_rows(name, reading.whole(list(reading)), reading.names)
    for key in _ROUNDING:
        options.pop(key, None)
    again = None if table.rows > MAX_ROWS else partial(_rows_again, reading)
    summary = FileSummary(table, again)
    report = _report(name, reading.description, summary.n, summary.n_events, reading.omitted_lines)
    if part.covariates:
        batches = StreamSource(lambda: map(_named, reading), again)
        return Loaded({"time": batches, **rounding}, report, reading.names)
    return Loaded({"time": summary}, report, reading.names)


def _rows_again(reading: FileReading) -> Columns:
    return read_columns(_named(reading.whole(list(reading))))


def _as_rows(source: str, data: Lifetimes, names: ColumnNames) -> Loaded:
    units = len(data.time) if data.weights is None else data.weights.sum()
    failures = data.event.sum() if data.weights is None else data.weights[data.event].sum()
    report = _report(source, data.description, int(units), int(failures), data.omitted_lines)
    return Loaded(data.arguments(), report, names)


def _tabulated(parts: Iterable[Lifetimes], rounding: dict[str, Any]) -> LifeTable:
    settings = read_settings(**rounding)
    settings.check_rounding()
    return tabulate(map(_named, parts), settings, tabulating.FOR_ONE_CALL)


def _named(part: Lifetimes) -> dict[str, Any]:
    if part.upper is not None:
        raise _HasIntervalsError
    beside = part.weights, part.entry, part.strata, part.covariates
    return named_columns(part.time, part.event, *beside)


def _report(source: str, description: str, units: int, failures: int, omitted: Any) -> str:
    lines = [
        f"Read {source}: {description}.",
        f"{units:,} units: {failures:,} failures, {units - failures:,} censored.",
    ]
    if omitted:
        listed = ", ".join(map(str, omitted[:_SHOWN_LINES])) + (
            ", ..." if omitted[_SHOWN_LINES:] else ""
        )
        lines.append(f"Omitted {len(omitted):,} rows with a missing value: lines {listed}.")
    return "\n".join(lines)
