"""One test on one sample, from plan to result."""

from .._errors import warn
from .._input.options import Settings
from .._input.sample import Sample
from .._model.definition import AgingTest
from .._model.plan import make_plan
from . import doubts
from .laws import choose_method, make_law
from .observation import Observation
from .result import AgingResult


def decide(test: AgingTest, sample: Sample, settings: Settings) -> AgingResult:
    plan = make_plan(test, settings, sample.n, sample.censored)
    method = choose_method(plan, sample.n_events, settings)
    simulated = method == "monte-carlo"
    plan.check_work(len(sample.time), 1 + settings.n_resamples * simulated)
    observation = Observation(sample, settings, plan.form)
    value = observation.statistic(plan)
    ranking = plan.ranking(method)
    law = make_law(ranking, method, observation.design() if simulated else None, settings)
    result = AgingResult(
        statistic=value,
        pvalue=law.pvalue(
            value if ranking is plan else observation.statistic(ranking), settings.alternative
        ),
        zscore=law.zscore(value),
        n=sample.n,
        n_events=sample.n_events,
        scale=observation.scale,
        form=plan.form,
        method=method,
        alternative=settings.alternative,
        test=test.name,
        parameters=plan.parameters,
        aging_class=test.aging_class,
        dual_class=test.dual_class,
        n_resamples=settings.n_resamples if simulated else None,
        time_unit=sample.time_unit,
    )
    for doubt in (
        doubts.flawed_normal_rule(plan, method),
        doubts.short_follow_up(test, sample.n, sample.n_events),
        doubts.about_rounding(test, observation, result.zscore),
    ):
        if doubt:
            warn(doubt)
    return result
