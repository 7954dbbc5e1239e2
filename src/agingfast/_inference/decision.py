"""One test on one sample, from the choice of its form to its result."""

from .._errors import warn
from .._options import Settings
from .._statistics.definition import AgingTest
from .._statistics.prepared import PreparedSample
from ..results.single import AgingResult
from . import cautions
from .choice import choose_method, choose_plan
from .cost import affordable_design
from .laws import NullLaw, make_law


class Decision:
    """The rule of the public call. `power` applies this same rule to each sample that it draws."""

    def __init__(self, test: AgingTest, prepared: PreparedSample, settings: Settings) -> None:
        sample = prepared.sample
        self._prepared, self._settings = prepared, settings
        self.plan = choose_plan(test, settings, sample.n, sample.censored)
        self.method = choose_method(self.plan, sample.n_events, settings)
        self.design = affordable_design([self.plan], self.method, prepared, settings)
        self.ranking = self.plan.ranking(self.method)
        self.ranked_value = prepared.statistic(self.ranking)

    def law(self, settings: Settings) -> NullLaw:
        """The null law of `ranked_value`; `settings` say how to simulate it."""
        return make_law(self.ranking, self.method, self.design, settings)

    def result(self) -> AgingResult:
        """The result, after a warning of each reason to doubt it."""
        plan, prepared, settings = self.plan, self._prepared, self._settings
        test, sample, law = plan.test, prepared.sample, self.law(settings)
        value = self.ranked_value if self.ranking is plan else prepared.statistic(plan)
        zscore = law.zscore(value)
        for caution in (
            cautions.flawed_normal_rule(plan, self.method),
            cautions.short_follow_up(test, sample.n, sample.n_events),
            cautions.about_rounding(plan, prepared, zscore),
        ):
            if caution:
                warn(caution)
        return AgingResult(
            statistic=value,
            pvalue=law.pvalue(self.ranked_value, settings.alternative),
            zscore=zscore,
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
        )
