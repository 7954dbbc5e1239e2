"""A statistic without its p-value, for one sample or many."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .._arguments import positive, switch
from .._checking.columns import Columns
from .._checking.values import as_flags
from .._data.batch import Batch
from .._durations import in_time_unit
from .._inference import cost
from .._inference.batches import BatchDecision
from .._inference.choice import DataKind, choose_form, choose_plan, plan_in_form
from .._inference.decision import Decision
from .._options import UNSTATED_ROUNDING, Settings, read_settings
from .._simulation.batch import statistics_of_rows
from .._sources.observations import Observations
from .._sources.sources import Source
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._statistics.evaluation import evaluate
from .._statistics.plan import Plan
from .._types import Algorithm, Data, Flags, Floats, Form, NanPolicyOfTests, Rounding, Seed, Workers
from ..exceptions import UntestableError
from .preparing import observe, of_rows, open_source
from .samples_along_axis import Layout


def statistic(
    test: Any,
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    strata: Data = None,
    covariates: Data = None,
    axis: int | None = -1,
    form: Form = "auto",
    scale: Any = None,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    algorithm: Algorithm = "fast",
    nan_policy: NanPolicyOfTests = "raise",
    rng: Seed = 0,
    workers: Workers = 1,
    keepdims: bool = False,
    standardized: bool = False,
    **parameters: Any,
) -> float | Floats:
    """A test's statistic, without a p-value.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
    time : array_like, shape (..., n)
        One sample, or many.
    event, entry, strata, weights : array_like, shape (..., n) or (n,), optional
        As in `nbu2`, for each sample or shared by all.
    covariates : array_like or data frame, optional
        As in `nbu2`, for a single sample.
    axis : int or None
        The axis that each sample lies along; None makes one sample of everything.
    form, scale, resolution, rounding, exact_censoring, algorithm, rng, workers, keepdims
        As in `nbu2`. All samples get the same formula: the censored one if any is censored,
        and under 'auto' the exposure form if the score would mislead on any.
    nan_policy : {'raise', 'omit', 'propagate'}
        As in `nbu2`. Under 'raise', a sample that cannot be tested is an error too. Otherwise it
        gets NaN, and there is one warning.
    standardized : bool
        Give the test's `zscore`, which is positive for aging in every test. Some statistics
        themselves are low under aging.
    **parameters
        The test's own, such as ``s``.

    Returns
    -------
    float or ndarray, shape (...)

    See Also
    --------
    nbu2 : A whole test, with its p-value.
    null_distribution : The statistic on exponential samples.

    Notes
    -----
    Some statistics are low under aging. Where another library takes large values as extreme, pass
    ``standardized=True``: z is positive for aging in every test that has a direction.

    Examples
    --------
    >>> import agingfast as af
    >>> af.statistic("nbu2", [[1, 2, 3, 4], [1, 1, 1, 20]]).round(3)
    array([ 0.087, -0.095])
    """
    definition = find_test(test, parameters)
    layout = Layout.checked({"axis": axis, "keepdims": keepdims, "nan_policy": nan_policy})
    settings = read_settings(
        entry=entry,
        strata=strata,
        covariates=covariates,
        weights=weights,
        form=form,
        scale=scale,
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        algorithm=algorithm,
        nan_policy=layout.policy_for_rows,
        rng=rng,
        workers=workers,
    )
    source, standardized = open_source(time, event, settings), switch("standardized", standardized)
    columns, dimensions = layout.read(source)
    if columns is not None and columns.time.ndim > 1:
        if columns.covariates:
            raise ValueError(f"covariates need one sample; time has the shape {columns.time.shape}")
        batch, wanted = layout.batch_of(columns)
        values, untestable = _of_many(definition, batch, wanted, settings, standardized)
        if untestable and nan_policy == "raise":
            first = min(untestable)
            raise UntestableError(f"in {batch.name_of(first)}: {untestable[first]}")
        batch.warn_of_untestable(untestable)
        array: Floats = layout.shaped(values, batch.shape, dimensions)
        return array
    value = layout.unless_missing(partial(_of_one, definition, source, columns, standardized))
    found = math.nan if value is None else value
    return np.full([1] * dimensions, found) if keepdims else found


def _of_one(test: AgingTest, source: Source, columns: Columns | None, standardized: bool) -> float:
    settings = source.settings
    data = (
        observe(source, test, with_cautions=False)
        if columns is None
        else of_rows(columns, settings)
    )
    plan = choose_plan(test, settings, data)
    if standardized and plan.form != "score":  # a score is standardised already
        return Decision(test, data, _for_a_zscore(plan, settings)).result().zscore
    return _evaluated(plan, data)


def _for_a_zscore(plan: Plan, settings: Settings) -> Settings:
    """Replicates are needed only where the statistic has no valid normal limit."""
    is_normal = plan.statistic.null_sd is not None and plan.statistic.normal_flaw is None
    return settings._replace(form=plan.form, method="asymptotic" if is_normal else "auto")


def _evaluated(plan: Plan, data: Observations) -> float:
    cost.check_statistic(plan, data)
    return evaluate(plan, data)[0]


def _of_many(
    test: AgingTest, batch: Batch, wanted: Flags, settings: Settings, standardized: bool
) -> tuple[Floats, dict[int, str]]:
    """The values, and why any sample has none."""

    def observed(row: int) -> Observations:
        with batch.naming(row):
            return of_rows(batch.columns.rows(row), settings)

    def testable() -> Iterator[Observations]:
        for row in np.flatnonzero(wanted).tolist():
            with suppress(UntestableError):
                yield observed(row)

    time, event, counts, entry, strata, time_unit, *_ = batch.columns
    kind = _kind_of_many(batch, wanted, settings)
    form = choose_form(test, settings, kind, testable())
    like = plan_in_form(test, settings, form, kind._replace(n=max(batch.length, 3)))
    cost.of_statistics([like], batch.length, batch.count).check([like])
    plain = all(each is None for each in (counts, entry, strata, settings.resolution))
    if (standardized and form != "score") or (form == "exposure" and test.has_weight and not plain):
        found = BatchDecision(test, batch, _for_a_zscore(like, settings), of_rows, warns=False)
        found.decide(wanted)
        return found.zscore if standardized else found.statistic, found.untestable
    values, flags = np.full(batch.count, np.nan), None if event is None else as_flags(event)
    if plain and (event is None or flags is not None):
        scale = in_time_unit("scale", settings.scale, time_unit)
        scale = 0.0 if scale is None else positive("scale", scale)
        plans = [plan_in_form(test, settings, form, kind._replace(n=batch.length))]
        flags = flags if kind.censored else None
        values = statistics_of_rows(plans, time, flags, scale, settings.workers)[0]
    # What the compiled loop could not take goes through the one-sample path, which
    # either handles it or says what is wrong with it.
    untestable = {}
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        values[row] = np.nan
        try:
            if wanted[row]:
                data = observed(row)
                with batch.naming(row):
                    plan = plan_in_form(test, settings, form, kind._replace(n=data.sample.n))
                    values[row] = _evaluated(plan, data)
        except UntestableError as error:
            untestable[row] = str(error)
    return values, untestable


def _kind_of_many(batch: Batch, wanted: Flags, settings: Settings) -> DataKind:
    """Judged, like one sample, without the rows that are omitted or count for no unit."""
    units = np.nan_to_num(batch.units)
    return DataKind(
        int(min(units.max(initial=0), 2**53)),
        bool(np.any(wanted & (batch.failures < units))),
        bool(np.any(wanted & batch.enters_late)),
        batch.columns.strata is not None,
        settings.resolution is not None,
    )
