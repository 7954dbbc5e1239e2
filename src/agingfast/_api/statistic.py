"""A statistic without its p-value, for one sample or many."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._arguments import positive, whole_number
from .._checking.columns import Columns, read_columns
from .._checking.values import as_flags
from .._durations import in_time_unit
from .._inference import cost
from .._inference.choice import choose_form, choose_plan, plan_in_form, usual_form
from .._kernels.replicates import ArrayRows
from .._options import Settings, read_settings
from .._simulation.batch import needs_order, statistics_from
from .._simulation.engine import block_starts
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._statistics.plan import Plan
from .._statistics.prepared import PreparedSample
from .._types import Algorithm, Data, Floats, Form, NanPolicy, Rounding, Seed, Value, Workers
from .._workers import run_all
from ..summary import Summary
from .preparing import may_be_large, prepare, prepare_rows

_JUDGED_SAMPLES = 20


def statistic(
    test: Any,
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    strata: Data = None,
    axis: int | None = -1,
    form: Form = "auto",
    scale: Any = None,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = "nearest",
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
    test : str
        The test's name, such as "nbu2", or its function.
    time : array_like, shape (..., n)
        One sample, or many.
    event, entry, strata, weights : array_like, shape (..., n) or (n,), optional
        As in `nbu2`, for each sample or shared by all.
    axis : int or None
        The axis that each sample lies along; None makes one sample of everything.
    form, scale, resolution, rounding, exact_censoring, algorithm, nan_policy, rng, workers
        As in `nbu2`. All samples get the same formula: the censored one if any is censored,
        and under 'auto' the exposure form if one of the first 20 needs it.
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
    one_sample = type(time) is np.ndarray and time.ndim == 1
    if one_sample or isinstance(time, Summary) or may_be_large(time):
        if axis is not None and not (type(axis) is int and axis == -1):
            whole_number("axis", axis, -1, 0)
        if not (weights is entry is strata is None):
            settings = settings._replace(weights=weights, entry=entry, strata=strata)
        prepared = prepare(time, event, settings, definition)
        return _of_one(definition, prepared)
    columns = _samples_last(read_columns(time, event, weights, entry, strata), axis)
    if columns.time.ndim == 1:
        return _of_one(definition, prepare_rows(columns, settings))
    return _of_many(definition, columns, settings)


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


def _of_one(test: AgingTest, prepared: PreparedSample, like: Plan | None = None) -> float:
    settings = prepared.settings
    if like is None:
        plan = choose_plan(test, settings, prepared)
    else:
        plan = plan_in_form(test, settings, like.form, prepared.sample.n, like.censored)
    cost.check_statistic(plan, prepared)
    return prepared.statistic(plan)


def _of_many(test: AgingTest, columns: Columns, settings: Settings) -> Floats:
    shape, n = columns.time.shape[:-1], columns.time.shape[-1]
    count = math.prod(shape)
    if n < 2:
        raise ValueError(f"time has {n} along the axis; at least two failures are needed")
    columns = columns.mapped(lambda _, column: np.ascontiguousarray(column).reshape(count, n))
    time, event, counts, entry, strata, *_ = columns
    flags = None if event is None else as_flags(event)
    censored = event is not None and bool((event == 0).any() if flags is None else not flags.all())
    form = usual_form(
        settings, censored, entry is not None and bool(entry.any()), strata is not None
    )
    if settings.form == "auto" and form == "score" and censored:
        for row in range(min(count, _JUDGED_SAMPLES)):
            with _naming_sample(row, shape):
                needed = choose_form(test, settings, prepare_rows(columns.rows(row), settings))
            form = "exposure" if needed == "exposure" else form
    like = plan_in_form(test, settings, form, max(n, 3), censored)
    cost.of_statistics([like], n, count).check([like])
    values = np.full(count, np.nan)
    plain = all(each is None for each in (counts, entry, strata, settings.resolution))
    if plain and (event is None or flags is not None):
        plan = plan_in_form(test, settings, form, n, censored)
        scale = in_time_unit("scale", settings.scale, columns.time_unit)
        scale = 0.0 if scale is None else positive("scale", scale)
        _fill(values, plan, time, flags if censored else None, scale, settings.workers)
    # What the compiled loop could not take goes through the one-sample path, which
    # either handles it or says what is wrong with it.
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        with _naming_sample(row, shape):
            values[row] = _of_one(test, prepare_rows(columns.rows(row), settings), like)
    return values.reshape(shape)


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
