"""One test on one sample, from the choice of its form to its result."""

from dataclasses import replace

from .._data.sources.observations import Observations
from .._options import Settings
from .._statistics.definition import AgingTest
from .._types import Method
from .._util.errors import warn
from ..exceptions import Caution
from ..results.single import AgingResult
from . import cautions, cost, rounding_cautions
from .cautions import (
    MATERIAL_SHIFT,
    POSSIBLE_FINDING,
    caution_about_direction,
    if_rounded_the_other_way,
)
from .laws import NullLaw
from .rules import choose_method, choose_plan


class Decision:
    """The rule of the public call. `power` applies this same rule to each sample that it draws."""

    def __init__(self, test: AgingTest, data: Observations, settings: Settings) -> None:
        self.data, self._settings = data, settings
        self.plan = plan = choose_plan(test, settings, data)
        self.method = method = choose_method(plan, data.sample.n_events, settings, data)
        self.design = cost.affordable_design((plan,), method, data, settings.n_resamples)
        self.ranking = plan.ranking(method)
        self.ranked_value, self._error = self.ranking.evaluate(data)

    def law(self, settings: Settings) -> NullLaw:
        """The null law of `ranked_value`; `settings` say how to simulate it."""
        return self.ranking.law(self.method, self.design, settings, self.data)

    def cautions(self, zscore: float) -> list[Caution]:
        """The reasons to doubt the result."""
        plan, data = self.plan, self.data
        found = []
        if plan.statistic.normal_flaw:
            found.append(cautions.flawed_normal_rule(plan, self.method))
        if plan.may_point_the_wrong_way:
            found.append(cautions.wrong_direction(plan, data, zscore))
        if data.sample.has_strata:
            found.append(cautions.many_small_strata(plan.greatest_bias(data)))
        if data.has_covariates:
            found += cautions.about_covariates(data)
        if about_rounding := rounding_cautions.about_rounding(plan, data, zscore):
            found.append(about_rounding)
        elif plan.weighs_age_0_infinitely:
            found.append(cautions.failures_at_0(plan, data))
        return list(filter(None, found)) if found else []

    def warned_result(self) -> AgingResult:
        result, found = self.result_and_cautions()
        for caution in found:
            warn(caution)
        return result

    def result_and_cautions(self) -> tuple[AgingResult, list[Caution]]:
        result, settings = self.result(), self._settings
        found = self.cautions(result.zscore)
        if self.data.grid is None or result.pvalue > POSSIBLE_FINDING:
            return result, found
        test = self.plan.test
        other = if_rounded_the_other_way(
            self.data, lambda data: Decision(test, data, settings).result()
        )
        if other is None or abs(other.zscore - result.zscore) < MATERIAL_SHIFT:
            return result, found
        opposed = test.directed and other.zscore * result.zscore < 0
        pvalue = 1.0 if opposed and settings.alternative == "two-sided" else other.pvalue
        if result.pvalue <= 0.05 < pvalue:
            found.append(caution_about_direction(self.data))
        return replace(result, pvalue=max(result.pvalue, pvalue)), found

    def _name_of_method(self) -> Method:
        """Rows that meet at one age may be different units, so their law is not called exact."""
        is_exact = self._settings.method == "auto" and self.method == "exact"
        if is_exact and self.data.sample.risk_tables.continues().any():
            return "convolution"
        return self.method

    def result(self) -> AgingResult:
        """Return the result for the rounding that was declared, without trying the other way."""
        plan, data, settings = self.plan, self.data, self._settings
        test, sample = plan.test, data.sample
        law = self.ranking.law(self.method, self.design, settings, data)
        value = self.ranked_value if self.ranking is plan else plan.evaluate(data)[0]
        return AgingResult._of(
            {
                "statistic": value,
                "pvalue": law.pvalue(self.ranked_value, settings.alternative),
                "zscore": law.zscore(value if plan.statistic.null_sd else self.ranked_value),
                "n": sample.n_given,
                "n_events": sample.n_events,
                "scale": plan.scale(data),
                "form": plan.form,
                "method": self._name_of_method() if sample.has_late_entry else self.method,
                "alternative": settings.alternative,
                "test": test.name,
                "parameters": plan.parameters,
                "aging_class": test.aging_class,
                "dual_class": test.dual_class,
                "n_resamples": None if self.design is None else settings.n_resamples,
                "time_unit": sample.time_unit,
                "error_bound": self._error,
                "directed": test.directed,
            }
        )
