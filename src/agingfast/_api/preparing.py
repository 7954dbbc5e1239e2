"""The one road from a call's data to observations: by their rows, or by a table by age."""

from collections.abc import Callable
from copy import copy

from .._covariates.opening import with_covariates
from .._data.checking.columns import Columns, bounds_in, check_alignment, read_columns
from .._data.checking.values import counted_rows
from .._data.intervals import check_bounds
from .._data.sample import check_sample
from .._data.sources.dask_source import DaskSource, lies_on_dask
from .._data.sources.observations import Observations
from .._data.sources.pieces import Named, has_covariates, length_of
from .._data.sources.sources import ArraySource, RowSource, Source, TableSource
from .._data.summaries.binned_sample import HARMLESS_BINNING_ERROR, BinnedSample
from .._data.summaries.life_table import LifeTable
from .._inference import rules
from .._options import Settings
from .._statistics.definition import AgingTest
from .._types import Data
from .._util.errors import warn
from .._util.limits import MAX_ROWS
from ..exceptions import ApproximationWarning, PoolingWarning, UntestableError
from ..summary import Summary

# We work on the rows themselves while that takes at most WORKING_BYTES, and else on a life table.
# Sorting the rows and counting who is at risk takes about 64 bytes a row.
WORKING_BYTES, _BYTES_TO_SORT_A_ROW = 1 << 25, 64
# At each exact age, Cox's regression keeps one sum for each coefficient and eight other sums. With
# the copies that a pass makes, each sum takes 96 bytes.
_BYTES_FOR_A_SUM, _SUMS_BESIDE_COEFFICIENTS = 96, 8
# Where the rows are not at hand, bins that are likely to move z by more than this get a warning.
_WORRYING_BINNING_ERROR = 0.05
NO_COVARIATES_IN_A_SUMMARY = (
    "covariates cannot go with a Summary: their effect is fitted in several passes over the rows, "
    "which it does not keep; give the test itself the rows or Dask columns, or use strata"
)


class FileSummary(Summary):
    """The summary of a file, which can be read again if its rows turn out to be needed."""

    def __init__(self, table: LifeTable, read_again: Callable[[], Columns] | None) -> None:
        super().__init__(table)
        self.read_again = read_again


def open_source(columns: Named, settings: Settings) -> Source:
    time = columns["time"]
    source: Source
    if isinstance(time, Source):
        source = copy(time)
        source.settings = settings
    elif isinstance(time, Summary):
        if has_covariates(columns):
            raise ValueError(NO_COVARIATES_IN_A_SUMMARY)
        if beside := columns.keys() - {"time"}:
            raise ValueError(f"{min(beside)} cannot go with a Summary; pass it to summarize")
        source = TableSource(time._table, settings, getattr(time, "read_again", None))
    else:
        source = (DaskSource if lies_on_dask(columns) else ArraySource)(columns, settings)
    source.settings.check_rounding()
    return source


def rows_fit_in_memory(rows: int | None, coefficients: int = 0) -> bool:
    """Whether sorting this many rows, and fitting any covariates, stays within WORKING_BYTES."""
    for_a_fit = coefficients and _BYTES_FOR_A_SUM * (coefficients + _SUMS_BESIDE_COEFFICIENTS)
    return rows is not None and rows * (_BYTES_TO_SORT_A_ROW + for_a_fit) <= WORKING_BYTES


def read_whole(columns: Named, settings: Settings) -> Columns | None:
    """The rows, if they are few or cannot be cut into pieces. Otherwise they need a `Source`."""
    time = columns["time"]
    if (length := length_of(time)) is None:
        if isinstance(time, Source | Summary) or lies_on_dask(columns):
            return None
    elif not rows_fit_in_memory(length):
        return None
    settings.check_rounding()
    return read_columns(columns, "floats")


def prepare(columns: Named, settings: Settings, test: AgingTest | None = None) -> Observations:
    rows = read_whole(columns, settings)
    return (
        observe(open_source(columns, settings), test) if rows is None else of_rows(rows, settings)
    )


def observe(
    source: Source, test: AgingTest | None = None, with_cautions: bool = True
) -> Observations:
    """Read a source as rows if they are few or can be summed in place, and else as a life table.

    `test` is the one test to be run, if that is all.
    """
    if not source.has_covariates:
        return _observe_ages(source, 0, test, with_cautions)
    data = with_covariates(source, _observe_ages, rows_fit_in_memory)
    if data.terms:
        return data
    plain = _observe_ages(data.source, 0, test, with_cautions)
    plain.sample.n_given = data.sample.n_given
    return plain


