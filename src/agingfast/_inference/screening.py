"""Runs the whole family of tests on one sample, and gives one verdict."""

import numpy as np

from .._errors import UntestableError, warn
from .._estimators.shape import DEFAULT_TOLERANCE, RateShape, find_shape
from .._estimators.weibull_fit import fit_weibull
from .._options import Settings
from .._pvalues import least_pvalue
from .._sources.observations import Observations
from .._statistics.catalogue import TESTS
from .._statistics.evaluation import clock_of, evaluate
from .._types import Method
from ..results.screen import ScreenResult, ScreenRow
from . import cautions, joint
from .choice import choose_for_screen
from .cost import affordable_design
from .laws import ExposureLaw


class Screening:
    """Every test on one sample. Like `Decision`, it is made first and then asked for p-values."""

    def __init__(self, data: Observations, settings: Settings) -> None:
        self.data = data
        self.plans, self.method, self.left_out = choose_for_screen(data, settings)
        self._design = affordable_design(self.plans, self.method, data, settings)
        self.values = np.array([evaluate(plan, data)[0] for plan in self.plans])
        self._laws: list[ExposureLaw] = []
        if self.plans[0].form == "exposure":
            clock = clock_of(data)
            own: Method = "exact" if clock.is_exact else "convolution"
            self._laws = [
                ExposureLaw(plan, clock.null(plan.test.hazard_weight()), own, None)
                for plan in self.plans
            ]

    def adjusted(self, settings: Settings) -> joint.Adjusted:
        plans, values, data, design = self.plans, self.values, self.data, self._design
        if self._laws:
            return joint.of_exposure_forms(plans, values, self._laws, data, design, settings)
        if design is not None:
            return joint.by_simulation(plans, values, design, settings)
        return joint.of_scores(plans, values, data, settings)

    def cautions(self, zscore: float) -> list[str]:
        rounding = (cautions.about_rounding(plan, self.data, zscore) for plan in self.plans)
        most_biased = max(
            (law.null for law in self._laws), key=lambda x: x.bias_bound, default=None
        )
        found = (
            next(filter(None, rounding), None),
            cautions.about_covariates(self.data),
            cautions.many_small_strata(most_biased, zscore),
        )
        return [caution for caution in found if caution]


def screen_sample(data: Observations, settings: Settings, alpha: float) -> ScreenResult:
    alternative = settings.alternative
    if least_pvalue(settings.n_resamples, alternative) * len(TESTS) > alpha:
        raise ValueError(
            f"n_resamples={settings.n_resamples} is too few for {len(TESTS)} tests at "
            f"alpha={alpha:g}"
        )
    screening = Screening(data, settings)
    table = screening.adjusted(settings)
    rows = tuple(
        ScreenRow(plan.test.name, plan.test.aging_class, plan.form, *map(float, numbers))
        for plan, *numbers in zip(screening.plans, screening.values, *table, strict=True)
    )
    found = screening.cautions(float(max(table.zscores, key=abs)))
    strongest = min(rows, key=lambda row: (row.adjusted_pvalue, -abs(row.zscore)))
    ages = strongest.zscore > 0 if alternative == "two-sided" else alternative == "greater"
    rejects, sample = strongest.adjusted_pvalue <= alpha, data.sample
    # A shape is sought only after a rejection, so that it adds nothing to the level.
    shape, rises, falls = _shape(data, 1 - alpha) if rejects else RateShape()
    fit, no_fit = None, None
    try:
        fit, about_fit = fit_weibull(data, 1 - alpha)
        found = found or ([about_fit.censoring] if about_fit.censoring else [])
    except UntestableError as error:
        no_fit = str(error)
    for caution in found:
        warn(caution)
    return ScreenResult(
        verdict="no evidence" if not rejects else "aging" if ages else "opposite",
        pvalue=strongest.adjusted_pvalue,
        rows=rows,
        left_out=tuple(screening.left_out.items()),
        n=sample.n,
        n_events=sample.n_events,
        alternative=alternative,
        alpha=alpha,
        method=screening.method,
        shape=shape,
        rises=rises,
        falls=falls,
        weibull_shape=fit,
        why_no_weibull_shape=no_fit,
        time_unit=sample.time_unit,
    )


def _shape(data: Observations, level: float) -> RateShape:
    try:
        return find_shape(data, level, DEFAULT_TOLERANCE)
    except UntestableError:
        return RateShape()
