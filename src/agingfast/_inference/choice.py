"""The one place that chooses a test's form and method, and refuses what cannot go together."""

from .._limits import EXACT_AUTO_SIZE
from .._options import Settings
from .._simulation.designs import ProgressiveDesign
from .._simulation.schemes import PlannedStudy
from .._statistics.catalogue import TESTS
from .._statistics.definition import AgingTest
from .._statistics.hazard_weight import null_moments
from .._statistics.plan import Plan, cached_plan
from .._statistics.prepared import PreparedSample
from .._types import Form, Method
from . import cost

# "auto" simulates up to this many failures, and further for a skewed statistic: a skewness
# g moves the size of a 5% test by 0.03 g, so this much leaves 0.2%.
_SIMULATED_FAILURES = 2000
_HARMLESS_SKEWNESS = 200**-0.5
# With more failures, a skewed score would take too long to simulate.
_MOST_SIMULATED_FAILURES = 50_000
# The steps of a quadratic sum that "auto" spends on each replicate: a second or two in all.
_CHEAP_STEPS = 5e4
# With more terms, the exposure forms of the tests are as good as jointly normal.
_JOINTLY_SIMULATED_TERMS = 50


def choose_plan(test: AgingTest, settings: Settings, prepared: PreparedSample) -> Plan:
    """The plan for one sample."""
    sample = prepared.sample
    form = choose_form(test, settings, prepared)
    return plan_in_form(test, settings, form, sample.n, sample.censored)


def choose_form(test: AgingTest, settings: Settings, prepared: PreparedSample) -> Form:
    sample = prepared.sample
    form = usual_form(
        settings, sample.censored, sample.entry is not None, sample.strata is not None
    )
    if settings.form != "auto" or form != "score" or not sample.censored:
        return form
    unsound = (
        prepared.removals is not None
        or prepared.could_point_the_wrong_way(test.hazard_weight())
        or (sample.n_events > _MOST_SIMULATED_FAILURES and _is_skewed(test, prepared))
    )
    return "exposure" if unsound else "score"


def needs_the_rows(test: AgingTest, prepared: PreparedSample) -> bool:
    """Whether the plan depends on the order of single rows, which a summary does not keep."""
    plan = choose_plan(test, prepared.settings, prepared)
    kernels = plan.statistic.kernels
    return plan.form == "plugin" and (not kernels or any(each.needs_order for each in kernels))


def usual_form(settings: Settings, censored: bool, late_entry: bool, strata: bool = False) -> Form:
    """The form that was asked for, or else the one for this kind of data."""
    if (late_entry or strata) and settings.form not in ("auto", "exposure"):
        cause = "late entry" if late_entry else "strata"
        raise ValueError(f"the {settings.form} form is not valid with {cause}; use form='exposure'")
    if settings.form != "auto":
        return settings.form
    if late_entry or strata:
        return "exposure"
    return "score" if censored or settings.resolution is not None else "plugin"


def choose_for_study(test: AgingTest, settings: Settings, study: PlannedStudy) -> tuple[Plan, bool]:
    """The plan that most of a study's samples get, and whether some get another."""
    forms = [usual_form(settings, study.censored, study.entry is not None)]
    if settings.form == "auto" and forms == ["score"]:
        if isinstance(study.fixed_design(), ProgressiveDesign):
            forms = ["exposure"]
        elif test.hazard_weight().falls_at_first():
            cost.of_simulation([], study.n, 1).check([])
            pilots = (PreparedSample(sample, settings) for sample in study.pilot_samples())
            forms = [choose_form(test, settings, pilot) for pilot in pilots] or ["exposure"]
    form = max(sorted(set(forms)), key=forms.count)
    return plan_in_form(test, settings, form, study.n, study.censored), len(set(forms)) > 1


def plan_in_form(test: AgingTest, settings: Settings, form: Form, n: int, censored: bool) -> Plan:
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
    if settings.algorithm == "fft" and form not in test.fft_forms:
        raise ValueError(
            "algorithm='fft' is for nbu2 with form='published', and for hollander_proschan_nbu "
            f"on complete data; the {form} form of {test.name} has no triple sum"
        )
    if censored and settings.resolution is not None and form in ("plugin", "published"):
        raise ValueError("resolution on censored data needs form='score' or form='exposure'")
    test.check_form(form, censored)
    return cached_plan(test, form, n, censored, settings.algorithm, known_scale)


