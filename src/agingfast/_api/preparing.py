"""From a call's data to a prepared sample: by its rows, or by a summary if it is large."""

from typing import Any

import numpy as np

from .._checking.columns import Columns, check_alignment, read_columns
from .._data.progressive import MOST_PROGRESSIVE_FAILURES
from .._data.sample import PIECE, Sample, check_sample, sample_in_place
from .._errors import warn
from .._inference.choice import needs_the_rows
from .._limits import MOST_ROWS_UNSUMMARIZED
from .._options import Settings
from .._sources.sources import (
    Named,
    coarse_digest,
    digest_in_memory,
    digest_on_dask,
    length_of,
    lies_on_dask,
    named_columns,
)
from .._statistics.definition import AgingTest
from .._statistics.prepared import HARMLESS_BLUR, PreparedSample
from .._summaries.table_rows import StandIn, stand_in
from .._types import Data
from ..summary import Summary

# One test streams over plain times and flags, so it is worth converting this many.
_MOST_CONVERTED_ROWS, _MOST_CONVERTED_FLAGS = 1 << 22, 1 << 25
_WORRYING_BLUR = 0.1
_BINS_FOR_A_FIT = 1024
_FLOAT64 = np.dtype(np.float64)


def prepare(
    time: Data, event: Data, settings: Settings, test: AgingTest | None = None
) -> PreparedSample:
    """`test` is the one test to be run, if that is all. The result's settings replace these."""
    if sample := _plain_sample(time, event, settings):
        return PreparedSample(sample, settings)
    if isinstance(time, Summary):
        return prepare_summary(time, event, settings)
    if may_be_large(time) and settings.form not in ("plugin", "published"):
        named = named_columns(time, event, settings)
        prepared = (test and _streamed(named, settings)) or _by_summary(named, settings, test)
        if prepared is not None:
            return prepared
    columns = read_columns(time, event, settings.weights, settings.entry, settings.strata)
    return prepare_rows(columns, settings)


def _plain_sample(time: Data, event: Data, settings: Settings) -> Sample | None:
    """Short, clean arrays need no reading, which would take longer than their test."""
    if not (
        type(time) is np.ndarray
        and time.dtype is _FLOAT64
        and time.ndim == 1
        and len(time) <= MOST_ROWS_UNSUMMARIZED
        and time.flags.carray
        and settings.weights is settings.entry is settings.strata is None
        and settings.nan_policy == "raise"
    ):
        return None
    if event is None or (type(event) is np.ndarray and event.shape == time.shape):
        return sample_in_place(time, event, 1)
    return None


def prepare_for_a_fit(time: Data, event: Data, settings: Settings) -> PreparedSample:
    """A likelihood is a sum of smooth terms, which very few bins get right."""
    if (length_of(time) or 0) > MOST_ROWS_UNSUMMARIZED:
        digest = coarse_digest(named_columns(time, event, settings), settings, _BINS_FOR_A_FIT)
        if digest is not None:
            return _prepared(stand_in(digest, settings, split=False)._replace(blur=0))
    return prepare(time, event, settings)


def prepare_rows(columns: Columns, settings: Settings) -> PreparedSample:
    return PreparedSample(check_sample(columns, settings.nan_policy, settings.workers), settings)


def may_be_large(time: Data) -> bool:
    if type(time) is np.ndarray:
        return time.ndim == 1 and len(time) > MOST_ROWS_UNSUMMARIZED
    return lies_on_dask({"time": time}) or (length_of(time) or 0) > MOST_ROWS_UNSUMMARIZED


