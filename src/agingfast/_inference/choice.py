"""The one place that chooses a test's form and method, and refuses what cannot go together."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .._covariates.regression import Regression
from .._data.progressive import MOST_PROGRESSIVE_FAILURES
from .._kernels.fft_sums import EXACT_STEPS
from .._limits import EXACT_AUTO_SIZE
from .._options import Settings
from .._pvalues import least_pvalue
from .._simulation.designs import ProgressiveDesign, removals_of
from .._simulation.schemes import PlannedStudy
from .._sources.observations import Observations
from .._statistics.catalogue import TESTS
from .._statistics.definition import AgingTest
from .._statistics.evaluation import clock_of, evaluate
from .._statistics.hazard_weight import null_moments
from .._statistics.plan import Plan, cached_plan
from .._statistics.score import score_counts
from .._summaries.binned_sample import BinnedSample
from .._types import Form, Method
from . import cost
from .corrections import most_simulated_failures
from .soundness import HARMLESS_SKEWNESS, could_point_the_wrong_way, score_is_skewed, score_skewness
from .sum_law import is_heavy_tailed

# A null law that is more skewed than this is simulated rather than corrected.
_CORRECTED_SKEWNESS = 0.4
# From this many on the normal law needs no correction, unless the statistic is skewed.
_SIMULATED_FAILURES = 2000
# With more failures, a skewed score would take too long to simulate.
_MOST_SIMULATED_FAILURES = 50_000
# The steps of a quadratic sum that "auto" spends on each replicate: a second or two in all.
_CHEAP_STEPS = 5e4
# With more terms, the exposure forms of the tests are as good as jointly normal.
_JOINTLY_SIMULATED_TERMS = 50
# Beside a screen of them all, each group gets this one all-round test.
TEST_OF_SCREENED_GROUPS = {"test": "total_time_on_test", "form": "exposure"}


class DataKind(NamedTuple):
    """What one sample is like, or any in a batch."""

    n: int
    censored: bool
    late_entry: bool = False
    stratified: bool = False
    rounded: bool = False
    has_covariates: bool = False


def kind_of(data: Observations) -> DataKind:
    sample = data.sample
    return DataKind(
        sample.n,
        sample.censored,
        sample.has_late_entry,
        sample.has_strata,
        data.grid is not None,
        isinstance(data, Regression),
    )


def choose_plan(test: AgingTest, settings: Settings, data: Observations) -> Plan:
    """The plan for one sample."""
    plan = _plan_for_the_rows(test, settings, data)
    if not data.is_binned and is_cheaper_by_fft(plan, data.sample.rows, settings):
        by_fft = plan_in_form(test, settings._replace(algorithm="fft"), plan.form, kind_of(data))
        # Smooth data stay well within this bound, and their true error is some 1e-5 of it.
        if data.grid is None and evaluate(by_fft, data)[1] <= (plan.statistic.null_sd or 0):
            return by_fft
    if not data.is_binned or not _needs_every_age(plan, data):
        return plan
    if not test.has_weight:
        raise ValueError(
            f"{test.name} needs the rows, and this Summary has binned their ages; use a test "
            "with a hazard weight, such as cox_oakes, or screen"
        )
    if settings.form == "auto":
        return plan_in_form(test, settings, "score", kind_of(data))
    raise ValueError(
        f"the {plan.form} form of {test.name} needs the rows, and this Summary has binned their "
        "ages; use form='score' or form='exposure'"
    )


def is_cheaper_by_fft(plan: Plan, rows: int, settings: Settings) -> bool:
    """For a triple sum that has a normal limit, and is not to be simulated."""
    is_open = settings.algorithm == "fast" and settings.method != "monte-carlo"
    has_fft = plan.form in plan.test.fft_forms and plan.test.classical
    return has_fft and rows > EXACT_STEPS and is_open


def _plan_for_the_rows(test: AgingTest, settings: Settings, data: Observations) -> Plan:
    """The plan, whether or not binned ages can serve it."""
    kind = kind_of(data)
    return plan_in_form(test, settings, choose_form(test, settings, kind, [data]), kind)


def choose_form(
    test: AgingTest, settings: Settings, kind: DataKind, samples: Iterable[Observations]
) -> Form:
    """The one form for these samples, in whatever order they come.

    A censored score gives way to the exposure form if it would mislead on any of them, or if
    their censoring is progressive.
    """
    form = _usual_form(test, settings, kind)
    if settings.form != "auto" or form != "score" or not kind.censored:
        return form
    weight, progressive = test.hazard_weight(), True
    may_mislead = weight.falls_at_first() or kind.n > _MOST_SIMULATED_FAILURES
    for data in samples:
        if not data.sample.censored:
            continue
        too_many = data.sample.n_events > _MOST_SIMULATED_FAILURES
        if could_point_the_wrong_way(weight, data) or (too_many and score_is_skewed(weight, data)):
            return "exposure"
        progressive = progressive and removals_of(data) is not None
        if not (progressive or may_mislead):
            break
    return "exposure" if progressive else "score"


def _usual_form(test: AgingTest, settings: Settings, kind: DataKind) -> Form:
    """The form that was asked for, or else the one for this kind of data."""
    if settings.form != "auto" and settings.form not in test.forms:
        listed = " or ".join(f"form={form!r}" for form in test.forms)
        raise ValueError(f"{test.name} has no {settings.form} form; use {listed}")
    if not test.has_weight:
        _check_design(test, kind)
    only_exposure = kind.late_entry or kind.stratified or kind.has_covariates
    if only_exposure and settings.form not in ("auto", "exposure"):
        cause = "late entry" if kind.late_entry else "strata" if kind.stratified else "covariates"
        raise ValueError(f"the {settings.form} form is not valid with {cause}; use form='exposure'")
    if settings.form != "auto":
        return settings.form
    if only_exposure or (kind.censored and not test.has_weight):
        return "exposure"
    if not test.has_weight:
        return "plugin"
    return "score" if kind.censored or kind.rounded or "plugin" not in test.forms else "plugin"


def _check_design(test: AgingTest, kind: DataKind) -> None:
    """For a test that has no hazard weight."""
    features = {"covariates": kind.has_covariates}
    if "exposure" not in test.forms:
        features |= {"censoring": kind.censored, "late entry": kind.late_entry}
        features["strata"] = kind.stratified
    if found := [feature for feature, present in features.items() if present]:
        only = "" if "exposure" in test.forms else "is for one complete sample, and "
        raise ValueError(
            f"{test.name} {only}cannot allow for {found[0]}; use a test with a hazard weight, such "
            "as cox_oakes"
        )


def needs_a_risk_table(
    test: AgingTest, settings: Settings, data: Observations, with_cautions: bool
) -> bool:
    """Whether a test of these rows counts who is at risk, rather than only summing over them."""
    judged = with_cautions or settings.form == "auto"
    if (
        judged
        and data.sample.censored
        and test.has_weight
        and test.hazard_weight().falls_at_first()
    ):
        return True
    return choose_form(test, settings, kind_of(data), [data]) == "exposure"


def needs_the_rows(
    test: AgingTest | None, settings: Settings, data: Observations, may_join: bool
) -> bool:
    """Whether the rows that were binned would get another form or method than the bins do."""
    sample = data.sample
    if isinstance(sample, BinnedSample):
        few = sample.n_events <= MOST_PROGRESSIVE_FAILURES
        if (few or settings.method == "exact") and sample.may_be_progressive.any():
            return True
        is_open = may_join and settings.form != "exposure" and not sample.has_strata
        # Rows that were cut from whole units get the form of those units.
        if is_open and sample.has_late_entry and not sample.risk_tables.enters_late.any():
            return True
    return test is not None and _needs_every_age(_plan_for_the_rows(test, settings, data), data)


def _needs_every_age(plan: Plan, data: Observations) -> bool:
    """Bins keep what the score and exposure forms need, and smooth sums over single units."""
    if plan.form in ("score", "exposure") or not plan.test.has_weight:
        return not plan.test.has_weight
    kernels = plan.statistic.kernels
    in_order = not kernels or any(each.needs_order for each in kernels)
    return in_order or plan.direct or data.grid is not None


def choose_for_groups(
    test: AgingTest, settings: Settings, count: int, simulated_failures: int = 0
) -> Settings:
    """Among very many groups, no simulated p-value could survive the adjustment.

    And groups may have no more failures simulated between them than one sample may.
    """
    floored = least_pvalue(settings.n_resamples, settings.alternative) * count > 0.025
    too_many = floored or simulated_failures > _MOST_SIMULATED_FAILURES
    if too_many and test.has_weight and settings.form == "auto" and settings.method == "auto":
        return settings._replace(form="exposure")
    return settings


def choose_for_study(test: AgingTest, settings: Settings, study: PlannedStudy) -> tuple[Plan, bool]:
    """The plan that most of a study's samples get, and whether some get another."""
    kind = DataKind(study.n, study.censored, study.entry is not None)
    forms = [_usual_form(test, settings, kind)]
    if settings.form == "auto" and forms == ["score"]:
        if isinstance(study.fixed_design(), ProgressiveDesign):
            forms = ["exposure"]
        elif study.censored and test.hazard_weight().falls_at_first():
            cost.of_simulation([], study.n, 1).check([])
            pilots = (Observations(sample, settings) for sample in study.pilot_samples())
            forms = [choose_form(test, settings, kind_of(x), [x]) for x in pilots] or ["exposure"]
    form = max(sorted(set(forms)), key=forms.count)
    return plan_in_form(test, settings, form, kind), len(set(forms)) > 1


