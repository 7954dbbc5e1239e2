"""Loads the data for `agingfast test`: as rows, or as a summary if there are many."""

from itertools import chain
from typing import Any, NamedTuple

from .. import datasets
from .._api.reading import open_reading
from .._limits import MAX_ROWS, MOST_ROWS_UNSUMMARIZED
from .._options import read_settings
from .._reading.choices import Choices, FileFormat
from .._reading.lifetimes import FileReading
from .._reading.rows import Rows
from .._sources.sources import digest_of
from ..results.lifetimes import Lifetimes
from ..summary import Summary

_SHOWN_LINES = 10


class Loaded(NamedTuple):
    """The data as keywords of the library, and the lines that say what was read."""

    data: dict[str, Any]
    report: str
    has_groups: bool


def load(options: dict[str, Any], needs_rows: bool) -> Loaded:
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
    source = "standard input" if path == "-" else repr(path)
    reading, parts, rows = open_reading(path, choices, nan_policy), [], 0
    stream = iter(reading)
    for part in stream:
        parts.append(part)
        rows += len(part.time)
        # One test may take a form that needs the rows, so they are kept while they fit.
        if rows > (MAX_ROWS if needs_rows else MOST_ROWS_UNSUMMARIZED) and parts[0].upper is None:
            return _as_summary(source, reading, chain(parts, stream), options)
    return _as_rows(source, reading.whole(parts))


def _as_rows(source: str, data: Lifetimes) -> Loaded:
    units = len(data.time) if data.weights is None else data.weights.sum()
    failures = data.event.sum() if data.weights is None else data.weights[data.event].sum()
    report = _report(source, data.description, int(units), int(failures), data.omitted_lines)
    return Loaded(data.arguments(), report, data.strata is not None)


def _as_summary(source: str, reading: FileReading, parts: Any, options: dict[str, Any]) -> Loaded:
    rounding = {
        x: options.pop(x) for x in ("resolution", "rounding", "exact_censoring") if x in options
    }
    settings = read_settings(**({"resolution": 1.0} if reading.in_whole_days else {}) | rounding)
    summary = Summary(digest_of(map(_named, parts), settings))
    report = _report(
        source, reading.description, summary.n, summary.n_events, reading.omitted_lines
    )
    return Loaded({"time": summary}, report, bool(summary.labels))


def _named(rows: Rows) -> dict[str, Any]:
    if rows.upper is not None:
        raise ValueError(
            "left censoring appears only late in this large file; move such a row to its start"
        )
    columns = {"time": rows.time, "event": rows.event == 1, "entry": rows.entry}
    columns |= {"weights": rows.counts, "strata": rows.groups}
    return {name: column for name, column in columns.items() if column is not None}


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