def _observe_ages(
    source: Source, coefficients: int, test: AgingTest | None = None, with_cautions: bool = True
) -> Observations:
    """Choose between the rows and a life table, for a fit with this many coefficients.

    Each coefficient needs its own sums at each exact age, so with more of them we bin sooner.
    """
    settings, may_join = source.settings, not coefficients
    # A caller who names the plugin or published form wants its exact value, which bins cannot give.
    by_rows = rows_fit_in_memory(source.row_count, coefficients) or (
        source.in_memory and settings.form in ("plugin", "published")
    )
    if (by_rows or source.has_small_strata()) and (rows := source.rows()):
        return _of_ages(rows, settings, may_join)
    may_stream = settings.form != "exposure" and source.bytes_to_stream() <= WORKING_BYTES
    if test and may_stream and (rows := source.rows()):
        is_censored = rows.event is not None and not rows.event.all()
        if not (is_censored and rules.checks_its_direction(test, settings, with_cautions)):
            data = _of_ages(rows, settings, may_join)
            if not rules.needs_a_risk_table(test, settings, data):
                return data
    table = source.table()
    if table.is_exact:
        return _of_ages(_listed_in(table), settings, may_join)
    data, error = _of_bins(table, settings, may_join)
    is_crowded = error > HARMLESS_BINNING_ERROR and (source.in_memory or table.rows <= MAX_ROWS)
    by_rows = (
        is_crowded
        or rows_fit_in_memory(table.rows, coefficients)
        or rules.needs_the_rows(test, settings, data, may_join)
    )
    if by_rows and (rows := source.rows()):
        return _of_ages(rows, settings, may_join)
    if error > _WORRYING_BINNING_ERROR:
        warn(
            "the summary's bins are wide beside the range of ages that most units are in, which "
            f"may move z by {error:.2g}; leave out any stray ages, or use the rows",
            ApproximationWarning,
        )
    return data


def of_rows(columns: Columns, settings: Settings) -> Observations:
    if columns.covariates:
        data = observe(RowSource(columns, settings))
    else:
        data = _of_ages(columns, settings, columns.upper is None)
    if columns.upper is not None:
        data.upper = columns.upper
    return data


def _of_ages(columns: Columns, settings: Settings, may_join: bool) -> Observations:
    """Check the rows. If `may_join`, those that were cut from one unit are joined.

    They can be joined only if no covariate or upper bound goes with each row.
    """
    sample = check_sample(columns, settings.nan_policy, settings.workers)
    if may_join and sample.has_late_entry:
        sample = sample.as_whole_units()
    return Observations(sample, settings)


def _of_bins(table: LifeTable, settings: Settings, may_join: bool) -> tuple[Observations, float]:
    """Return the observations in a binned table, and how far its bins are likely to move z."""
    sample = BinnedSample(table)
    sample.check_testable()
    if (step := settings.step_in(sample.time_unit)) is None:
        return Observations(sample, settings, is_binned=True), sample.binning_error.in_all
    rows, error = sample.rows_on_grid(step)
    return Observations(rows.as_whole_units() if may_join else rows, settings, True), error


def _listed_in(table: LifeTable) -> Columns:
    if table.listed is None:
        raise UntestableError("there are no units; at least two failures are needed")
    return table.listed


def every_row(source: Source, needed_by: str) -> Columns:
    """Return the rows, for an analysis that cannot use bins.

    A table of exact ages gives them too.
    """
    if rows := source.rows():
        return rows
    if not (table := source.table()).is_exact:
        raise TypeError(f"{needed_by} needs the rows, and this Summary has binned their ages")
    return _listed_in(table)


def prepare_with_bounds(columns: Named, upper: Data, settings: Settings) -> Observations:
    """Prepare the data for a Weibull fit, which also takes inspected units."""
    check_alignment(columns | {"upper": upper})
    time, upper = bounds_in(columns["time"]) or (columns["time"], upper)
    if upper is None:
        return prepare(columns, settings)
    rows = bounded_rows(open_source(columns | {"time": time}, settings), upper)
    return of_rows(counted_rows(rows, settings.nan_policy), settings)


def bounded_rows(source: Source, upper: Data) -> Columns:
    """The checked rows of inspected units. Those that are omitted have a count of 0."""
    if source.settings.resolution is not None:
        raise ValueError("resolution cannot go with intervals, which already say what is known")
    if (rows := source.rows()) is None:
        raise TypeError("upper needs the rows, which a Summary does not keep in order")
    return check_bounds(rows, upper, source.settings.nan_policy)


def one_group(time: Data, name: str) -> Data:
    """Pool a summary's strata, with a warning, for a function that takes no strata."""
    if isinstance(time, Summary) and time.labels:
        warn(
            f"{name} pools the strata, which can look like a falling rate; see Summary.stratum",
            PoolingWarning,
        )
        return time.pooled()
    return time
