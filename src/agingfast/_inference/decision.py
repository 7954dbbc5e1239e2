"""One test on one sample, from the choice of its form to its result."""

from dataclasses import replace

from .._errors import warn
from .._options import Settings
from .._sources.observations import Observations
from .._statistics.definition import AgingTest
from .._statistics.distances import censoring_biases
from .._statistics.evaluation import clock_of, distance_of_shares, evaluate, scale_of
from .._statistics.exposure import ExposureNull
from .._types import Method
from ..exceptions import Caution
from ..results.single import AgingResult
from . import cautions, cost, rounding_cautions
from .choice import choose_method, choose_plan
from .laws import NullLaw, make_law
from .other_reading import (
    MATERIAL_SHIFT,
    POSSIBLE_FINDING,
    caution_about_direction,
    on_other_reading,
)


class Decision:
    """The rule of the public call. `power` applies this same rule to each sample that it draws."""

    def __init__(self, test: AgingTest, data: Observations, settings: Settings) -> None:
        self.data, self._settings = data, settings
        self.plan = plan = choose_plan(test, settings, data)
        if plan.form == "exposure":  # choosing its method builds the clock
            cost.check_statistic(plan, data)
        self.method = choose_method(plan, data.sample.n_events, settings, data)
        self.design = cost.affordable_design([plan], self.method, data, settings)
        self.ranking = plan.ranking(self.method)
        self._exposure, self._error = None, 0.0
        self._biases: list[ExposureNull] = []
        if plan.form == "exposure" and not test.has_weight:
            self._biases = censoring_biases(clock_of(data)) if clock_of(data).terms else []
            self.ranked_value = distance_of_shares(self.ranking, data, self._biases)
            return
        self.ranked_value, self._error = evaluate(self.ranking, data)
        if plan.form == "exposure":
            self._exposure = clock_of(data).null(test.hazard_weight())

    def law(self, settings: Settings) -> NullLaw:
        """The null law of `ranked_value`; `settings` say how to simulate it."""
        return make_law(self.ranking, self.method, self.design, settings, self._exposure, self.data)

    def cautions(self, zscore: float) -> list[Caution]:
        """The reasons to doubt the result."""
        plan, data = self.plan, self.data
        most_biased = max(self._biases, key=lambda x: x.bias_bound, default=self._exposure)
        found = (
            cautions.flawed_normal_rule(plan, self.method),
            cautions.wrong_direction(plan, data, zscore),
            cautions.many_small_strata(most_biased),
            *cautions.about_covariates(data),
            rounding_cautions.about_rounding(plan, data, zscore)
            or cautions.failures_at_0(plan, data),
        )
        return list(filter(None, found))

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
        other = on_other_reading(self.data, lambda data: Decision(test, data, settings).result())
        if other is None or abs(other.zscore - result.zscore) < MATERIAL_SHIFT:
            return result, found
        opposed = test.directed and other.zscore * result.zscore < 0
        pvalue = 1.0 if opposed and settings.alternative == "two-sided" else other.pvalue
        if result.pvalue <= 0.05 < pvalue:
            found.append(caution_about_direction(self.data))
        return replace(result, pvalue=max(result.pvalue, pvalue)), found

    def _name_of_method(self) -> Method:
        """Rows that meet at one age may be different units, so their law is not called exact."""
        sample, is_chosen = self.data.sample, self._settings.method == "auto"
        is_exact = is_chosen and self.method == "exact" and sample.has_late_entry
        return "convolution" if is_exact and sample.risk_tables.continues().any() else self.method

    def result(self) -> AgingResult:
        """With the times read only as they were declared."""
        plan, data, settings = self.plan, self.data, self._settings
        test, sample, law = plan.test, data.sample, self.law(settings)
        is_ranked = self.ranking is plan and not self._biases
        value = self.ranked_value if is_ranked else evaluate(plan, data)[0]
        return AgingResult(
            statistic=value,
            pvalue=law.pvalue(self.ranked_value, settings.alternative),
            zscore=law.zscore(value if plan.statistic.null_sd else self.ranked_value),
            n=sample.n_given,
            n_events=sample.n_events,
            scale=scale_of(data, plan.form),
            form=plan.form,
            method=self._name_of_method(),
            alternative=settings.alternative,
            test=test.name,
            parameters=plan.parameters,
            aging_class=test.aging_class,
            dual_class=test.dual_class,
            n_resamples=None if self.design is None else settings.n_resamples,
            time_unit=sample.time_unit,
            error_bound=self._error,
            directed=test.directed,
        )
