"""Reasons to doubt a result that can still be computed."""

import math

from .._data.sample import Sample
from .._kernels.grid import common_step
from .._statistics.definition import AgingTest
from .._statistics.hazard_weight import null_moments
from .._statistics.plan import Plan
from .._statistics.prepared import PreparedSample

# A shift of z by this much takes a 5% test to 8%.
_HARMFUL_SHIFT = 0.25
# Grids are sought down to the step that would harm a test this sensitive to the origin.
_HIGH_SENSITIVITY = 10
# A handful of small integers is no evidence of rounding.
_FAILURES_TO_SEE_A_GRID = 20


def short_follow_up(test: AgingTest, n: float, n_events: float) -> str | None:
    if 3 * (n - n_events) > n and test.hazard_weight().falls_at_first():
        return (
            f"{test.name} needs long follow-up, and {1 - n_events / n:.0%} of the units are "
            "censored: it can point the wrong way, so prefer nbu2 or total_time_on_test"
        )
    return None


def flawed_normal_rule(plan: Plan, method: str) -> str | None:
    if method == "asymptotic" and plan.statistic.normal_flaw:
        return (
            f"the paper's normal rule for {plan.test.name} is invalid: "
            f"{plan.statistic.normal_flaw}; use method='monte-carlo' or form='plugin'"
        )
    return None


def about_rounding(plan: Plan, prepared: PreparedSample, zscore: float) -> str | None:
    if prepared.grid is None:
        return _undeclared_grid(plan.test, prepared.sample, zscore)
    fitted = prepared.fitted(plan.form)
    if fitted is None or fitted.cells.doubt is None:
        return None
    contrast = fitted.cells.contrast(plan.test.hazard_weight().over(fitted.cells))
    shift = abs(float(contrast @ fitted.cells.doubt))
    if not _could_change_the_verdict(shift, zscore):
        return None
    return (
        f"z may be off by {shift:.2g}, depending on whether the censoring times are exact or were "
        "rounded too; pass exact_censoring=True or exact_censoring=False"
    )


def _could_change_the_verdict(shift: float, zscore: float) -> bool:
    return shift >= _HARMFUL_SHIFT and abs(zscore) < 4 + 2 * shift


def _undeclared_grid(test: AgingTest, sample: Sample, zscore: float) -> str | None:
    """Rounding hides up to half a step of early failures, which shifts z."""
    if sample.n_events < _FAILURES_TO_SEE_A_GRID:
        return None
    shift_per_step = sample.n * math.sqrt(sample.n_events) / (2 * sample.total)
    step = common_step(sample.view(), _HARMFUL_SHIFT / (_HIGH_SENSITIVITY * shift_per_step))
    if not step:
        return None
    sensitivity = null_moments(
        test.hazard_weight().for_complete(sample.n_events)
    ).origin_sensitivity
    # The second term, in the square of the step, reaches tests that ignore the origin.
    shift = step * shift_per_step * (sensitivity + step * sample.n / sample.total)
    if not _could_change_the_verdict(shift, zscore):
        return None
    step *= sample.magnitude
    return (
        f"the failure times are multiples of {step:.6g}, and rounding that coarse can move z by "
        f"{shift:.2g}; pass resolution={step:.6g} with rounding='up', 'nearest' or 'down'"
    )
