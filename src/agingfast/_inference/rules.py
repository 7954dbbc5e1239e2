"""The rules that choose a test's form and method. The first rule that fits is taken.

docs/methods.md prints both tables. A rule has two parts. `applies` looks only at the test and the
kind of data, so its answer is kept from call to call. `holds`, if there is one, then looks at the
sample itself.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from .._data.sources.observations import Observations
from .._data.summaries.binned_sample import BinnedSample
from .._kernels.fft_sums import EXACT_STEPS
from .._options import Settings
from .._simulation.designs import MOST_PROGRESSIVE_FAILURES, ProgressiveDesign, removals_of
from .._simulation.schemes import PlannedStudy
from .._statistics.catalogue import TESTS
from .._statistics.clocks import clock_of
from .._statistics.definition import AgingTest
from .._statistics.score import HARMLESS_SKEWNESS, could_point_the_wrong_way, score_is_skewed
from .._types import Algorithm, Form, Method
from .._util.limits import EXACT_AUTO_SIZE
from .._util.pvalues import least_pvalue
from . import cost
from .forms import AnyForm, plan_in_form

# A null law that is more skewed than this is simulated rather than corrected.
_CORRECTED_SKEWNESS = 0.4
# With more failures than this the normal law needs no correction, unless the statistic is skewed.
_SIMULATED_FAILURES = 2000
# With more failures, a skewed score would take too long to simulate.
_MOST_SIMULATED_FAILURES = 50_000
# The steps of a quadratic sum that a screen spends on each replicate: a second or two in all.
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


class FormRule(NamedTuple):
    """One rule that chooses a form.

    For many samples that must share a form, `among` says whether any or all of them must fit.
    """

    when: str
    form: Form
    applies: Callable[[AgingTest, DataKind], bool]
    holds: Callable[[AgingTest, Observations], bool] | None = None
    among: Callable[[Iterable[bool]], bool] = any


class MethodRule(NamedTuple):
    """`applies` is told the number of failures. A study has no sample for `holds` to look at."""

    when: str
    method: Method
    applies: Callable[[AnyForm, int], bool]
    holds: Callable[[AnyForm, int, Observations | None], bool] | None = None


FORM_RULES = (
    FormRule(
        "late entry, strata or covariates; no other form is accepted",
        "exposure",
        lambda _, kind: _why_only_exposure(kind) is not None,
    ),
    FormRule(
        "censored, and the test has no hazard weight",
        "exposure",
        lambda test, kind: kind.censored and not test.has_weight,
    ),
    FormRule("the test has no hazard weight", "plugin", lambda test, _: not test.has_weight),
    FormRule(
        "complete and not rounded, if the test has this form",
        "plugin",
        lambda test, kind: not (kind.censored or kind.rounded) and "plugin" in test.forms,
    ),
    FormRule(
        "censored, and the weight could point the wrong way",
        "exposure",
        lambda test, kind: kind.censored and test.hazard_weight().falls_at_first(),
        lambda test, data: could_point_the_wrong_way(test.hazard_weight(), data),
    ),
    FormRule(
        f"censored, with a skewed score and over {_MOST_SIMULATED_FAILURES:,} failures",
        "exposure",
        lambda _, kind: kind.censored and kind.n > _MOST_SIMULATED_FAILURES,
        lambda test, data: (
            data.sample.n_events > _MOST_SIMULATED_FAILURES
            and score_is_skewed(test.hazard_weight(), data)
        ),
    ),
    FormRule(
        "progressive: survivors are removed only at failures, and at most 15% of those are ties",
        "exposure",
        lambda _, kind: kind.censored,
        lambda _, data: removals_of(data) is not None,
        among=all,
    ),
    FormRule("any other", "score", lambda *_: True),
)

METHOD_RULES = (
    MethodRule(
        "the exposure form of a hazard weight, if the shares are exactly uniform",
        "exact",
        lambda plan, _: plan.sums_shares,
        lambda _plan, _failures, data: data is None or clock_of(data).is_exact,
    ),
    MethodRule(
        "the exposure form of a hazard weight", "convolution", lambda plan, _: plan.sums_shares
    ),
    MethodRule(
        f"a law with a formula, or a linear statistic of up to {EXACT_AUTO_SIZE:,} spacings",
        "exact",
        lambda plan, _: (
            plan.statistic.exact_tail is not None
            or (plan.statistic.has_exact_law and plan.n <= EXACT_AUTO_SIZE)
        ),
    ),
    MethodRule(
        "no hazard weight, and beyond [the test's own size](exponentiality.md#p-values)",
        "asymptotic",
        lambda plan, _: not plan.test.has_weight and plan.n > plan.statistic.normal_from,
    ),
    MethodRule(
        "no hazard weight, or no valid normal limit",
        "monte-carlo",
        lambda plan, _: (
            not plan.test.has_weight
            or plan.statistic.null_sd is None
            or plan.statistic.normal_flaw is not None
        ),
    ),
    MethodRule(
        f"over {_SIMULATED_FAILURES:,} failures, and a skewness below {HARMLESS_SKEWNESS:.2f}",
        "asymptotic",
        lambda plan, failures: (
            failures > _SIMULATED_FAILURES and plan.skewness(failures, None) < HARMLESS_SKEWNESS
        ),
        lambda plan, _, data: (
            not (plan.censored and data is not None and score_is_skewed(plan.weight, data))
        ),
    ),
    MethodRule(
        "over 150 failures, or 60 for a quadratic sum, if a correction exists and the skewness is "
        f"at most {_CORRECTED_SKEWNESS}",
        "corrected",
        lambda plan, failures: failures > plan.most_simulated_failures,
        lambda plan, failures, data: (
            plan.can_be_corrected(data) and plan.skewness(failures, data) <= _CORRECTED_SKEWNESS
        ),
    ),
    MethodRule("any other", "monte-carlo", lambda *_: True),
)


def kind_of(data: Observations) -> DataKind:
    return DataKind._make(data.kind)


def _why_only_exposure(kind: DataKind) -> str | None:
    if kind.late_entry:
        return "late entry"
    return "strata" if kind.stratified else "covariates" if kind.has_covariates else None


def _open_form_rules(test: AgingTest, form: Form, kind: DataKind) -> list[FormRule]:
    """Return the rules that a sample of this kind could fit. It always fits the last of them."""
    if form != "auto" and form not in test.forms:
        listed = " or ".join(f"form={each!r}" for each in test.forms)
        raise ValueError(f"{test.name} has no {form} form; use {listed}")
    if not test.has_weight:
        _check_design(test, kind)
    if form not in ("auto", "exposure") and (cause := _why_only_exposure(kind)):
        raise ValueError(f"the {form} form is not valid with {cause}; use form='exposure'")
    if form != "auto":
        return [FormRule("asked for by name", form, lambda *_: True)]
    found = []
    for rule in filter(lambda each: each.applies(test, kind), FORM_RULES):
        found.append(rule)
        if rule.holds is None:
            break
    return found


def _check_design(test: AgingTest, kind: DataKind) -> None:
    """Refuse data that a test without a hazard weight cannot allow for."""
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


def plan_for(test: AgingTest, settings: Settings, form: Form, kind: DataKind) -> AnyForm:
    options = settings.algorithm, settings.scale is not None
    return plan_in_form(test, form, kind.n, kind.censored, kind.rounded, *options)


@lru_cache(maxsize=256)
def _open_plans(
    test: AgingTest, form: Form, algorithm: Algorithm, known_scale: bool, fields: tuple[Any, ...]
) -> list[tuple[FormRule, AnyForm]]:
    """Return each rule that could fit, with its plan.

    The usual plan is made first, so that a refusal names it.
    """
    n, censored, _, _, rounded, _ = kind = DataKind._make(fields)
    return [
        (rule, plan_in_form(test, rule.form, n, censored, rounded, algorithm, known_scale))
        for rule in reversed(_open_form_rules(test, form, kind))
    ][::-1]


def _plan_for_the_rows(test: AgingTest, settings: Settings, data: Observations) -> AnyForm:
    """The plan, whether or not binned ages can serve it."""
    known_scale = settings.scale is not None
    for rule, plan in _open_plans(test, settings.form, settings.algorithm, known_scale, data.kind):
        if rule.holds is None or rule.holds(test, data):
            return plan
    raise AssertionError("the last rule fits every sample")


def choose_plan(test: AgingTest, settings: Settings, data: Observations) -> AnyForm:
    """The plan for one sample."""
    plan = _plan_for_the_rows(test, settings, data)
    if data.is_binned:
        return _plan_for_bins(plan, settings, data) if plan.needs_every_age(data) else plan
    if data.sample.rows > EXACT_STEPS and data.grid is None and may_take_the_fft(plan, settings):
        by_fft = plan_in_form(test, plan.form, plan.n, plan.censored, algorithm="fft")
        # Smooth data stay well within this bound, and their true error is some 1e-5 of it.
        if by_fft.evaluate(data)[1] <= (plan.statistic.null_sd or 0):
            return by_fft
    return plan


def may_take_the_fft(plan: AnyForm, settings: Settings) -> bool:
    """Whether the statistic is a triple sum that has a normal limit and is not to be simulated."""
    is_open = settings.algorithm == "fast" and settings.method != "monte-carlo"
    return is_open and plan.form in plan.test.fft_forms and plan.test.classical


def _plan_for_bins(plan: AnyForm, settings: Settings, data: Observations) -> AnyForm:
    """Return a plan that can use binned ages, in place of one that needs every age."""
    test = plan.test
    if not test.has_weight:
        raise ValueError(
            f"{test.name} needs the rows, and this Summary has binned their ages; use a test "
            "with a hazard weight, such as cox_oakes, or screen"
        )
    if settings.form == "auto":
        return plan_for(test, settings, "score", kind_of(data))
    raise ValueError(
        f"the {plan.form} form of {test.name} needs the rows, and this Summary has binned their "
        "ages; use form='score' or form='exposure'"
    )


def choose_shared_form(
    test: AgingTest,
    settings: Settings,
    kind: DataKind,
    samples: Callable[[], Iterable[Observations]] = tuple,
) -> Form:
    """The one form for many samples, in whatever order they come."""
    *first, last = _open_form_rules(test, settings.form, kind)
    for _, form, _, holds, among in first:
        assert holds is not None
        if among(holds(test, data) for data in samples() if data.sample.censored):
            return form
    return last.form


@lru_cache(maxsize=1024)
def _open_method_rules(plan: AnyForm, failures: int) -> list[MethodRule]:
    """Return the rules that a sample could fit. It always fits the last of them."""
    found = []
    for rule in filter(lambda each: each.applies(plan, failures), METHOD_RULES):
        found.append(rule)
        if rule.holds is None:
            break
    return found


def choose_method(
    plan: AnyForm, failures: int, settings: Settings, data: Observations | None = None
) -> Method:
    """Resolve method='auto', and refuse a method that the form lacks.

    Without a sample, the choice is for a design that fixes the number of failures.
    """
    if settings.method != "auto":
        plan.check_method(settings.method, data)
        return settings.method
    for rule in _open_method_rules(plan, failures):
        if rule.holds is None or rule.holds(plan, failures, data):
            return rule.method
    raise AssertionError("the last rule fits every sample")


def checks_its_direction(test: AgingTest, settings: Settings, with_cautions: bool) -> bool:
    """Whether, on censored data, it needs the exposure by age to see if its score could mislead."""
    is_judged = with_cautions or settings.form == "auto"
    return is_judged and test.has_weight and test.hazard_weight().falls_at_first()


def needs_a_risk_table(test: AgingTest, settings: Settings, data: Observations) -> bool:
    """Whether a test of these rows counts who is at risk, rather than only summing over them."""
    return _plan_for_the_rows(test, settings, data).form == "exposure"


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
    return test is not None and _plan_for_the_rows(test, settings, data).needs_every_age(data)


def choose_for_groups(
    test: AgingTest, settings: Settings, count: int, simulated_failures: int = 0
) -> Settings:
    """Switch to the exposure form, which simulates nothing, where simulation would not serve.

    Among very many groups, no simulated p-value could survive the adjustment. And all the groups
    together may not simulate more failures than one sample may.
    """
    floored = least_pvalue(settings.n_resamples, settings.alternative) * count > 0.025
    too_many = floored or simulated_failures > _MOST_SIMULATED_FAILURES
    if too_many and test.has_weight and settings.form == "auto" and settings.method == "auto":
        return settings._replace(form="exposure")
    return settings


def choose_for_study(
    test: AgingTest, settings: Settings, study: PlannedStudy
) -> tuple[AnyForm, bool]:
    """The plan that most of a study's samples get, and whether some get another."""
    kind = DataKind(study.n, study.censored, study.entry is not None)
    *first, usual = _open_form_rules(test, settings.form, kind)
    forms = [usual.form]
    if first and isinstance(study.fixed_design(), ProgressiveDesign):
        forms = ["exposure"]
    elif first and test.hazard_weight().falls_at_first():
        cost.of_simulation([], study.n, 1).check([])
        pilots = (Observations(sample, settings) for sample in study.pilot_samples())
        forms = [_plan_for_the_rows(test, settings, x).form for x in pilots] or ["exposure"]
    form = max(sorted(set(forms)), key=forms.count)
    return plan_for(test, settings, form, kind), len(set(forms)) > 1


