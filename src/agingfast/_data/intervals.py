"""Lifetimes that are known only to lie in an interval."""

from typing import NamedTuple

import numpy as np

from .._kernels.bounds import TIE_FACTOR
from .._kernels.weibull_shape import later_failures_of_rows
from .._types import Data, Floats, Integers, NanPolicy
from .._util.arrays import first_where, order_by_code, stacked_column
from .._util.errors import BadValueError, MissingValueError
from ..exceptions import DataError
from .checking.columns import Columns, read_ages_like_time
from .checking.values import OMIT_ADVICE, check_columns
from .sample import Sample


class Intervals(NamedTuple):
    """Lifetimes known by bounds.

    Each was in service from `entry` to `lower`, and had failed by `upper`.

    `upper` equals `lower` for an exact time, and is infinite for a unit that was not seen to fail.
    `fail_later` counts a row's units that go on in other rows and fail there, and `later_logs`
    sums the logs of the ages at which they do. Both are None if no unit goes on.
    """

    entry: Floats
    lower: Floats
    upper: Floats
    counts: Floats
    strata: Integers
    fail_later: Floats | None = None
    later_logs: Floats | None = None

    def rows(self, chosen: np.ndarray) -> "Intervals":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Intervals._make(None if column is None else column.take(places) for column in self)

    @staticmethod
    def stacked(parts: "list[Intervals]") -> "Intervals":
        lengths = [len(part.lower) for part in parts]
        return Intervals._make(
            stacked_column(each, lengths, 0) for each in zip(*parts, strict=True)
        )

    def merged(self) -> "Intervals":
        """Count equal rows together. On a grid, that leaves few rows."""
        rows = self.rows(np.lexsort((self.entry, self.upper, self.lower, self.strata)))
        keys = (rows.entry, rows.upper, rows.lower, rows.strata)
        differs = np.any([key[1:] != key[:-1] for key in keys], axis=0)
        starts = np.flatnonzero(np.append(True, differs)[: len(rows.counts)])
        return rows.rows(starts)._replace(counts=np.add.reduceat(rows.counts, starts))


def intervals_of(sample: Sample, upper: Floats | None = None) -> Intervals:
    """A sample's exact and right-censored times, or with `upper` its times as lower bounds."""
    time, rows = sample.time, len(sample.time)
    if upper is None:
        # Several times faster than np.where, whose branch random flags defeat.
        upper = time if sample.event is None else time + np.take([np.inf, 0], sample.event)
    found = Intervals(
        np.zeros(rows) if sample.entry is None else np.minimum(sample.entry, time),
        time,
        upper,
        np.ones(rows) if sample.counts is None else sample.counts,
        np.zeros(rows, np.int64) if sample.strata is None else sample.strata,
    )
    return _linked(found) if sample.has_continued_rows else found


def _linked(data: Intervals) -> Intervals:
    data = data.rows(order_by_code(data.strata)) if data.strata.any() else data
    bounds = np.append(0, np.cumsum(np.bincount(data.strata))).astype(np.int64)
    failed = data.upper < np.inf
    logs = np.log(np.maximum(np.where(failed, data.upper, 1), 1e-300))
    by_entry, by_exit = (x[order_by_code(data.strata[x])] for x in map(np.argsort, data[:2]))
    later = later_failures_of_rows(
        data.entry, data.lower, data.counts, data.counts * failed, logs, bounds, by_entry, by_exit
    )
    return data._replace(fail_later=later[0], later_logs=later[1])


def check_bounds(columns: Columns, upper: Data, nan_policy: NanPolicy) -> Columns:
    """Check rows whose times are lower bounds, and add their upper bounds and their flags."""
    bounds = read_ages_like_time("upper", upper, columns.time_unit)
    if bounds.shape != columns.time.shape:
        raise DataError(
            f"time and upper must have the same shape; got {columns.time.shape} and {bounds.shape}"
        )
    if columns.event is not None:
        raise ValueError(
            "event must be left out: an infinite upper marks a unit that has not failed"
        )
    if (row := first_where(np.isnan(bounds) & (nan_policy != "omit"))) is not None:
        advice = f"use inf for a unit that has not failed, or {OMIT_ADVICE}"
        raise MissingValueError("upper", row, "is missing (NaN)", advice)
    failed = np.where(np.isnan(bounds), np.nan, bounds < np.inf)
    bounded = columns._replace(event=failed, upper=np.maximum(bounds, columns.time))
    checked = check_columns(bounded, nan_policy)
    if (row := first_where(bounds * TIE_FACTOR < columns.time)) is not None:
        cause = f"is {bounds[row]:.12g}, which is before its time of {columns.time[row]:.12g}"
        raise BadValueError("upper", row, cause)
    return checked
