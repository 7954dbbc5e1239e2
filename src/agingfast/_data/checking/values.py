"""The only place where the values of data are checked."""

import math
from typing import Any

import numpy as np

from ..._kernels.bounds import TIE_FACTOR
from ..._kernels.design import summarise_numbers
from ..._kernels.samples import View
from ..._types import Flags, Floats, Integers, NanPolicy
from ..._util.arrays import first_where
from ..._util.errors import BadValueError, MissingValueError
from ...exceptions import DataError, UntestableError
from .columns import Columns, covariate_argument

_CACHED_ROWS = 1 << 15
OMIT_ADVICE = "pass nan_policy='omit' to drop such rows"


def check_columns(columns: Columns, nan_policy: NanPolicy) -> Columns:
    """Check every value, for rows that are yet to be split. Omitted rows get a count of 0."""
    columns = with_flags(columns, nan_policy)
    check_other_columns(columns)
    return columns


def counted_rows(columns: Columns, nan_policy: NanPolicy) -> Columns:
    """Checked, and without the rows that are omitted or count for no unit."""
    columns = check_columns(columns, nan_policy)
    return (
        columns
        if columns.counts is None or columns.counts.all()
        else columns.rows(columns.counts > 0)
    )


def counted_piece(piece: Columns, nan_policy: NanPolicy) -> Columns | None:
    """Do as `counted_rows` for a part of a sample, with ages of any type.

    None if no unit is left.
    """
    if not any(len(column) for _, column in piece.arrays()):
        return None
    try:
        return counted_rows(piece.widened(), nan_policy)
    except UntestableError:
        return None


def with_flags(columns: Columns, nan_policy: NanPolicy) -> Columns:
    _check_shapes(columns)
    if nan_policy == "omit":
        columns = _blank_missing(columns)
    if (event := columns.event) is None or (event.dtype.kind == "b" and event.flags.contiguous):
        return columns
    return Columns._make((columns.time, _read_flags(event), *columns[2:]))


def check_other_columns(columns: Columns) -> Columns:
    """Check the counts, entries and strata; drop empty rows, and columns that say nothing."""
    time, _, counts, entry, strata, *_ = columns
    check_ages("time", time)
    if entry is not None:
        check_ages("entry", entry)
        if (entry > time).any() and (row := first_where(entry / TIE_FACTOR > time)) is not None:
            raise BadValueError(
                "entry",
                row,
                f"is {entry[row]:.12g}, which is after its time of {time[row]:.12g}",
                "both must be ages, counted from the unit's own start",
            )
    if columns.covariates:
        _check_covariates(columns)
    if strata is not None:
        check_labels("strata", strata)
    if counts is not None:
        whole = (counts >= 0) & (counts <= 2**53) & (counts == np.floor(counts))
        _refuse_first("weights", counts, whole, "counts must be whole numbers and not negative")
        if not 0 < counts.sum() <= 2**53:
            error = DataError if counts.any() else UntestableError
            raise error(f"weights must add up to between 2 and 2**53; got {counts.sum():g}")
        if not counts.all():
            columns = columns.rows(counts > 0)
        if counts.max() == 1:
            columns = columns._replace(counts=None)
    return columns if columns.entry is None or columns.entry.any() else columns._replace(entry=None)


def _check_covariates(columns: Columns) -> None:
    numeric = [each for each in columns.covariates if each.levels is None]
    # One look at their sums clears most numbers.
    if numeric and not np.isfinite(summarise_numbers([x.values for x in numeric], None)).all():
        for name, values, *_ in numeric:
            finite = np.isfinite(values)
            _refuse_first(covariate_argument(name), values, finite, "covariates must be finite")
    for name, codes, levels, _ in columns.covariates:
        if levels is not None:
            check_labels(covariate_argument(name), codes)


def check_labels(name: str, codes: Integers) -> None:
    if codes.min() < 0:
        raise MissingValueError(name, int(np.argmax(codes < 0)), "is missing", OMIT_ADVICE)


