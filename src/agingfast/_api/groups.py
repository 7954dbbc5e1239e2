"""One test in each group."""

from functools import cache, partial
from typing import Any

import numpy as np

from .._arrays import rows_by_code
from .._checking.columns import Columns, check_alignment
from .._checking.labels import read_labels
from .._checking.values import OMIT_ADVICE, check_columns
from .._data.sample import Sample, check_sample
from .._errors import BadValueError, keeps_cautions
from .._inference.groups import Groups, decide_groups
from .._options import Settings
from .._sources.observations import Observations
from .._sources.pieces import named_columns
from .._sources.sources import TableSource
from .._statistics.definition import AgingTest
from .._summaries.table_rows import rows_of
from .._types import Data, Floats
from ..exceptions import DataError
from ..results.groups import GroupResult
from .preparing import every_row, observe, of_rows, open_source
from .shared_options import read_test


@keeps_cautions
def by_group(
    test: Any, time: Data, event: Data = None, *, groups: Data = None, **options: Any
) -> GroupResult:
    """Run one test in each group, and adjust the p-values for the number of groups.

    This asks which groups age. For one verdict on them all, pass the labels as ``strata=``.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
    time, event : array_like, shape (n,)
        As in `nbu2`.
    groups : array_like, shape (n,)
        A label for each row: strings, numbers or a categorical. A missing one follows
        ``nan_policy``. If `time` is a `Summary`, its strata are the groups.
    **options
        Those of the test's function. Each group gets the form that a call on it alone would,
        unless they are too many for a simulated p-value: over 250 at the defaults. Then
        'auto' is the exposure form.

    Returns
    -------
    GroupResult
        It prints as a table, and ``to_records()`` gives a list of dictionaries. The adjustment
        is Holm's. A group that cannot be tested is listed with the reason, and is not counted.

    See Also
    --------
    screen : One verdict on all the groups, with ``strata=``.

    Notes
    -----
    The adjustment is Holm's. The chance that any group with a constant rate is flagged stays within
    the level, however many groups there are.

    Examples
    --------
    >>> import agingfast as af
    >>> time = [8, 9, 10, 11, 12, 1, 2, 7, 30, 4]
    >>> result = af.by_group("total_time_on_test", time, groups=list("aaaaabbbbc"))
    >>> [row.note or row.adjusted_pvalue < 0.05 for row in result]
    [True, False, 'too few failures']
    """
    definition, settings = read_test(test, options)
    source = open_source(time, event, settings)
    if isinstance(source, TableSource) and groups is None and time.labels:
        return decide_groups(definition, _of_table(source, definition), source.settings)
    if groups is None or isinstance(source, TableSource):
        raise TypeError("by_group needs groups beside the rows, or else a Summary that has strata")
    check_alignment(named_columns(time, event, settings) | {"groups": groups})
    columns = check_columns(every_row(source, "by_group"), settings.nan_policy)
    codes, names = read_labels("groups", groups)
    if codes.shape != columns.time.shape:
        raise DataError(
            f"groups must have one label for each of the {len(columns.time)} times; "
            f"got shape {codes.shape}"
        )
    missing = np.flatnonzero(np.isnan(codes))
    if len(missing) and settings.nan_policy == "raise":
        raise BadValueError("groups", int(missing[0]), "is missing", OMIT_ADVICE)
    if not names:
        raise DataError("every label in groups is missing")
    if len(missing):
        columns, codes = columns.rows(codes == codes), codes[codes == codes]
    return decide_groups(definition, _of_rows(columns, codes, names), settings)


def _of_table(source: TableSource, test: AgingTest) -> Groups:
    table, every = source.table, cache(source.rows)
    places = tuple(range(len(table.labels)))

    def read_again(at: int) -> Columns:
        rows = every()
        assert rows is not None
        return rows.rows(rows.strata == rows.labels.index(table.labels[at]))._replace(strata=None)

    def prepare(at: int, settings: Settings) -> Observations:
        again = partial(read_again, at) if source.read_again else None
        return observe(TableSource(table.stratum(at), settings, again), test)

    def together() -> Sample:
        return check_sample(rows_of(table, source.settings)[0]._replace(labels=places))

    return Groups(
        table.labels, *table.units_and_failures(), prepare, together if table.is_exact else None
    )


def _of_rows(columns: Columns, codes: Floats, names: tuple[Any, ...]) -> Groups:
    places, count = codes.astype(np.intp), len(names)
    counts, failed = columns.counts, columns.event
    units = np.bincount(places, counts, count)
    if failed is not None:
        counts = failed if counts is None else counts * failed
    split = cache(lambda: rows_by_code(places, count))
    return Groups(
        names,
        units.astype(np.int64).tolist(),
        np.bincount(places, counts, count).astype(np.int64).tolist(),
        lambda at, settings: of_rows(columns.rows(split()[at]), settings),
        lambda: check_sample(columns._replace(strata=codes, labels=tuple(range(count)))),
    )