def choose_method(
    plan: Plan, n_events: int, settings: Settings, prepared: PreparedSample | None = None
) -> Method:
    """Resolve method='auto', and refuse a method that the statistic lacks.

    Without a sample, the choice is for a design that fixes the number of failures.
    """
    if plan.form == "exposure":
        return _exposure_method(settings.method, prepared is None or prepared.clock.is_exact)
    statistic, method = plan.statistic, settings.method
    has_exact = statistic.spacing_coefficients is not None
    if method == "auto":
        if has_exact and plan.n <= EXACT_AUTO_SIZE:
            return "exact"
        if statistic.null_sd is None or statistic.normal_flaw:
            return "monte-carlo"
        affordable = plan.direct or plan.steps(plan.n) <= _CHEAP_STEPS
        simulated = affordable and _far_from_normal(plan, n_events, prepared)
        return "monte-carlo" if simulated else "asymptotic"
    lacking = {"exact": not has_exact, "asymptotic": statistic.null_sd is None, "convolution": True}
    if lacking.get(method):
        data = " on censored data" if plan.censored else ""
        other = "score" if method == "asymptotic" else "exposure"
        raise ValueError(
            f"method={method!r} does not exist for the {plan.form} form of {plan.test.name}"
            f"{data}; use method='monte-carlo', or form='{other}'"
        )
    return method


def _exposure_method(method: Method, design_is_exact: bool) -> Method:
    if method == "exact" and not design_is_exact:
        raise ValueError(
            "method='exact' does not exist for rounded times, nor when units are censored between "
            "failures; use method='convolution'"
        )
    if method == "auto":
        return "exact" if design_is_exact else "convolution"
    return method


def _far_from_normal(plan: Plan, n_events: int, prepared: PreparedSample | None) -> bool:
    if n_events <= _SIMULATED_FAILURES:
        return True
    moments = null_moments(plan.test.hazard_weight().for_complete(n_events))
    skewness = moments.score_skewness if plan.form == "score" else moments.plugin_skewness
    if skewness**2 >= n_events * _HARMLESS_SKEWNESS**2:
        return True
    return plan.censored and prepared is not None and _is_skewed(plan.test, prepared)


def _is_skewed(test: AgingTest, prepared: PreparedSample) -> bool:
    return prepared.score_is_skewed(test.hazard_weight(), _HARMLESS_SKEWNESS)


def choose_for_screen(
    prepared: PreparedSample, settings: Settings
) -> tuple[list[Plan], Method, dict[str, str]]:
    """Every test's plan, the method for their joint law, and notes on forms that were too slow.

    If one test needs the exposure form they all take it, so that their joint law is known. So they
    do where it would be slow to simulate them all, and too soon for the scores' normal limit.
    """
    sample, tests = prepared.sample, [definition() for definition in TESTS]
    simulated = sample.n_events <= _SIMULATED_FAILURES
    too_long_to_simulate = simulated and sample.n > _JOINTLY_SIMULATED_TERMS

    def plan(test: AgingTest, form: Form) -> Plan:
        return plan_in_form(test, settings, form, sample.n, sample.censored)

    # Those whose weight falls at first are the likeliest to settle the matter.
    if too_long_to_simulate or any(
        choose_form(test, settings, prepared) == "exposure"
        or (sample.censored and not simulated and _is_skewed(test, prepared))
        for test in sorted(tests, key=lambda test: not test.hazard_weight().falls_at_first())
    ):
        plans = [plan(test, "exposure") for test in tests]
        cost.of_sample(plans, prepared).check(plans)
        few = prepared.clock.terms <= _JOINTLY_SIMULATED_TERMS and not prepared.clock_has_cells
        return plans, "monte-carlo" if few else "asymptotic", {}
    plans, left_out = [], {}
    for test in tests:
        # Two units are too few for a count of triples.
        usual = plan(
            test, usual_form(settings, sample.censored, False) if sample.n > 2 else "score"
        )
        too_slow = usual.steps(sample.n) > _CHEAP_STEPS
        if too_slow:
            left_out[f"{test.name} ({usual.form} form)"] = (
                "too slow at this size; its score stands in"
            )
        plans.append(plan(test, "score") if too_slow or not simulated else usual)
    return plans, "monte-carlo" if simulated else "asymptotic", left_out