def _streamed(columns: Named, settings: Settings) -> PreparedSample | None:
    """Float32 times or numeric flags, if one test will need no more of them than their sums."""
    time, event = (_plain_array(columns.get(name)) for name in ("time", "event"))
    if time is None or time.dtype not in (np.float32, np.float64) or len(time) <= PIECE:
        return None
    converted = event is not None and event.dtype != np.bool_
    if (
        len(columns) != (1 if event is None else 2)
        or (event is not None and event.shape != time.shape)
        or (len(time) > _MOST_CONVERTED_FLAGS if converted else time.dtype == np.float64)
        or settings.resolution is not None
        or settings.nan_policy != "raise"
    ):
        return None
    check_alignment(columns)
    sample = sample_in_place(time, event, settings.workers)
    if sample is None or sample.n_events <= MOST_PROGRESSIVE_FAILURES:
        return None
    return PreparedSample(sample, settings)


def _by_summary(
    columns: Named, settings: Settings, test: AgingTest | None
) -> PreparedSample | None:
    """None if the rows serve as well, or are needed."""
    on_dask = lies_on_dask(columns)
    if on_dask:
        small = (
            getattr(columns["time"], "rechunk", None)
            and columns["time"].size <= MOST_ROWS_UNSUMMARIZED
        )
        digest = None if small else digest_on_dask(columns, settings)
    elif length_of(columns["time"]) is None or (test and _streams(columns, settings)):
        digest = None
    else:
        digest = digest_in_memory(columns, settings)
    if digest is None or digest.rows <= MOST_ROWS_UNSUMMARIZED:
        return None
    found = stand_in(digest, settings)
    if found.blur > HARMLESS_BLUR and not on_dask:
        return None
    if settings.resolution is not None:
        found = _with_score_for_complete(found)
    prepared = _prepared(found)
    return None if test and not found.is_exact and needs_the_rows(test, prepared) else prepared


def _streams(columns: Named, settings: Settings) -> bool:
    """Whether the kernels can read the columns as they are, or after a small conversion."""
    if columns.keys() - {"time", "event"} or settings.resolution is not None:
        return False
    if len(columns["time"]) <= _MOST_CONVERTED_ROWS:
        return True
    kinds = {"time": np.float64, "event": np.bool_}
    return settings.nan_policy == "raise" and all(
        (array := _plain_array(x)) is not None and array.dtype == kinds[name]
        for name, x in columns.items()
    )


def _plain_array(column: Any) -> Any:
    """The column as an array that a kernel can read in place, or None."""
    array = getattr(column, "values", column) if hasattr(column, "iloc") else column
    plain = type(array) in (np.ndarray, np.memmap) and array.ndim == 1
    return array if plain and array.flags.c_contiguous and array.flags.aligned else None


def prepare_summary(summary: Summary, event: Data, settings: Settings) -> PreparedSample:
    given = [*named_columns(None, event, settings)]
    for name in given + ["resolution"] * (settings.resolution is not None):
        raise ValueError(f"{name} cannot go with a Summary; pass it to summarize")
    if settings.form in ("plugin", "published"):
        raise ValueError(
            f"the {settings.form} form needs the rows, which a Summary does not keep; use "
            "form='score' or form='exposure'"
        )
    return _prepared(_with_score_for_complete(stand_in(summary._digest, settings)))


def _with_score_for_complete(found: StandIn) -> StandIn:
    _, event, _, entry, strata, *_ = found.columns
    plain = event is not None and event.all() and entry is not None and not entry.any()
    if plain and strata is None and found.settings.form == "auto":
        return found._replace(settings=found.settings._replace(form="score"))
    return found


def _prepared(found: StandIn) -> PreparedSample:
    if found.blur > _WORRYING_BLUR:
        warn(
            f"the summary's bins are wide beside the time that each unit was watched, and may move "
            f"z by {found.blur:.2g}; summarize with resolution, or use the rows"
        )
    return PreparedSample(check_sample(found.columns), found.settings, found.exact_failures)


def one_group(time: Data, name: str) -> Data:
    """For a function that takes no strata."""
    if isinstance(time, Summary) and time.labels:
        warn(f"{name} pools the strata, which can look like a falling rate; see Summary.stratum")
        return time.pooled()
    return time
