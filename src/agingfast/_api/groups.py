"""One test, or the Weibull shape, in each group."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from inspect import signature
from typing import Any, Literal, overload

import numpy as np

from .._data.checking.columns import Columns, check_alignment
from .._data.checking.labels import read_labels, without_unused
from .._data.checking.values import check_columns, check_labels, counted_rows
from .._data.sample import AnySample, check_sample
from .._data.sources.observations import Observations
from .._data.sources.pieces import Named, length_of, named_columns
from .._data.sources.sources import Source, TableSource
from .._data.summaries.binned_sample import BinnedSample
from .._data.summaries.life_table import LifeTable
from .._inference.groups import Groups, decide_groups
from .._inference.weibull_shapes import fit_groups
from .._options import COLUMN_OPTIONS, Settings, read_settings, refuse_unknown
from .._statistics.definition import AgingTest
from .._types import Data, Integers
from .._util.arguments import probability
from .._util.arrays import rows_by_code
from .._util.errors import keeps_cautions
from ..exceptions import DataError
from ..results.groups import GroupResult, GroupShapes
from ..results.shape import WeibullShape
from .estimates import weibull_shape
from .naming import takes_data
from .preparing import bounded_rows, every_row, observe, of_rows, open_source, rows_fit_in_memory
from .procedure import Procedure

_OPTIONS_OF_A_SHAPE = tuple(signature(weibull_shape).parameters)[2:]


@overload
def by_group(
    test: Literal["weibull_shape"] | Callable[..., WeibullShape],
    time: Data,
    event: Data = None,
    *,
    groups: Data = None,
    **options: Any,
) -> GroupShapes: ...
@overload
def by_group(
    test: Any, time: Data, event: Data = None, *, groups: Data = None, **options: Any
) -> GroupResult: ...
@takes_data()
@keeps_cautions
def by_group(
    test: Any,
    time: Data,
    event: Data = None,
    *,
    groups: Data = None,
    data: Data = None,
    **options: Any,
) -> GroupResult | GroupShapes:
    """Run one test in each group, or fit each group's Weibull shape.

    This asks which groups age. For one verdict on them all, pass the labels as ``strata=``.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
        "weibull_shape" gives each group's shape, which says how fast it ages.
    time, event : array_like, shape (n,)
        As in `nbu2`.
    groups : array_like, shape (n,)
        A label for each row: strings, numbers or a categorical. A missing one follows
        ``nan_policy``. Left out, the groups are the ``strata``, or those of a `Summary`.
    data : table, optional
        As in `nbu2`. Several columns of `groups` are crossed.
    **options
        Those of the test's function. Each group gets the form that a call on it alone would,
        unless that is too much to simulate: over 250 groups at the defaults, or over 50,000
        failures in those that would be simulated. Then 'auto' is the exposure form.

    Returns
    -------
    GroupResult, or GroupShapes for "weibull_shape"
        It prints as a table, and ``to_records()`` gives a list of dictionaries. A group that
        cannot be tested is listed with the reason, and is not counted in the adjustment.

    See Also
    --------
    screen : One verdict on all the groups, with ``strata=``.

    Notes
    -----
    The adjustment is Holm's. The chance that any group with a constant rate is flagged stays within
    the level, however many groups there are. A large group gets a small p-value from slight aging,
    so rank groups by the lower limits of their shapes.

    Examples
    --------
    >>> import agingfast as af
    >>> time = [8, 9, 10, 11, 12, 1, 2, 7, 30, 4]
    >>> result = af.by_group("total_time_on_test", time, groups=list("aaaaabbbbc"))
    >>> [row.note or row.adjusted_pvalue < 0.05 for row in result]
    [True, False, 'too few failures']
    """
    groups = options.pop("strata", None) if groups is None else groups
    if test is weibull_shape or (isinstance(test, str) and test == "weibull_shape"):
        return _shapes(time, event, groups, options)
    procedure, columns = Procedure.for_call(test, time, event, options)
    source = open_source(columns, procedure.settings)
    found = _open_groups(columns, source, groups, procedure.test)
    return decide_groups(procedure.test, found, source.settings)


def _shapes(time: Data, event: Data, groups: Data, options: dict[str, Any]) -> GroupShapes:
    refuse_unknown(options, _OPTIONS_OF_A_SHAPE, "weibull_shape")
    level = probability("confidence_level", options.pop("confidence_level", 0.95))
    columns = named_columns(time, event, *(options.pop(name, None) for name in COLUMN_OPTIONS))
    upper = options.pop("upper", None)
    source = open_source(columns, read_settings(**options))
    return fit_groups(_open_groups(columns, source, groups, None, upper), source.settings, level)


def _open_groups(
    columns: Named, source: Source, groups: Data, test: AgingTest | None, upper: Data = None
) -> Groups:
    """Split the data into groups, by their life table if that serves and else by their rows."""
    if isinstance(source, TableSource) and groups is upper is None and columns["time"].labels:
        return _of_summary(source, test)
    if groups is None or isinstance(source, TableSource):
        raise TypeError("by_group needs groups beside the rows, or else a Summary that has strata")
    check_alignment(columns | {"groups": groups, "upper": upper})
    rows = cache(partial(_GroupedRows, source, groups, upper))
    if upper is not None or (table := _table_of_groups(columns, groups, source, rows)) is None:
        return rows().as_groups()
    # A group may have lost all its rows, and is listed all the same.
    is_whole = "weights" not in columns and source.settings.nan_policy == "raise"
    labels = table.labels if is_whole else rows().labels
    return _of_table(table, labels, lambda label: rows().of_group(label), test)


def _table_of_groups(
    columns: Named, groups: Data, source: Source, rows: Callable[[], object]
) -> LifeTable | None:
    """Return a life table whose strata are the groups, or None where the rows serve better."""
    if "strata" in columns or source.has_covariates or rows_fit_in_memory(source.row_count):
        return None
    grouped = open_source(columns | {"strata": groups}, source.settings)
    if grouped.in_memory and (not grouped.row_count or length_of(groups) != grouped.row_count):
        return None
    try:
        table = None if grouped.has_small_strata() else grouped.table()
    except (ValueError, TypeError):
        rows()  # which calls the groups by their own name
        raise
    return None if table is None or rows_fit_in_memory(table.rows) else table


class _GroupedRows:
    """All the checked rows that have a group."""

    def __init__(self, source: Source, groups: Data, upper: Data) -> None:
        nan_policy = source.settings.nan_policy
        if upper is None:
            columns = check_columns(every_row(source, "by_group"), nan_policy)
        else:
            columns = bounded_rows(source, upper)
        codes, names = read_labels("groups", groups)
        if codes.shape != columns.time.shape:
            raise DataError(
                f"groups must have one label for each of the {len(columns.time)} times; "
                f"got shape {codes.shape}"
            )
        if nan_policy == "raise":
            check_labels("groups", codes)
        if codes.max() < 0:
            raise DataError("every label in groups is missing")
        if codes.min() < 0:
            columns, codes = columns.rows(codes >= 0), codes[codes >= 0]
        self._columns, (self._codes, self.labels) = columns, without_unused(codes, names)

    @cached_property
    def _places(self) -> dict[Any, Integers]:
        return dict(zip(self.labels, rows_by_code(self._codes, len(self.labels)), strict=True))

    def of_group(self, label: Any) -> Columns:
        rows = self._columns.rows(self._places[label])
        return rows if rows.upper is None else counted_rows(rows, "raise")

    def as_groups(self) -> Groups:
        count = len(self.labels)
        grouped = self._columns._replace(strata=self._codes, labels=range(count))
        units, failures = grouped.units_and_failures(count).astype(np.int64).tolist()
        is_plain = self._columns.strata is None and grouped.upper is None and not grouped.covariates
        return Groups(
            self.labels,
            units,
            failures,
            lambda at, settings: of_rows(self.of_group(self.labels[at]), settings),
            partial(check_sample, grouped) if is_plain else None,
            grouped.entry is not None,
        )


def _of_summary(source: TableSource, test: AgingTest | None) -> Groups:
    table, every = source.table(), cache(source.rows)

    def read_again(label: Any) -> Columns:
        rows = every()
        assert rows is not None
        return rows.rows(rows.strata == rows.labels.index(label))._replace(strata=None)

    return _of_table(table, table.labels, read_again if source.read_again else None, test)


def _of_table(
    table: LifeTable,
    labels: Sequence[Any],
    read_again: Callable[[Any], Columns] | None,
    test: AgingTest | None,
) -> Groups:
    """Some of the `labels` may be missing from the table."""
    places = {label: place for place, label in enumerate(table.labels)}
    codes = [places.get(label, -1) for label in labels]

    def prepare(at: int, settings: Settings) -> Observations:
        again = partial(read_again, labels[at]) if read_again else None
        return observe(TableSource(table.stratum(codes[at]), settings, again), test)

    def together() -> AnySample:
        by_place = tuple(at for at, code in enumerate(codes) if code >= 0)
        if table.listed is not None and table.is_exact:
            return check_sample(table.listed._replace(labels=by_place))
        return BinnedSample(replace(table, labels=by_place))

    units, failures = (np.append(each, 0)[codes].tolist() for each in table.units_and_failures())
    return Groups(labels, units, failures, prepare, together, table.has_entries)
