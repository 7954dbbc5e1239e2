"""Reasons to doubt a result that can still be computed."""

import math

from .._covariates.form_check import caution_about_form
from .._covariates.regression import Regression
from .._data.sources.observations import Observations
from .._statistics.clocks import caution_about_age, clock_of
from .._statistics.exposure import ExposureNull
from .._util.pvalues import HARMFUL_SHIFT
from ..exceptions import (
    ApproximationWarning,
    Caution,
    FollowUpWarning,
    RoundingWarning,
    SmallStrataWarning,
)
from .forms import AnyForm
from .soundness import could_point_the_wrong_way

# With fewer, a 5% test was seen to come near 7%.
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
    """For a test that weighs that age infinitely."""
    if data.grid is not None or (count := data.sample.failures_at_0) == 0:
        return None
    return Caution(
        f"{plan.test.name} weighs the age 0 infinitely, and {count:,} of the failures are there; "
        "they were given the weight's mean over as large a share of the youngest ages; if the "
        "times were rounded, pass resolution",
        RoundingWarning,
    )
