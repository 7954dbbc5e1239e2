"""Runs the whole family of tests on one sample, and gives one verdict."""

import math
from functools import partial
from statistics import NormalDist

import numpy as np

from .._data.sources.observations import Observations
from .._models.constancy import failures_to_show_constancy, stays_near_its_mean, weibull_drift
from .._models.shape import RateShape, find_shape
from .._models.strata_trends import directions_of_strata, strata_differ_in_shape, trends_of_strata
from .._models.weibull_fit import fit_weibull
from .._options import Settings
from .._statistics.catalogue import TESTS
from .._statistics.clocks import clock_of
from .._types import Floats, Integers, Method
from .._util.errors import warn
from .._util.pvalues import least_pvalue
from ..exceptions import Caution, UntestableError
from ..results.screen import ScreenResult, ScreenRow
from ..results.shape import WeibullShape
from . import cautions, joint
from .cautions import (
    MATERIAL_SHIFT,
    caution_about_direction,
    fit_for_either_rounding,
    if_rounded_the_other_way,
    shape_for_either_rounding,
)
from .cost import affordable_design
from .laws import ExposureLaw
from .rounding_cautions import about_rounding
from .rules import choose_for_screen

# A lax level for the tests must not make it easier to call a rate nearly constant.
_CONSTANCY_LEVEL = 0.05
# With this many standard errors to spare, a constant rate's interval fits 19 times in 20.
_SPARE_DEVIATE = 1.96


class Screening:
    """Every test on one sample. Like `Decision`, it is made first and then asked for p-values."""

    def __init__(self, data: Observations, settings: Settings) -> None:
        self.data = data
        self.plans, self.method, self.left_out = choose_for_screen(data, settings)
        self._design = affordable_design(tuple(self.plans), self.method, data, settings.n_resamples)
        self.values = np.array([plan.evaluate(data)[0] for plan in self.plans])
        self._laws: list[ExposureLaw] = []
        if self.plans[0].sums_shares:
            clock = clock_of(data)
            own: Method = "exact" if clock.is_exact else "convolution"
            self._laws = [
                ExposureLaw(plan.statistic, plan.weight, clock.null(plan.weight), own)
                for plan in self.plans
            ]

    def adjusted(self, settings: Settings) -> joint.Adjusted:
        plans, values, data, design = self.plans, self.values, self.data, self._design
        if self._laws:
            return joint.of_exposure_forms(plans, values, self._laws, data, design, settings)
        if design is not None:
            return joint.by_simulation(plans, values, design, settings)
        return joint.of_scores(plans, values, data, settings)

    def about_small_strata(self) -> Caution | None:
        nulls = (law.null for law in self._laws)
        return cautions.many_small_strata(max(nulls, key=lambda x: x.bias_bound, default=None))

    def cautions(self, zscores: Floats) -> list[Caution]:
        # No z is beyond doubt unless the largest is.
        zscore = float(np.abs(zscores).max())
        rounding = (about_rounding(plan, self.data, zscore) for plan in self.plans)
        found = (
            next(filter(None, rounding), None),
            *cautions.about_covariates(self.data),
            self.about_small_strata(),
        )
        return [caution for caution in found if caution]


