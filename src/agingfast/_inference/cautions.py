"""Reasons to doubt a result that can still be computed."""

import math

import numpy as np

from .._covariates.regression import Regression
from .._data.risk_table import RiskTable
from .._data.sample import Sample
from .._kernels.grid import may_lie_on_grids
from .._kernels.samples import View
from .._pvalues import HARMFUL_SHIFT
from .._rounding.grid_search import undeclared_step, usable_resolution
from .._sources.observations import Observations, once_per_sample
from .._statistics.aging_tests.cox_oakes import log_weight
from .._statistics.evaluation import caution_about_age, clock_of, contrast_of
from .._statistics.exposure import ExposureNull
from .._statistics.hazard_weight import Weight, origin_sensitivity, paper_weight
from .._statistics.plan import Plan
from .._statistics.rounded_exposure import RoundedExposureClock
from .._types import Flags, Floats, Integers, Value
from ..results.shape import WeibullShape
from .soundness import could_point_the_wrong_way
from .sum_law import score_of_tail

# Grids are sought down to the step that would harm a test with a sensitivity of 10 to the origin.
_FINEST_SHIFT = HARMFUL_SHIFT / 10
# A handful of small integers is no evidence of rounding.
_FAILURES_TO_SEE_A_GRID = 20
# With fewer, a 5% test was seen to come near 7%.
_FAILURES_PER_COEFFICIENT = 15
_FEW_LOST_FAILURES, _SMALL_LOST_SHARE = 3, 0.15


def wrong_direction(plan: Plan, data: Observations, zscore: float) -> str | None:
    if plan.form == "exposure" or not plan.censored:
        return None
    weight = plan.test.hazard_weight()
    if not could_point_the_wrong_way(weight, data):
        return None
    # A clear direction needs no warning if the form that cannot err in it agrees.
    if abs(zscore) > 2 and math.copysign(1, zscore) * clock_of(data).statistic(weight) > 2:
        return None
    return (
        f"{plan.test.name} needs long follow-up: with this sample's exposure its {plan.form} form "
        "can point the wrong way; use form='exposure'"
    )


def many_small_strata(null: ExposureNull | None, zscore: float) -> str | None:
    if null is None or not _could_change_the_verdict(null.bias_bound, zscore):
        return None
    return (
        f"z may be off by {null.bias_bound:.2g}: censoring biases each small stratum, and the "
        "biases add up; merge strata that share a scale"
    )


def about_covariates(data: Observations) -> str | None:
    if not isinstance(data, Regression):
        return None
    return caution_about_age(data) or data.caution_about_failures(_FAILURES_PER_COEFFICIENT)


def flawed_normal_rule(plan: Plan, method: str) -> str | None:
    if method == "asymptotic" and plan.statistic.normal_flaw:
        return (
            f"the paper's normal rule for {plan.test.name} is invalid: "
            f"{plan.statistic.normal_flaw}; use method='monte-carlo' or form='plugin'"
        )
    return None


def about_rounding(plan: Plan, data: Observations, zscore: float) -> str | None:
    if data.grid is None:
        # For a test without a weight, the most sensitive of ours stands in.
        weight = plan.test.hazard_weight() if plan.test.has_weight else log_weight()
        return _undeclared_grid(weight, data, zscore)
    found = contrast_of(plan, data)
    if found and (caution := about_the_last_step(data)):
        return caution
    if found is None or found[1].shift_if_exact is None:
        return None
    shift = abs(float(found[0] @ found[1].shift_if_exact))
    if not _could_change_the_verdict(shift, zscore):
        return None
    return (
        f"z may be off by {shift:.2g}, depending on whether the censoring times are exact or were "
        "rounded too; pass exact_censoring=True or exact_censoring=False"
    )


def failures_at_0(plan: Plan, data: Observations) -> str | None:
    test, sample = plan.test, data.sample
    if data.grid is not None or not (test.has_weight and test.hazard_weight().is_unbounded_at_0):
        return None
    if sample.stored_time.min() > 0:
        return None
    at_0 = sample.stored_time == 0
    count = int(sample.by_stratum(at_0 if sample.event is None else at_0 & sample.event).sum())
    if count == 0:
        return None
    return (
        f"{test.name} weighs the age 0 infinitely, and {count:,} of the failures are there; they "
        "were given the weight's mean over as large a share of the youngest ages; if the times "
        "were rounded, pass resolution"
    )


def about_the_last_step(data: Observations) -> str | None:
    grid, failures = data.grid, data.sample.n_events
    if grid is None or not grid.censoring_is_in_doubt:
        return None
    lost = grid.failures_in_the_last_step()
    if lost < max(_FEW_LOST_FAILURES, _SMALL_LOST_SHARE * failures):
        return None
    return (
        f"{lost:,} of the {failures:,} failures are in the last step, which is not used because "
        "the study may have ended anywhere in it; if the censoring times are exact, pass "
        "exact_censoring=True; if not, pass exact_censoring=False"
    )


