"""A statistic without its p-value, for one sample or many."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Unpack

import numpy as np

from .._data.checking.values import as_flags
from .._data.sources.observations import Observations
from .._inference import cost
from .._inference.batch import Batch
from .._inference.decision import Decision
from .._inference.forms import AnyForm
from .._inference.many import ManyDecisions
from .._inference.rules import DataKind, choose_plan, choose_shared_form, plan_for
from .._options import DEFAULT_OPTIONS, Parameters, Settings
from .._simulation.batch import statistics_of_rows
from .._statistics.definition import AgingTest
from .._types import Algorithm, Data, Flags, Floats, Form, NanPolicyOfTests, Rounding, Seed, Workers
from .._util.arguments import positive, switch
from .._util.durations import in_time_unit
from .procedure import Procedure
from .signatures import show_options


class _Options(Parameters, total=False):
    entry: Data
    strata: Data
    covariates: Data
    data: Data
    axis: int | None
    form: Form
    scale: Any
    weights: Data
    resolution: Any
    rounding: Rounding
    exact_censoring: bool | None
    algorithm: Algorithm
    nan_policy: NanPolicyOfTests
    rng: Seed
    workers: Workers
    keepdims: bool
    standardized: bool


_DEFAULTS = {
    name: DEFAULT_OPTIONS.get(name, False)
    for name in _Options.__annotations__
    if name not in Parameters.__annotations__
}


def statistic(
    test: Any, time: Data, event: Data = None, **options: Unpack[_Options]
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
    data : table, optional
        As in `nbu2`.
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
    found: float | Floats = _Evaluating.call(test, time, event, options)
    return found


show_options(statistic, _DEFAULTS, rest="parameters")


class _Evaluating(Procedure):
    """Gives only the statistic, or its z."""

    accepted = tuple(_DEFAULTS)
    seeks_cautions, takes_any_batch = False, True

    def __init__(self, make: Callable[..., AgingTest], options: Mapping[str, Any]) -> None:
        super().__init__(make, options)
        self.standardized = switch("standardized", options.get("standardized", False))

    def of_one(self, data: Observations | None, settings: Settings, dimensions: int) -> Any:
        value = math.nan
        if data is not None:
            plan = choose_plan(self.test, settings, data)
            if self.standardized and not plan.is_standardised:
                value = Decision(self.test, data, _for_a_zscore(plan, settings)).result().zscore
            else:
                cost.check_statistic(plan, data)
                value = plan.evaluate(data)[0]
        return np.full([1] * dimensions, value) if self.layout.keepdims else value

    def check_many(self, time: Data, shape: tuple[int, ...], has_covariates: bool) -> None:
        if has_covariates:
            raise ValueError(f"covariates need one sample; time has the shape {shape}")

    def of_many(self, batch: Batch, wanted: Flags, dimensions: int) -> Any:
        test, settings = self.test, self.settings
        many = ManyDecisions(test, batch, settings, warns=False)

        def testable() -> Iterator[Observations]:
            for at in np.flatnonzero(wanted).tolist():
                with many.trying(at):
                    yield batch.observe(at, settings)

        kind = _kind_of_many(batch, wanted, settings)
        form = choose_shared_form(test, settings, kind, testable)

        def plan_for_size(n: int) -> AnyForm:
            return plan_for(test, settings, form, kind._replace(n=n))

        like = plan_for_size(max(batch.length, 3))
        cost.of_statistics([like], batch.length, batch.count).check([like])
        if like.sums_shares or (self.standardized and not like.is_standardised):
            many = ManyDecisions(test, batch, _for_a_zscore(like, settings), warns=False)
            many.decide(wanted)
            values = many.zscore if self.standardized else many.statistic
        else:
            values = many.statistic
            if batch.has_only_times_and_flags and settings.resolution is None:
                values[:] = self._of_plain_rows(plan_for_size(batch.length), batch)
            # What the compiled loop could not take goes through the one-sample path, which
            # either handles it or says what is wrong with it.
            is_left = ~np.isfinite(values)
            values[is_left] = np.nan
            many.evaluate(np.flatnonzero(wanted & is_left).tolist(), plan_for_size)
        if many.untestable and self.layout.nan_policy == "raise":
            many.refuse_untestable()
        many.warn_of_untestable()
        return self.layout.shaped(values, batch.shape, dimensions)

    def _of_plain_rows(self, plan: AnyForm, batch: Batch) -> Floats | float:
        time, event, *_ = columns = batch.columns
        flags = None if event is None else as_flags(event)
        if event is not None and flags is None:
            return math.nan
        scale = in_time_unit("scale", self.settings.scale, columns.time_unit)
        scale = 0.0 if scale is None else positive("scale", scale)
        flags = flags if plan.censored else None
        values: Floats = statistics_of_rows([plan], time, flags, scale, self.settings.workers)[0][0]
        return values


def _for_a_zscore(plan: AnyForm, settings: Settings) -> Settings:
    """Replicates are needed only where the statistic has no valid normal limit."""
    is_normal = plan.statistic.null_sd is not None and plan.statistic.normal_flaw is None
    return settings._replace(form=plan.form, method="asymptotic" if is_normal else "auto")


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
