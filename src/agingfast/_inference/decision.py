"""One test on one sample, from the choice of its form to its result."""

from .._errors import warn
from .._options import Settings
from .._sources.observations import Observations
from .._statistics.definition import AgingTest
from .._statistics.distances import censoring_biases
from .._statistics.evaluation import clock_of, distance_of_shares, evaluate, scale_of
from .._statistics.exposure import ExposureNull
from ..results.single import AgingResult
from . import cautions, cost
from .choice import choose_method, choose_plan
from .laws import NullLaw, make_law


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
        return make_law(self.ranking, self.method, self.design, settings, self._exposure)

    def cautions(self, zscore: float) -> list[str]:
        """The reasons to doubt the result."""
        plan, data = self.plan, self.data
        most_biased = max(self._biases, key=lambda x: x.bias_bound, default=self._exposure)
        # Without a weight, it is not known how far a flaw in the data can carry z.
        zscore = zscore if plan.test.has_weight else 0.0
        found = (
            cautions.flawed_normal_rule(plan, self.method),
            cautions.wrong_direction(plan, data, zscore),
            cautions.many_small_strata(most_biased, zscore),
            cautions.about_covariates(data),
            cautions.about_rounding(plan, data, zscore) or cautions.failures_at_0(plan, data),
        )
        return list(filter(None, found))

    def warned_result(self) -> AgingResult:
        result = self.result()
        for caution in self.cautions(result.zscore):
            warn(caution)
        return result

    def result(self) -> AgingResult:
        plan, data, settings = self.plan, self.data, self._settings
        test, sample, law = plan.test, data.sample, self.law(settings)
        is_ranked = self.ranking is plan and not self._biases
        value = self.ranked_value if is_ranked else evaluate(plan, data)[0]
        return AgingResult(
            statistic=value,
            pvalue=law.pvalue(self.ranked_value, settings.alternative),
            zscore=law.zscore(value if plan.statistic.null_sd else self.ranked_value),
            n=sample.n,
            n_events=sample.n_events,
            scale=scale_of(data, plan.form),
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
            directed=test.directed,
        )
