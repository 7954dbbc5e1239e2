"""One pass over a sample of any size."""

from typing import Any

from .._arguments import one_of
from .._checking.labels import is_dask
from .._options import read_settings
from .._sources.sources import (
    batches_in,
    columns_in,
    digest_of,
    digest_on_dask,
    lies_on_dask,
    named_columns,
)
from .._types import Data, NanPolicy, Rounding
from ..summary import Summary


def summarize(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    strata: Data = None,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = "nearest",
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    data: Data = None,
) -> Summary:
    """Reduce a sample, in one pass, to a summary that can be added to others, saved and tested.

    The ages are kept exactly while a group has up to 32,768 different ones of each kind, and
    beyond that in bins of equal relative width. A part may have no failure, or no row.

    Parameters
    ----------
    time, event, entry, strata, weights, resolution, rounding, exact_censoring, nan_policy
        As in `nbu2`. Dask arrays and data-frame columns are summarised where they lie.
    data : table or stream, optional
        Then `time`, `event`, `entry`, `strata` and `weights` are names of its columns. It may be
        a pandas, polars or Dask frame, an Arrow stream such as a pyarrow reader or a DuckDB
        query, or any iterable of tables. A stream is read a batch at a time.

    Returns
    -------
    Summary

    Examples
    --------
    >>> import agingfast as af
    >>> time = af.datasets.load("leukemia40").time
    >>> summary = af.summarize(time[:15]) + af.summarize(time[15:])
    >>> summary.n, af.screen(summary).verdict
    (40, 'aging')
    """
    settings = read_settings(
        entry=entry,
        strata=strata,
        weights=weights,
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=one_of("nan_policy", nan_policy, ("raise", "omit")),
    )
    columns = {"time": time} | named_columns(time, event, settings)
    if data is not None and not is_dask(data):
        return Summary(digest_of(batches_in(data, columns), settings))
    if data is not None:
        columns = columns_in(data, columns)
    if lies_on_dask(columns):
        return Summary(digest_on_dask(columns, settings))
    return Summary(digest_of([columns], settings))
