"""One pass over a sample of any size."""

from typing import Any

from .._data.checking.labels import is_dask
from .._data.sources.dask_source import DaskSource, lies_on_dask
from .._data.sources.pieces import named_columns, tabulate
from .._data.sources.tables import columns_in, names_among, tables_in
from .._data.summaries import tabulating
from .._options import UNSTATED_ROUNDING, read_settings
from .._types import Data, NanPolicy, Rounding
from ..summary import Summary
from .naming import take_columns
from .preparing import NO_COVARIATES_IN_A_SUMMARY


def summarize(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    strata: Data = None,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    data: Data = None,
    covariates: Data = None,
) -> Summary:
    """Reduce a sample, in one pass, to a summary that can be added to others, saved and tested.

    A part may have no failure, or no row.

    Parameters
    ----------
    time, event, entry, strata, weights, resolution, rounding, exact_censoring, nan_policy
        As in `nbu2`. Dask arrays and data-frame columns are summarised where they lie.
    data : table or stream, optional
        Then `time`, `event`, `entry`, `strata` and `weights` are names of its columns. It may be
        a pandas, polars or Dask frame, an Arrow stream such as a pyarrow reader or a DuckDB
        query, or any iterable of tables. A stream is read a batch at a time.
    covariates
        Refused: their fit needs the rows.

    Returns
    -------
    Summary

    See Also
    --------
    Summary : Adding, saving and loading.
    screen : Every aging test, with one verdict.

    Notes
    -----
    The ages are kept exactly while a stratum has up to 32,768 different ones of each kind, and
    beyond that in narrow bins. While they are exact, the summary answers just as the rows do.

    Examples
    --------
    >>> import agingfast as af
    >>> time = af.datasets.load("leukemia40").time
    >>> summary = af.summarize(time[:15]) + af.summarize(time[15:])
    >>> summary.n, af.screen(summary).verdict
    (40, 'aging')
    """
    if covariates is not None:
        raise ValueError(NO_COVARIATES_IN_A_SUMMARY)
    settings = read_settings(
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
    )
    settings.check_rounding()
    arguments = {"time": time, "event": event, "weights": weights, "entry": entry, "strata": strata}
    if data is None or is_dask(data):
        take_columns(arguments := arguments | {"data": data})
        if lies_on_dask(columns := named_columns(**arguments)):
            return Summary(DaskSource(columns, settings).table(tabulating.FOR_A_SUMMARY))
        return Summary(tabulate([columns], settings, tabulating.FOR_A_SUMMARY))
    names = names_among(arguments)
    for argument, value in arguments.items():
        if value is not None and argument not in names:
            raise TypeError(
                f"with data, {argument} must be the name of a column; got {type(value).__name__}"
            )
    batches = (columns_in(table, names) for table in tables_in(data, names))
    return Summary(tabulate(batches, settings, tabulating.FOR_A_SUMMARY))