def plan_in_form(test: AgingTest, settings: Settings, form: Form, kind: DataKind) -> Plan:
    known_scale, direct = settings.scale is not None, settings.algorithm == "direct"
    direct = direct and not test.has_direct_sum
    if (known_scale or direct) and (test.classical or "published" not in test.forms):
        option = "scale" if known_scale else "algorithm='direct'"
        why = "a classical scale-free test" if test.classical else "which has no published form"
        raise ValueError(f"{option} does not apply to {test.name}, {why}")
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
    if kind.censored and kind.rounded and form in ("plugin", "published") and test.has_weight:
        raise ValueError("resolution on censored data needs form='score' or form='exposure'")
    test.check_form(form, kind.censored)
    return cached_plan(test, form, kind.n, kind.censored, settings.algorithm, known_scale)


def choose_method(
    plan: Plan, n_events: int, settings: Settings, data: Observations | None = None
) -> Method:
    """Resolve method='auto', and refuse a method that the statistic lacks.

    Without a sample, the choice is for a design that fixes the number of failures.
    """
    if plan.form == "exposure" and plan.test.has_weight:
        return _exposure_method(settings.method, data is None or clock_of(data).is_exact)
    statistic, method = plan.statistic, settings.method
    has_exact = statistic.has_exact_law
    if method == "auto":
        if statistic.exact_tail or (has_exact and plan.n <= EXACT_AUTO_SIZE):
            return "exact"
        if not plan.test.has_weight:
            return "monte-carlo" if plan.n <= statistic.normal_from else "asymptotic"
        if statistic.null_sd is None or statistic.normal_flaw:
            return "monte-carlo"
        if not _far_from_normal(plan, n_events, data):
            return "asymptotic"
        is_near = n_events > most_simulated_failures(plan) and _can_be_corrected(plan, data)
        if is_near and _skewness(plan, n_events, data) <= _CORRECTED_SKEWNESS:
            return "corrected"
        affordable = plan.direct or plan.steps(plan.n) <= _CHEAP_STEPS
        return "monte-carlo" if affordable else "asymptotic"
    if method == "corrected" and plan.censored and plan.form == "score" and data is None:
        raise ValueError(
            "method='corrected' needs one censored sample's own exposure, so a study cannot ask "
            "for it; use method='auto'"
        )
    lacking = {"exact": not has_exact, "asymptotic": statistic.null_sd is None, "convolution": True}
    lacking["corrected"] = method == "corrected" and not _can_be_corrected(plan, data)
    if lacking.get(method):
        where = " on censored data" if plan.censored else ""
        other = "score" if method == "asymptotic" else "exposure"
        advice = f", or form='{other}'" if plan.test.has_weight else ""
        raise ValueError(
            f"method={method!r} does not exist for the {plan.form} form of {plan.test.name}"
            f"{where}; use method='monte-carlo'{advice}"
        )
    return method


