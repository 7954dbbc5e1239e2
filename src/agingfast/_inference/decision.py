"""One test on one sample, from the choice of its form to its result."""

from .._errors import warn
from .._options import Settings
from .._statistics.definition import AgingTest
from .._statistics.prepared import PreparedSample
from ..results.single import AgingResult
from . import cautions, cost
from .choice import choose_method, choose_plan
from .laws import NullLaw, make_law


class Decision:
    """The rule of the public call. `power` applies this same rule to each sample that it draws."""

    def __init__(self, test: AgingTest, prepared: PreparedSample, settings: Settings) -> None:
        self.prepared, self._settings = prepared, settings
        self.plan = plan = choose_plan(test, settings, prepared)
        if plan.form == "exposure":  # choosing its method builds the clock
            cost.check_statistic(plan, prepared)
        self.method = choose_method(plan, prepared.sample.n_events, settings, prepared)
        self.design = cost.affordable_design([plan], self.method, prepared, settings)
        self.ranking = plan.ranking(self.method)
        self.ranked_value, self._error = prepared.statistic_with_error(self.ranking)
        self._exposure = None
        if plan.form == "exposure":
            self._exposure = prepared.clock.null(test.hazard_weight())

    def law(self, settings: Settings) -> NullLaw:
        """The null law of `ranked_value`; `settings` say how to simulate it."""
        return make_law(self.ranking, self.method, self.design, settings, self._exposure)

    def cautions(self, zscore: float) -> list[str]:
        """The reasons to doubt the result."""
        plan, prepared = self.plan, self.prepared
        found = (
            cautions.flawed_normal_rule(plan, self.method),
            cautions.wrong_direction(plan, prepared, zscore),
            cautions.many_small_strata(self._exposure, zscore),
            cautions.about_rounding(plan, prepared, zscore),
        )
        return list(filter(None, found))

    def warned_result(self) -> AgingResult:
        result = self.result()
        for caution in self.cautions(result.zscore):
            warn(caution)
        return result

    def result(self) -> AgingResult:
        plan, prepared, settings = self.plan, self.prepared, self._settings
        test, sample, law = plan.test, prepared.sample, self.law(settings)
        value = self.ranked_value if self.ranking is plan else prepared.statistic(plan)
        return AgingResult(
            statistic=value,
            pvalue=law.pvalue(self.ranked_value, settings.alternative),
            zscore=law.zscore(value),
            n=sample.n,
            n_events=sample.n_events,
            scale=prepared.scale(plan.form),
            form=plan.form,
            method=self.method,
            alternative=settings.alternative,
            test=test.name,
            parameters=plan.parameters,
            aging_class=test.aging_class,
            dual_class=test.dual_class,
            n_resamples=None if self.design is None else settings.n_resamples,
            time_unit=sample.time_unit,
            error_bound=self._error,
        )