def screen_sample(
    data: Observations, settings: Settings, alpha: float, tolerance: float
) -> ScreenResult:
    alternative, sample = settings.alternative, data.sample
    shares = [test.share_of_screen for test in TESTS]
    if least_pvalue(settings.n_resamples, alternative) * sum(shares) / max(shares) > alpha:
        raise ValueError(
            f"n_resamples={settings.n_resamples} is too few for {len(TESTS)} tests at "
            f"alpha={alpha:g}"
        )
    screening = Screening(data, settings)
    table = screening.adjusted(settings)
    found, no_verdict = screening.cautions(table.zscores), None
    if table.adjusted.min() <= alpha:
        table = _for_either_rounding(table, data, settings)
        if table.adjusted.min() > alpha:
            no_verdict = "it would depend on the direction in which the times were rounded"
            found.append(caution_about_direction(data))
    elif screening.about_small_strata():
        no_verdict = (
            "the strata are so many and so small that their bias could explain what is seen"
        )
    rows = tuple(
        ScreenRow(plan.test.name, plan.test.aging_class, plan.form, *map(float, numbers))
        for plan, *numbers in zip(screening.plans, screening.values, *table, strict=True)
    )
    strongest = min(rows, key=lambda row: (row.adjusted_pvalue, -abs(row.zscore)))
    ages = strongest.zscore > 0 if alternative == "two-sided" else alternative == "greater"
    rejects = strongest.adjusted_pvalue <= alpha
    fit, no_fit, slopes_differ = None, None, False
    try:
        fit, about_fit = fit_weibull(data, 1 - alpha)
        fit, slopes_differ = fit_for_either_rounding(data, fit), about_fit.strata is not None
        found = found or ([about_fit.censoring] if about_fit.censoring else [])
    except UntestableError as error:
        no_fit = str(error)
    directions = _directions_of_strata(data, alpha, tolerance)
    is_near = not (no_verdict or slopes_differ or directions.any())
    is_near = is_near and _is_near_its_mean(data, tolerance, alpha)
    needed = failures_to_show_constancy(tolerance, min(alpha, _CONSTANCY_LEVEL))
    if sample.has_late_entry and (sample.has_strata or data.has_covariates):
        is_flat, needed = _across_vintages(data, fit, tolerance, needed)
        is_near = is_near and is_flat
    shape = _shape(data, 1 - alpha, tolerance) if rejects or is_near else RateShape()
    is_near = is_near and shape.shape == "undetermined"
    # A shape counts only after a rejection, so that it adds nothing to the level.
    shape = shape if rejects else RateShape()
    rising, falling = (int(np.count_nonzero(directions == way)) for way in (1, -1))
    is_mixed = bool(rising and falling) and strata_differ_in_shape(
        data, directions, alpha, tolerance
    )
    may_be_pooled = sample.has_strata and (slopes_differ or fit is None)
    lacks_a_shape = is_mixed or (
        bool(may_be_pooled and shape.rising and shape.falling)
        and not _some_strata_turn(data, 1 - alpha, tolerance)
    )
    if lacks_a_shape:
        shape = RateShape()
    elif rejects and shape.shape == "undetermined" and bool(rising) != bool(falling):
        shape = RateShape("rising" if rising else "falling")  # as one stratum shows on its own
    for caution in found:
        warn(caution)
    return ScreenResult(
        verdict="no evidence" if not rejects else "aging" if ages else "opposite",
        pvalue=strongest.adjusted_pvalue,
        rows=rows,
        left_out=tuple(screening.left_out.items()),
        n=sample.n_given,
        n_events=sample.n_events,
        alternative=alternative,
        alpha=alpha,
        method=screening.method,
        shape=shape.shape,
        rises=shape.rises,
        falls=shape.falls,
        weibull_shape=fit,
        why_no_weibull_shape=no_fit,
        time_unit=sample.time_unit,
        tolerance=tolerance,
        is_within_tolerance=is_near,
        failures_needed=needed,
        has_late_entry=sample.has_late_entry,
        why_no_verdict=no_verdict,
        is_censored=sample.censored,
        has_covariates=data.has_covariates,
        n_strata=len(sample.labels),
        rising_strata=rising,
        falling_strata=falling,
        is_mixed=is_mixed,
        lacks_a_common_shape=lacks_a_shape,
        strata_differ_in_slope=slopes_differ,
    )


def _for_either_rounding(
    table: joint.Adjusted, data: Observations, settings: Settings
) -> joint.Adjusted:
    """Let no row be more significant than the best in its direction, rounded the other way."""
    other = if_rounded_the_other_way(
        data, lambda each: Screening(each, settings).adjusted(settings)
    )
    if other is None or np.abs(other.zscores - table.zscores).max() < MATERIAL_SHIFT:
        return table
    best = [other.adjusted[other.zscores * z > 0].min(initial=1) for z in table.zscores]
    return table._replace(adjusted=np.maximum(table.adjusted, best))


def _directions_of_strata(data: Observations, alpha: float, tolerance: float) -> Integers:
    """Return each stratum's direction, where it holds whichever way the times were rounded."""
    if len(data.sample.labels) < 2:
        return np.zeros(0, np.int64)
    find = partial(directions_of_strata, alpha=alpha, tolerance=tolerance)
    try:
        found = find(data)
    except UntestableError:
        return np.zeros(len(data.sample.risk_tables.strata), np.int64)
    other = if_rounded_the_other_way(data, find) if found.any() else None
    return found if other is None else found * (found == other)


def _some_strata_turn(data: Observations, level: float, tolerance: float) -> bool:
    """Rising and falling strata pool into a bathtub that none has. Pooled apart, they do not."""
    rises = trends_of_strata(data)[1] > 0
    return bool(
        find_shape(data, level, tolerance, rises).falling
        or find_shape(data, level, tolerance, ~rises).rising
    )


def _across_vintages(
    data: Observations, fit: WeibullShape | None, tolerance: float, needed: int | None
) -> tuple[bool, int | None]:
    """Whether the Weibull interval keeps the rate within `tolerance`, and the failures needed.

    Each stratum may be watched over a short stretch of age, within which even a steep rise is
    small. The Weibull shape carries those small changes across all the ages.
    """
    if fit is None or needed is None:
        return False, None
    drift, error = weibull_drift(data, fit)
    level = max(fit.confidence_level, 1 - _CONSTANCY_LEVEL)
    deviate, allowed = NormalDist().inv_cdf((1 + level) / 2), math.log1p(tolerance)
    enough = fit.n_events * (error * (deviate + _SPARE_DEVIATE) / allowed) ** 2
    return drift + deviate * error <= allowed, max(needed, int(float(f"{min(enough, 1e18):.2g}")))


def _is_near_its_mean(data: Observations, tolerance: float, alpha: float) -> bool:
    def is_near(each: Observations) -> bool:
        return stays_near_its_mean(each, tolerance, min(alpha, _CONSTANCY_LEVEL))

    try:
        return is_near(data) and if_rounded_the_other_way(data, is_near) is not False
    except UntestableError:
        return False


def _shape(data: Observations, level: float, tolerance: float) -> RateShape:
    try:
        return shape_for_either_rounding(data, find_shape(data, level, tolerance), level, tolerance)
    except UntestableError:
        return RateShape()