def about_weibull_grid(data: Observations, fit: WeibullShape) -> str | None:
    if data.grid is not None:
        return about_the_last_step(data) or _about_censoring_in_a_regression(data)
    # The logarithm of age responds to rounding about as much as this weight does.
    return _undeclared_grid(paper_weight("nbufr"), data, score_of_tail(fit.pvalue / 2))


def _about_censoring_in_a_regression(data: Observations) -> str | None:
    """Without covariates, the fit is simply repeated on the other reading."""
    assert data.grid is not None
    if not (isinstance(data, Regression) and data.grid.censoring_is_in_doubt):
        return None
    clock = clock_of(data)
    if not isinstance(clock, RoundedExposureClock) or clock.cells.shift_if_exact is None:
        return None
    log_age = np.log(-np.log(np.minimum((clock.left_before + clock.left_after) / 2, 1 - 1e-12)))
    contrast = clock.cells._replace(shift_if_exact=None).contrast(log_age)
    shift = abs(float(contrast @ clock.cells.shift_if_exact))
    if not shift >= HARMFUL_SHIFT:
        return None
    return (
        f"the Weibull shape may be off by {shift:.2g} standard errors if the censoring times are "
        "exact rather than rounded; pass exact_censoring=True or exact_censoring=False"
    )


def _could_change_the_verdict(shift: float, zscore: float) -> bool:
    return shift >= HARMFUL_SHIFT and abs(zscore) < 4 + 2 * shift


def _shift_per_step(units: Value, failures: Value, exposure: Value) -> Value:
    return units * failures**0.5 / (2 * exposure)


def may_be_rounded(table: RiskTable, bounds: Integers, units: Floats, failures: Floats) -> Flags:
    """For each stratum of a table: False if a call on it alone would see no undeclared grid."""
    exposure = np.maximum(np.add.reduceat(table.exposure, bounds[:-1]), 1e-280)
    finest = _FINEST_SHIFT / _shift_per_step(units, np.maximum(failures, 1), exposure)
    stepped, apart = may_lie_on_grids(View(table.age, table.failures > 0, None), bounds, finest)
    suspect: Flags = stepped | (apart & (np.diff(bounds) < units))
    return suspect & (failures >= _FAILURES_TO_SEE_A_GRID)


def _as_recorded(data: Observations) -> Sample:
    """Rows whose failure times are the caller's own, and so show any grid."""
    if data.binning is None or len(data.binning.exact_failures) == 0:
        return data.sample
    ages = data.binning.exact_failures / data.sample.magnitude
    return data.sample.with_rows(ages, None, np.ones(len(ages)))


@once_per_sample
def _grid_found(data: Observations) -> tuple[float, float]:
    """The step of a grid that could matter, or 0; and how far a step of 1 would shift a z."""
    sample = data.sample
    shift_per_step = _shift_per_step(sample.n, sample.n_events, sample.exposure)
    if sample.strata is not None:
        units, failures, exposure = sample.totals_by_stratum()
        shifts = _shift_per_step(units, failures, np.where(exposure > 0, exposure, np.inf))
        shift_per_step = float(shifts @ np.sqrt(failures / sample.n_events)) or shift_per_step
    return undeclared_step(_as_recorded(data), _FINEST_SHIFT / shift_per_step), shift_per_step


def _undeclared_grid(weight: Weight, data: Observations, zscore: float) -> str | None:
    """Rounding hides up to half a step of early failures, which shifts z."""
    sample = data.sample
    if sample.n_events < _FAILURES_TO_SEE_A_GRID:
        return None
    step, shift_per_step = _grid_found(data)
    if not step:
        return None
    scaled_step = 2 * step * shift_per_step / sample.n_events**0.5
    sensitivity = origin_sensitivity(weight.for_complete(sample.n_events), scaled_step)
    # The second term, in the square of the step, reaches tests that ignore the origin.
    shift = step * shift_per_step * (sensitivity + scaled_step)
    if not _could_change_the_verdict(shift, zscore):
        return None
    usable, shown = (
        usable_resolution(_as_recorded(data), step),
        f"{step * sample.magnitude:.6g}",
    )
    advice = (
        f"pass resolution={usable or 1} with rounding='up', rounding='nearest' or rounding='down'"
    )
    if usable is None:
        advice = f"divide the times by it, round those of the failures, and {advice}"
    return (
        f"the failure times are {'' if usable else 'nearly '}multiples of {shown}, and rounding "
        f"that coarse can move z by {shift:.2g}; {advice}"
    )
