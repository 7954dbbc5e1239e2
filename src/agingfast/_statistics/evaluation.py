"""Evaluates a plan on the data, in whichever form it has."""

import math
from collections.abc import Sequence

from .._covariates.cox import anchored_fit, finite_fit
from .._covariates.regression import Regression
from .._data.cells import Cells
from .._data.sample import AnySample, Sample
from .._rounding.unrounding import spread_over_cells
from .._sources.observations import Observations, once_per_sample
from .._types import Floats
from ..exceptions import Caution, UntestableError
from .covariate_clock import CovariateClock, covariate_clock
from .distances import DistanceTest, without_bias
from .exposure import ExposureClock, ExposureNull
from .plan import Plan
from .rounded_exposure import RoundedExposureClock
from .score import known_scores, score_counts, too_coarse


@once_per_sample
def clock_of(data: Observations) -> ExposureClock:
    if isinstance(data, Regression):
        clock = covariate_clock(data, anchored_fit(data), takes_last_step=False)
        clock.caution_about_age()  # which may be a refusal
        return clock
    if data.grid is not None and data.grid.clock_needs_cells:
        return RoundedExposureClock(data.grid)
    return ExposureClock(data.midpoints)


def caution_about_age(data: Regression, for_a_weibull_fit: bool = False) -> Caution | None:
    clock = clock_of(data)
    assert isinstance(clock, CovariateClock)
    return clock.caution_about_age(for_a_weibull_fit)


@once_per_sample
def describing_clock(data: Observations) -> ExposureClock:
    """The clock that shows the rate's shape. Its coefficients do not assume a constant rate."""
    clock = clock_of(data)
    if not isinstance(data, Regression):
        return clock
    return covariate_clock(data, finite_fit(data), takes_last_step=True)


@once_per_sample
def _spread(data: Observations) -> Sample:
    assert data.grid is not None
    return spread_over_cells(data.grid, data.rng)


def times_for(data: Observations, form: str) -> AnySample:
    """The times that stand for the data in a simulation or an unrounded formula."""
    if data.grid is None:
        return data.sample
    return data.midpoints if form in ("score", "exposure") else _spread(data)


def scale_of(data: Observations, form: str) -> float:
    """The mean lifetime under the null, in the caller's unit."""
    if data.grid is not None and form == "score" and (counts := score_counts(data)):
        return data.grid.resolution / float(counts.rates[0])
    return data.known_scale or times_for(data, form).scale


def evaluate(plan: Plan, data: Observations) -> tuple[float, float]:
    """The statistic, and how far an approximate sum can have moved it."""
    if plan.statistic.approximate:  # it may have been found already, for the sake of its bound
        if plan.key not in data.remembered:
            data.remembered[plan.key] = plan.observe(times_for(data, plan.form), data.known_scale)
        found: tuple[float, float] = data.remembered[plan.key]
        return found
    if plan.form not in ("score", "exposure"):
        return plan.observe(times_for(data, plan.form), data.known_scale)
    if isinstance(plan.test, DistanceTest):
        return distance_of_shares(plan, data), 0.0
    weight = plan.test.hazard_weight()
    if plan.form == "exposure":
        value = clock_of(data).statistic(weight)
    elif data.grid is not None and (counts := score_counts(data)):
        value = float(counts.cells.score(weight.over(counts.cells)))
    else:
        value = known_scores(data).get(weight, [math.nan])[0]
        return (value, 0.0) if math.isfinite(value) else plan.observe(data.midpoints)
    if math.isnan(value):
        raise too_coarse(data)
    return value, 0.0


@once_per_sample
def _single_ages(data: Observations) -> tuple[Floats, Floats]:
    return clock_of(data).single_ages(data.rng)


def distance_of_shares(
    plan: Plan, data: Observations, biases: Sequence[ExposureNull] = ()
) -> float:
    """With `biases`, after the shares are cleared of them."""
    assert isinstance(plan.test, DistanceTest)
    if (terms := clock_of(data).terms) == 0:
        raise too_coarse(data)
    if terms == 1:
        raise UntestableError(f"{plan.test.name} needs two failures before the exposure ends")
    ages, counts = _single_ages(data)
    if any(bias.mean for bias in biases):
        ages = without_bias(ages, biases)
    value = float(plan.statistic.formula(*plan.test.outputs(ages, counts, terms)))
    if not math.isfinite(value):
        raise plan.undefined()
    return value


def contrast_of(plan: Plan, data: Observations) -> tuple[Floats, Cells] | None:
    """For a statistic that sums over the cells of rounded times: its coefficients, and them."""
    if plan.form == "exposure" and isinstance(clock := clock_of(data), RoundedExposureClock):
        if not plan.test.has_weight:  # the sum of the shares stands in for a distance
            return clock.cells._replace(shift_if_exact=None).contrast(clock.left_after), clock.cells
        return clock.contrast(plan.test.hazard_weight()), clock.cells
    if plan.form == "score" and (counts := score_counts(data)):
        return counts.cells.contrast(plan.test.hazard_weight().over(counts.cells)), counts.cells
    return None
