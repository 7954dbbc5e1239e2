"""Loads the data for `agingfast test`: as rows, or as a summary if there are many."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from .. import datasets
from .._api.preparing import FileSummary, are_few
from .._api.reading import open_reading
from .._checking.columns import Columns, read_columns
from .._errors import collected_warnings
from .._limits import MAX_ROWS
from .._options import read_settings
from .._reading.choices import Choices, FileFormat
from .._reading.lifetimes import FileReading
from .._sources.pieces import named_columns, tabulate
from .._sources.sources import StreamSource
from .._summaries import tabulating
from .._summaries.life_table import LifeTable
from ..exceptions import WorkLimitError
from ..results.lifetimes import Lifetimes

_SHOWN_LINES = 10
_ROUNDING = ("resolution", "rounding", "exact_censoring")


class Loaded(NamedTuple):
    """The data as keywords of the library, and the lines that say what was read."""

    data: dict[str, Any]
    report: str
    has_groups: bool


def load(options: dict[str, Any], one_test: bool) -> Loaded:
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
            dataset, Lifetimes(data.time, data.event, entry=data.entry, description=read)
        )
    return _from_file(path, partial(open_reading, path, choices, nan_policy), options, one_test)


def _from_file(
    path: str, reopen: Callable[[], FileReading], options: dict[str, Any], one_test: bool
) -> Loaded:
    source, reading = "standard input" if path == "-" else repr(path), reopen()
    # A pipe cannot be read again, so its rows are kept if they may be needed.
    once_only = path == "-" or not (os.path.isfile(path) or os.path.isdir(path))
    stream, parts, rows = iter(reading), [], 0
    for part in stream:
        parts.append(part)
        rows += len(part.time)
        needed = once_only and (one_test or part.covariates) and rows <= MAX_ROWS
        if not (are_few(rows) or needed or parts[0].upper is not None):
            break
    else:
        return _as_rows(source, reading.whole(parts))
    if once_only and part.covariates:
        raise WorkLimitError(f"covariates on over {MAX_ROWS:,.0f} rows need a file, not a pipe")
    rounding = {"resolution": part.resolution} | {
        x: options.pop(x) for x in _ROUNDING if x in options
    }
    table = _tabulated(chain(parts, stream), rounding)
    again = None if once_only or table.rows > MAX_ROWS else partial(_rows_again, reopen)
    summary = FileSummary(table, again)
    report = _report(
        source, reading.description, summary.n, summary.n_events, reading.omitted_lines
    )
    if part.covariates:
        batches = StreamSource(lambda: map(_named, _quietly(reopen())), again)
        return Loaded({"time": batches, **rounding}, report, False)
    return Loaded({"time": summary}, report, bool(summary.labels))


def _quietly(reading: FileReading) -> Iterator[Lifetimes]:
    """Without its warnings, which the first reading gave."""
    stream = iter(reading)
    while True:
        with collected_warnings():
            part = next(stream, None)
        if part is None:
            return
        yield part


def _rows_again(reopen: Callable[[], FileReading]) -> Columns:
    reading = reopen()
    return read_columns(_named(reading.whole(list(_quietly(reading)))))


def _as_rows(source: str, data: Lifetimes) -> Loaded:
    units = len(data.time) if data.weights is None else data.weights.sum()
    failures = data.event.sum() if data.weights is None else data.weights[data.event].sum()
    report = _report(source, data.description, int(units), int(failures), data.omitted_lines)
    return Loaded(data.arguments(), report, data.strata is not None)


def _tabulated(parts: Iterable[Lifetimes], rounding: dict[str, Any]) -> LifeTable:
    settings = read_settings(**rounding)
    settings.check_rounding()
    return tabulate(map(_named, parts), settings, tabulating.FOR_ONE_CALL)


def _named(part: Lifetimes) -> dict[str, Any]:
    if part.upper is not None:
        raise ValueError(
            "left censoring appears only late in this large file; move such a row to its start"
        )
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