def _can_be_corrected(plan: Plan, data: Observations | None) -> bool:
    """A censored score's correction comes from one sample's exposure, so a study has none."""
    statistic, test = plan.statistic, plan.test
    if not test.has_weight or is_heavy_tailed(test.hazard_weight()) or statistic.normal_flaw:
        return False
    if plan.form == "score" and data is not None and score_counts(data) is not None:
        return False
    if plan.form == "score" and plan.censored:
        return data is not None and removals_of(data) is None
    return statistic.null_sd is not None and not (plan.known_scale or plan.direct)


def _skewness(plan: Plan, n_events: int, data: Observations | None) -> float:
    """The size of that of the statistic's null law."""
    weight = plan.test.hazard_weight()
    if plan.censored and data is not None:
        return score_skewness(weight, data)
    moments = null_moments(weight.for_complete(n_events))
    of_one = moments.score_skewness if plan.form == "score" else moments.plugin_skewness
    return abs(of_one) / math.sqrt(n_events)


def _exposure_method(method: Method, design_is_exact: bool) -> Method:
    if method == "corrected":
        raise ValueError(
            "method='corrected' does not exist for the exposure form; use method='convolution'"
        )
    if method == "exact" and not design_is_exact:
        raise ValueError(
            "method='exact' does not exist for rounded times or covariates, nor when units are "
            "censored between failures; use method='convolution'"
        )
    if method == "auto":
        return "exact" if design_is_exact else "convolution"
    return method