def has_plain_shape(columns: Columns) -> bool:
    """Whether they are one sample's, of one length, and not empty."""
    shape = columns.time.shape
    return (
        shape != (0,)
        and len(shape) == 1
        and all(column.shape == shape for _, column in columns.arrays())
    )


def _check_shapes(columns: Columns) -> None:
    time, event, counts, entry, strata, _, _, _, covariates = columns
    alone = counts is entry is None and strata is None and not covariates
    if alone and time.ndim == 1 and len(time) and (event is None or event.shape == time.shape):
        return  # naming the columns would take longer than testing a short sample does
    for name, column in columns.arrays():
        if column.ndim != 1:
            raise DataError(
                f"{name} must be one-dimensional; got shape {column.shape} "
                "(the tests and agingfast.statistic take a time of many samples, with axis)"
            )
        if len(column) != len(time):
            raise DataError(
                f"time and {name} must have the same length; got {len(time)} and {len(column)}"
            )
    if len(time) == 0:
        raise DataError("time is empty; at least two failures are needed")


def is_missing(columns: Columns) -> Flags:
    """Whether each row lacks a value."""
    missing: Flags = np.isnan(columns.time)
    for _, column in columns.arrays()[1:]:
        if column.dtype.kind == "f":
            missing |= np.isnan(column)
    labelled = [each.values for each in columns.covariates if each.levels is not None]
    for codes in labelled + ([] if columns.strata is None else [columns.strata]):
        missing |= codes < 0
    return missing


def _blank_missing(columns: Columns) -> Columns:
    """Give incomplete rows a count of 0, so that later errors keep their positions."""
    missing = is_missing(columns)
    if not missing.any():
        return columns
    if missing.all():
        raise UntestableError("every row has a missing value, so none is left")
    counts = np.ones(len(missing)) if columns.counts is None else columns.counts
    columns = columns._replace(time=columns.time.astype(np.float64, copy=False), counts=counts)
    return columns.mapped(lambda name, column: np.where(missing, name == "event", column))


def _refuse_first(
    name: str, values: np.ndarray[Any, Any], good: Flags, rule: str, advice: str = ""
) -> None:
    if good.all():
        return
    position = int(np.argmin(good))
    value = float(values[position])
    if math.isnan(value):
        raise MissingValueError(name, position, "is missing (NaN)", OMIT_ADVICE)
    raise BadValueError(name, position, f"is {value:g}, but {rule}", advice)


def check_ages(name: str, ages: Floats) -> None:
    total, _, _, least, _ = View(ages, None, None).totals(0, len(ages))
    if not (least >= 0 and total < math.inf):
        good = (ages >= 0) & (ages < math.inf)
        _refuse_first(name, ages, good, "times must be finite and not negative")


def as_flags(event: np.ndarray[Any, Any]) -> Flags | None:
    """The flags as booleans, or None if any is neither 0 nor 1."""
    if event.dtype.kind == "b":
        return np.ascontiguousarray(event)
    flags = np.empty(event.shape, bool)
    for start in range(0, len(flags), _CACHED_ROWS):
        part = event[start : start + _CACHED_ROWS]
        ones = np.equal(part, 1, out=flags[start : start + _CACHED_ROWS])
        if np.count_nonzero(ones) != np.count_nonzero(part):
            return None
    return flags


def _read_flags(event: np.ndarray[Any, Any]) -> Flags:
    flags = as_flags(event)
    if flags is None:
        coded_as_in_r = np.all((event == 1) | (event == 2) | (event != event))
        _refuse_first(
            "event",
            event,
            (event == 0) | (event == 1),
            "flags must be 1 (failed) or 0 (censored)",
            "if 2 means failed and 1 censored, as in R, recode them: pass event == 2"
            if coded_as_in_r
            else "are time and event swapped?",
        )
    assert flags is not None
    return flags
