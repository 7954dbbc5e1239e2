"""The one place that chooses a test's form and method, and refuses what cannot go together."""

from .._data.sample import Sample
from .._limits import EXACT_AUTO_SIZE
from .._options import Settings
from .._statistics.catalogue import TESTS
from .._statistics.definition import AgingTest
from .._statistics.hazard_weight import null_moments
from .._statistics.plan import Plan, cached_plan
from .._types import Method
from . import cautions

# "auto" simulates up to this many failures, and further for a skewed statistic: a skewness
# g per unit moves the size of a 5% test by 0.03 g / sqrt(failures), so this leaves 0.2%.
_SIMULATED_FAILURES = 2000
_FAILURES_PER_SQUARED_SKEWNESS = 200
# The steps of a quadratic sum that "auto" spends on each replicate: a second or two in all.
_CHEAP_STEPS = 5e4


def choose_plan(test: AgingTest, settings: Settings, n: int, censored: bool) -> Plan:
    """Resolve form='auto', and refuse options that do not go together."""
    form, rounded = settings.form, settings.resolution is not None
    if form == "auto":
        form = "score" if censored or rounded else "plugin"
    known_scale, direct = settings.scale is not None, settings.algorithm == "direct"
    if test.classical and (known_scale or direct):
        option = "scale" if known_scale else "algorithm='direct'"
        raise ValueError(f"{option} does not apply to {test.name}, a classical scale-free test")
    if known_scale and form != "published":
        raise ValueError(f"scale needs form='published'; the {form} form estimates the scale")
    if direct and form != "published":
        raise ValueError(
            f"algorithm='direct' needs form='published'; the {form} form is only 'fast'"
        )
    if censored and rounded and form != "score":
        raise ValueError("resolution on censored data needs form='score'")
    test.check_form(form, censored)
    return cached_plan(test, form, n, censored, direct, known_scale)


def choose_method(plan: Plan, n_events: int, settings: Settings) -> Method:
    """Resolve method='auto', and refuse a method that the statistic lacks."""
    statistic, method = plan.statistic, settings.method
    has_exact = statistic.spacing_coefficients is not None
    if method == "auto":
        if has_exact and plan.n <= EXACT_AUTO_SIZE:
            return "exact"
        if statistic.null_sd is None or statistic.normal_flaw:
            return "monte-carlo"
        affordable = plan.direct or plan.steps(plan.n) <= _CHEAP_STEPS
        return "monte-carlo" if affordable and _far_from_normal(plan, n_events) else "asymptotic"
    if (method == "exact" and not has_exact) or (
        method == "asymptotic" and statistic.null_sd is None
    ):
        data = " on censored data" if plan.censored else ""
        other = "'monte-carlo'" if method == "exact" else "'monte-carlo', or form='score'"
        raise ValueError(
            f"method={method!r} does not exist for the {plan.form} form of {plan.test.name}"
            f"{data}; use method={other}"
        )
    return method


def _far_from_normal(plan: Plan, n_events: int) -> bool:
    if n_events <= _SIMULATED_FAILURES:
        return True
    moments = null_moments(plan.test.hazard_weight().for_complete(n_events))
    skewness = moments.score_skewness if plan.form == "score" else moments.plugin_skewness
    return n_events <= _FAILURES_PER_SQUARED_SKEWNESS * skewness**2


def choose_for_screen(
    sample: Sample, settings: Settings
) -> tuple[list[Plan], Method, dict[str, str]]:
    """Every test's plan, their one method, and the reasons for what is left out."""
    simulated = sample.n_events <= _SIMULATED_FAILURES
    plans, left_out = [], {}
    scoring = settings._replace(form="score")
    for test in (definition() for definition in TESTS):
        name = test.name
        if cautions.short_follow_up(test, sample.n, sample.n_events):
            left_out[name] = "with over a third of the units censored it can point the wrong way"
            continue
        # Two units are too few for a count of triples.
        plan = choose_plan(test, settings if sample.n > 2 else scoring, sample.n, sample.censored)
        too_slow = plan.steps(sample.n) > _CHEAP_STEPS
        if too_slow:
            left_out[f"{name} ({plan.form} form)"] = "too slow at this size; its score stands in"
        if too_slow or not simulated:
            plan = choose_plan(test, scoring, sample.n, sample.censored)
        plans.append(plan)
    return plans, "monte-carlo" if simulated else "asymptotic", left_out
