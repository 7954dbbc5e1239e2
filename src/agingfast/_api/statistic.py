"""A statistic without its p-value, for one sample or many."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._arguments import positive, whole_number
from .._checking.columns import Columns
from .._checking.values import as_flags, is_missing
from .._durations import in_time_unit
from .._inference import cost
from .._inference.choice import DataKind, choose_form, choose_plan, plan_in_form
from .._kernels.replicates import ArrayRows
from .._options import UNSTATED_ROUNDING, Settings, read_settings
from .._simulation.batch import needs_order, statistics_from
from .._simulation.engine import block_starts
from .._sources.observations import Observations
from .._sources.sources import ArraySource
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._statistics.evaluation import evaluate
from .._statistics.plan import Plan
from .._types import Algorithm, Data, Floats, Form, NanPolicy, Rounding, Seed, Value, Workers
from .._workers import run_all
from .preparing import observe, of_rows, open_source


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
    nan_policy: NanPolicy = "raise",
    rng: Seed = 0,
    workers: Workers = 1,
    **parameters: Any,
) -> Value:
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
    form, scale, resolution, rounding, exact_censoring, algorithm, nan_policy, rng, workers
        As in `nbu2`. All samples get the same formula: the censored one if any is censored,
        and under 'auto' the exposure form if the score would mislead on any.
    **parameters
        The test's own, such as ``s``.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> import agingfast as af
    >>> af.statistic("nbu2", [[1, 2, 3, 4], [1, 1, 1, 20]]).round(3)
    array([ 0.087, -0.095])
    """
    definition = find_test(test, parameters)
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
        nan_policy=nan_policy,
        rng=rng,
        workers=workers,
    )
    source = open_source(time, event, settings)
    if isinstance(source, ArraySource) and source.row_count is None:
        columns = source.read()
        if columns.covariates and columns.time.ndim > 1:
            raise ValueError(f"covariates need one sample; time has the shape {columns.time.shape}")
        columns = _samples_last(columns, axis)
        if columns.time.ndim > 1:
            return _of_many(definition, columns, settings)
        data = of_rows(columns, settings)
    else:
        if axis is not None and not (type(axis) is int and axis == -1):
            whole_number("axis", axis, -1, 0)
        data = observe(source, definition, with_cautions=False)
    return _evaluated(choose_plan(definition, settings, data), data)


def _samples_last(columns: Columns, axis: int | None) -> Columns:
    shape = columns.time.shape
    if axis is not None:
        axis = whole_number("axis", axis, -len(shape), len(shape) - 1)
    if len(shape) == 1:
        return columns

    def moved(name: str, column: Any) -> Any:
        if column.shape == shape:
            return column.ravel() if axis is None else np.moveaxis(column, axis, -1)
        if axis is not None and column.shape == (shape[axis],):
            return np.broadcast_to(column, np.moveaxis(columns.time, axis, -1).shape)
        raise ValueError(
            f"{name} must have the shape of time, {shape}, or of one sample; got {column.shape}"
        )

    return columns.mapped(moved)


def _evaluated(plan: Plan, data: Observations) -> float:
    cost.check_statistic(plan, data)
    return evaluate(plan, data)[0]


def _of_many(test: AgingTest, columns: Columns, settings: Settings) -> Floats:
    shape, n = columns.time.shape[:-1], columns.time.shape[-1]
    count = math.prod(shape)
    if n < 2:
        raise ValueError(f"time has {n} along the axis; at least two failures are needed")
    columns = columns.mapped(lambda _, column: np.ascontiguousarray(column).reshape(count, n))

    def observed(row: int) -> Observations:
        with _naming_sample(row, shape):
            return of_rows(columns.rows(row), settings)

    time, event, counts, entry, strata, *_ = columns
    kind = _kind_of_many(columns, settings)
    form = choose_form(test, settings, kind, map(observed, range(count)))
    like = plan_in_form(test, settings, form, kind._replace(n=max(n, 3)))
    cost.of_statistics([like], n, count).check([like])
    values, flags = np.full(count, np.nan), None if event is None else as_flags(event)
    plain = all(each is None for each in (counts, entry, strata, settings.resolution))
    if plain and (event is None or flags is not None):
        scale = in_time_unit("scale", settings.scale, columns.time_unit)
        scale = 0.0 if scale is None else positive("scale", scale)
        plan = plan_in_form(test, settings, form, kind)
        _fill(values, plan, time, flags if kind.censored else None, scale, settings.workers)
    # What the compiled loop could not take goes through the one-sample path, which
    # either handles it or says what is wrong with it.
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        data = observed(row)
        with _naming_sample(row, shape):
            plan = plan_in_form(test, settings, form, kind._replace(n=data.sample.n))
            values[row] = _evaluated(plan, data)
    return values.reshape(shape)


def _kind_of_many(columns: Columns, settings: Settings) -> DataKind:
    """Judged, like one sample, without the rows that are omitted or count for no unit."""
    time, event, counts, entry, strata, *_ = columns
    kept: Any = True if counts is None else counts > 0
    if settings.nan_policy == "omit":
        kept = kept & ~is_missing(columns)
    units = time.shape[1] if counts is None else np.sum(counts, 1, where=kept).max(initial=0)
    return DataKind(
        int(min(units, 2**53)),
        event is not None and bool(np.any(event == 0, where=kept)),
        entry is not None and bool(np.any(entry > 0, where=kept)),
        strata is not None,
        settings.resolution is not None,
    )


@contextmanager
def _naming_sample(row: int, shape: tuple[int, ...]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        place = ", ".join(map(str, np.unravel_index(row, shape)))
        raise ValueError(f"in sample {place}: {error}") from None


def _fill(
    values: Floats, plan: Plan, time: Floats, flags: Any, scale: float, workers: Workers
) -> None:
    starts = block_starts(len(time), time.shape[1])
    presort = flags is None and needs_order([plan])

    def block(start: int) -> None:
        rows = slice(start, start + starts.step)
        times = np.sort(time[rows]) if presort else time[rows]
        source = ArrayRows(times, None if flags is None else flags[rows], presort)
        values[rows] = statistics_from([plan], source, len(times), scale)[0]

    run_all(block, starts, workers if isinstance(workers, int) else 1, lambda *_: None)