def _far_from_normal(plan: Plan, n_events: int, data: Observations | None) -> bool:
    if n_events <= _SIMULATED_FAILURES:
        return True
    if _skewness(plan, n_events, None) >= HARMLESS_SKEWNESS:
        return True
    return plan.censored and data is not None and score_is_skewed(plan.test.hazard_weight(), data)


def choose_for_screen(
    data: Observations, settings: Settings
) -> tuple[list[Plan], Method, dict[str, str]]:
    """Every test's plan, the method for their joint law, and notes on forms that were too slow.

    If one test needs the exposure form they all take it, so that their joint law is known. So they
    do where it would be slow to simulate them all, and too soon for the scores' normal limit.
    """
    sample, tests = data.sample, [definition() for definition in TESTS]
    kind = kind_of(data)
    simulated = sample.n_events <= _SIMULATED_FAILURES
    too_long_to_simulate = simulated and sample.n > _JOINTLY_SIMULATED_TERMS

    def plan(test: AgingTest, form: Form) -> Plan:
        return plan_in_form(test, settings, form, kind)

    # Those whose weight falls at first are the likeliest to settle the matter.
    if too_long_to_simulate or any(
        choose_form(test, settings, kind, [data]) == "exposure"
        or (sample.censored and not simulated and score_is_skewed(test.hazard_weight(), data))
        for test in sorted(tests, key=lambda test: not test.hazard_weight().falls_at_first())
    ):
        plans = [plan(test, "exposure") for test in tests]
        cost.of_sample(plans, data).check(plans)
        on_cells = data.grid is not None and data.grid.clock_needs_cells
        few = clock_of(data).terms <= _JOINTLY_SIMULATED_TERMS and not (
            on_cells or kind.has_covariates
        )
        return plans, "monte-carlo" if few else "asymptotic", {}
    plans, left_out = [], {}
    for test in tests:
        # Two units are too few for a count of triples.
        usual = plan(test, _usual_form(test, settings, kind) if sample.n > 2 else "score")
        too_slow = usual.steps(sample.n) > _CHEAP_STEPS
        if too_slow:
            left_out[f"{test.name} ({usual.form} form)"] = (
                "too slow at this size; its score stands in"
            )
        plans.append(plan(test, "score") if too_slow or not simulated else usual)
    return plans, "monte-carlo" if simulated else "asymptotic", left_out
