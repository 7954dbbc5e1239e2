"""Reasons to doubt a result that can still be computed.

If the caller did not say which way the times were rounded, a finding is reported only if it also
holds for the other way.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .._covariates.form_check import caution_about_form
from .._covariates.regression import Regression
from .._data.sources.observations import Observations
from .._models.failure_rate import estimate_rate
from .._models.shape import RateShape, find_shape
from .._models.weibull_fit import fit_weibull
from .._statistics.clocks import caution_about_age, clock_of
from .._statistics.exposure import ExposureNull
from .._statistics.score import could_point_the_wrong_way
from .._util.pvalues import HARMFUL_SHIFT
from ..exceptions import (
    ApproximationWarning,
    Caution,
    FollowUpWarning,
    RoundingWarning,
    SmallStrataWarning,
    UntestableError,
)
from ..results.shape import FailureRate, WeibullShape
from .forms import AnyForm

# We warn below this many failures for each coefficient, where a 5% test came near 7%.
_FAILURES_PER_COEFFICIENT = 15


def wrong_direction(plan: AnyForm, data: Observations, zscore: float) -> Caution | None:
    if not could_point_the_wrong_way(plan.weight, data):
        return None
    # A clear direction needs no warning if the form that cannot err in it agrees.
    if abs(zscore) > 2 and math.copysign(1, zscore) * clock_of(data).statistic(plan.weight) > 2:
        return None
    return Caution(
        f"{plan.test.name} needs long follow-up: with this sample's exposure its {plan.form} form "
        "can point the wrong way; use form='exposure'",
        FollowUpWarning,
    )


def many_small_strata(null: ExposureNull | None) -> Caution | None:
    if null is None or null.bias_bound < 2 * HARMFUL_SHIFT:
        return None
    return Caution(
        f"z may be off by up to {null.bias_bound:.2g}: censoring biases each small stratum, and "
        "the biases add up; merge strata that share a scale, or use weibull_shape",
        SmallStrataWarning,
    )


def about_covariates(data: Observations) -> list[Caution]:
    if not isinstance(data, Regression):
        return []
    about_size = caution_about_age(data) or data.caution_about_failures(_FAILURES_PER_COEFFICIENT)
    return list(filter(None, [about_size, caution_about_form(data)]))


def flawed_normal_rule(plan: AnyForm, method: str) -> Caution | None:
    if method == "asymptotic" and plan.statistic.normal_flaw:
        return Caution(
            f"the paper's normal rule for {plan.test.name} is invalid: "
            f"{plan.statistic.normal_flaw}; use method='monte-carlo' or form='plugin'",
            ApproximationWarning,
        )
    return None


def failures_at_0(plan: AnyForm, data: Observations) -> Caution | None:
    """Warn of failures at age 0, for a test that weighs that age infinitely."""
    if data.grid is not None or (count := data.sample.failures_at_0) == 0:
        return None
    return Caution(
        f"{plan.test.name} weighs the age 0 infinitely, and {count:,} of the failures are there; "
        "they were given the weight's mean over as large a share of the youngest ages; if the "
        "times were rounded, pass resolution",
        RoundingWarning,
    )


Found = TypeVar("Found")

# With a larger p-value there is no finding, so the other way of rounding is not tried.
POSSIBLE_FINDING = 0.2
# If the two ways give z within this of each other, we do not warn. A 5% test then stays below 6.2%.
MATERIAL_SHIFT = 0.1


def if_rounded_the_other_way(
    data: Observations, find: Callable[[Observations], Found]
) -> Found | None:
    try:
        return None if data.rounded_the_other_way is None else find(data.rounded_the_other_way)
    except UntestableError:
        return None


def _advice(data: Observations) -> str:
    assert data.rounded_the_other_way is not None
    return f"pass rounding='nearest' or rounding='{data.rounded_the_other_way.settings.rounding}'"


def caution_about_direction(data: Observations, finding: str = "a finding") -> Caution:
    return Caution(
        f"{finding} is not reported, because it holds only if the times were rounded to the "
        f"nearest step; {_advice(data)}",
        RoundingWarning,
    )


def shape_for_either_rounding(
    data: Observations, shape: RateShape, level: float, tolerance: float
) -> RateShape:
    """Keep only the rises and falls that are also shown if the times were rounded the other way."""
    if shape.shape == "undetermined":
        return shape
    other = if_rounded_the_other_way(data, lambda each: find_shape(each, level, tolerance))
    return shape if other is None else shape.confirmed_by(other)


def caution_about_first_rate(data: Observations, rate: FailureRate) -> Caution | None:
    """Return a caution if the youngest range's rate stands out for only one way of rounding."""

    def stands_out(each: FailureRate) -> bool:
        return not each.lower[0] <= each.failures.sum() / each.exposure.sum() <= each.upper[0]

    if not stands_out(rate):
        return None
    options = RateShape(), rate.confidence_level, rate.tolerance
    other = if_rounded_the_other_way(data, lambda each: estimate_rate(each, *options))
    if other is None or stands_out(other):
        return None
    return Caution(
        "the youngest range's rate stands out only if the times were rounded to the nearest step; "
        + _advice(data),
        RoundingWarning,
    )


def fit_for_either_rounding(data: Observations, fit: WeibullShape) -> WeibullShape:
    """Widen the fit's interval to cover both ways in which the times may have been rounded."""
    other = if_rounded_the_other_way(data, lambda each: fit_weibull(each, fit.confidence_level)[0])
    if other is None or abs(other.shape - fit.shape) < MATERIAL_SHIFT * (fit.upper - fit.lower) / 4:
        return fit
    agree = (fit.lower + fit.upper > 2) == (other.lower + other.upper > 2)
    return replace(
        fit,
        lower=min(fit.lower, other.lower),
        upper=max(fit.upper, other.upper),
        pvalue=max(fit.pvalue, other.pvalue) if agree else 1.0,
        _sketches=fit._sketches + other._sketches,
    )