def choose_for_screen(
    data: Observations, settings: Settings
) -> tuple[list[AnyForm], Method, dict[str, str]]:
    """Every test's plan, the method for their joint law, and notes on forms that were too slow.

    If one test needs the exposure form they all take it, so that their joint law is known. So they
    do where it would be slow to simulate them all, and too soon for the scores' normal limit.
    """
    sample, tests = data.sample, [definition() for definition in TESTS]
    kind = kind_of(data)
    simulated = sample.n_events <= _SIMULATED_FAILURES
    too_long_to_simulate = simulated and sample.n > _JOINTLY_SIMULATED_TERMS

    def plan(test: AgingTest, form: Form) -> AnyForm:
        return plan_for(test, settings, form, kind)

    # Those whose weight falls at first are the likeliest to settle the matter.
    if too_long_to_simulate or any(
        choose_shared_form(test, settings, kind, lambda: [data]) == "exposure"
        or (sample.censored and not simulated and score_is_skewed(test.hazard_weight(), data))
        for test in sorted(tests, key=lambda test: not test.hazard_weight().falls_at_first())
    ):
        plans = [plan(test, "exposure") for test in tests]
        on_cells = data.grid is not None and data.grid.clock_needs_cells
        few = clock_of(data).terms <= _JOINTLY_SIMULATED_TERMS and not (
            on_cells or kind.has_covariates
        )
        return plans, "monte-carlo" if few else "asymptotic", {}
    plans, left_out = [], {}
    for test in tests:
        form = _open_form_rules(test, "auto", kind)[-1].form
        usual = plan(test, form if sample.n > 2 else "score")  # a count of triples needs three
        too_slow = usual.steps(sample.n) > _CHEAP_STEPS
        if too_slow:
            left_out[f"{test.name} ({usual.form} form)"] = (
                "too slow at this size; its score stands in"
            )
        plans.append(plan(test, "score") if too_slow or not simulated else usual)
    return plans, "monte-carlo" if simulated else "asymptotic", left_out
