"""What a screen prints. Every sentence is chosen by its conclusion, so none can disagree."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._util.pvalues import format_pvalue, points_the_other_way
from .._util.wording import (
    CALENDAR_TIME,
    EACH_SHAPE,
    HIDDEN_MIX,
    MIXED_UNITS,
    SHAPES,
    VINTAGES,
    between_ages,
    doubling,
    factors,
    figures,
    in_columns,
    where_it_changes,
)

if TYPE_CHECKING:
    from .screen import ScreenResult

_RATE = "the fleet's failure rate"
_WAYS = ("aging", "the opposite of aging")
_BOTH_WAYS = "The evidence points both ways, so the rate may rise at some ages and fall at others"


def answer(result: ScreenResult) -> list[str]:
    words = {
        "rising": _monotone,
        "falling": _monotone,
        "mixed": _mixed,
        "not constant": _not_constant,
        "nearly constant": _nearly_constant,
        "undetermined": _undetermined,
    }
    finding, *lines = words.get(result.conclusion, _turning)(result)
    if result.conclusion != "mixed":
        lines.append(_each_stratum(result))
    if result.rising_strata or result.falling_strata or result.lacks_a_common_shape:
        lines.append(EACH_SHAPE)
    if result.conclusion not in ("nearly constant", "undetermined"):
        lines += _other_explanations(result)
    if result.cautions and result.conclusion != "undetermined":
        finding += "; but see the caution below"
    lines += [f"Caution: {caution}." for caution in result.cautions]
    return [f"At the {100 * result.alpha:g}% level: {finding}.", *filter(None, lines)]


def _other_explanations(result: ScreenResult) -> list[str]:
    """What else could cause the change. Only a remedy that has not been tried is advised."""
    has_a_fall = -1 in result._directions()
    if not (result.n_strata or result.has_covariates):
        return [MIXED_UNITS] * has_a_fall + [VINTAGES] * result.has_late_entry
    is_a_fleet = result.has_late_entry or result.is_censored
    return [HIDDEN_MIX] * has_a_fall + [CALENDAR_TIME] * is_a_fleet


def _counts(result: ScreenResult) -> str:
    counts = (result.rising_strata, "rise"), (result.falling_strata, "fall")
    clauses = [f"at least {count:,} {way}{'s' * (count == 1)}" for count, way in counts if count]
    named = f" of {name}" if (name := result._name_of("strata")) else ""
    return f"of the {result.n_strata:,} strata{named}, {' and '.join(clauses)}" if clauses else ""


def _each_stratum(result: ScreenResult) -> str:
    if not (counts := _counts(result)):
        return ""
    if not (result.rising_strata and result.falling_strata):
        return f"Taken one by one: {counts}."
    return (
        f"Taken one by one: {counts}. They may still share one shape, and have been watched over "
        "different parts of it."
    )


def _mixed(result: ScreenResult) -> list[str]:
    return [
        f"the fleet is mixed: {_counts(result)}",
        "No one shape describes them all. In the pooled tests, rises and falls can cancel.",
    ]


def _monotone(result: ScreenResult) -> list[str]:
    rises = result.conclusion == "rising"
    ranges = result.rises if rises else result.falls
    ages = between_ages(ranges, result._unit) if ranges else "at some ages, within the strata"
    way = "rises" if rises else "falls"
    return [f"evidence of {_WAYS[not rises]}: {_RATE} {way} {ages}", _size(result)]


def _turning(result: ScreenResult) -> list[str]:
    finding = SHAPES[result.shape].replace("the failure rate", _RATE)
    ages = where_it_changes(result.rises, result.falls, result._unit)
    return [finding, ages, "No one Weibull shape describes this."]


def _not_constant(result: ScreenResult) -> list[str]:
    finding = f"{_RATE} is not constant"
    if result.lacks_a_common_shape:
        return [
            finding,
            "A rise and a fall are both seen, but they may belong to different strata.",
        ]
    if len(result._directions()) > 1:
        ages = where_it_changes(result.rises, result.falls, result._unit)
        by_stratum = ", or rise in some strata and fall in others" * bool(result.n_strata)
        return [finding, ages, f"{_BOTH_WAYS}{by_stratum}."]
    way = "a rise" if result.verdict == "aging" else "a fall"
    ages = "no range of ages" + " within the strata" * bool(result.n_strata)
    lean = f"The tests lean towards {way}, but {ages} shows one of over {_share(result)}."
    return [finding, lean, _size(result)]


def _nearly_constant(result: ScreenResult) -> list[str]:
    mean = "each stratum's own mean" if result.n_strata else "its mean"
    lines = [
        f"{_RATE} is nearly constant",
        f"It stays within {_share(result)} of {mean} in each tenth of the time at risk.",
    ]
    if result.verdict != "no evidence":
        lines.append("So many failures let the tests detect a departure even as small as this one.")
        fit = result.weibull_shape
        if fit and len(result._directions()) == 1 and not fit.lower <= 1 <= fit.upper:
            lines.append(_size(result))
    return lines


def _undetermined(result: ScreenResult) -> list[str]:
    if result.why_no_verdict:
        return [f"no verdict, because {result.why_no_verdict}"]
    finding = "no evidence against a constant failure rate, which is no proof of one"
    if result.alternative != "two-sided":
        sought, other = _WAYS if result.alternative == "greater" else _WAYS[::-1]
        finding = f"no evidence of {sought}, which is no proof of a constant failure rate"
        if any(points_the_other_way(x.pvalue, x.zscore, len(result.rows)) for x in result):
            return [
                f"no evidence of {sought}",
                f"The data point strongly the other way, towards {other}.",
            ]
    if result.rising_strata or result.falling_strata:
        return [f"{finding.partition(',')[0]} in the strata taken together"]
    lines, fit = [finding, _allowed(result)], result.weibull_shape
    if fit is not None and not fit.lower <= 1 <= fit.upper:
        lean = "a rise" if fit.lower > 1 else "a fall"
        lines.append(f"They lean towards {lean}, but too weakly for a search among so many shapes.")
    if result.failures_needed and result.n_events < result.failures_needed:
        lines.append(
            f"To show that the rate stays within {_share(result)} of its mean would take about "
            f"{result.failures_needed:,} failures; there are {result.n_events:,}."
        )
    return lines


def _share(result: ScreenResult) -> str:
    return f"{100 * result.tolerance:g}%"


def _no_fit(result: ScreenResult) -> str:
    reason = result.why_no_weibull_shape
    return f"The size is not estimated, because {reason}." if reason else ""


def _size(result: ScreenResult) -> str:
    """Of a change whose evidence all points one way."""
    fit = result.weibull_shape
    if fit is None:
        return _no_fit(result)
    if fit.lower <= 1 <= fit.upper:
        return "No one Weibull shape describes this."
    numbers = fit.estimate, fit.lower, fit.upper
    average = " That is an average, since the strata's own shapes differ."
    size = "As a Weibull of shape {} ({} to {}), {}.".format(*figures(*numbers), doubling(*numbers))
    return size + average * result.strata_differ_in_slope


def _allowed(result: ScreenResult) -> str:
    """The Weibull interval, stretched to the constant rate that the screen has not ruled out."""
    fit = result.weibull_shape
    if fit is None:
        return _no_fit(result)
    numbers = 1, min(fit.lower, 1), max(fit.upper, 1)
    (_, lower, upper), (_, least, most) = figures(*numbers), factors(*numbers)
    return (
        f"The data still allow a Weibull shape of {lower} to {upper}: each doubling of age "
        f"multiplies the rate by {least} to {most}."
    )


def table(result: ScreenResult) -> list[str]:
    header = "test", "class", "form", "z", "p-value", "adjusted", ""
    rows = [
        (
            row.test,
            row.aging_class.removeprefix("the ").removesuffix(" class"),
            row.form,
            f"{row.zscore:.2f}",
            format_pvalue(row.pvalue),
            format_pvalue(row.adjusted_pvalue),
            "*" * (row.adjusted_pvalue <= result.alpha),
        )
        for row in result
    ]
    lines = in_columns([header, *rows], left=3)
    if result.verdict != "no evidence":
        lines.append(
            "A star marks evidence against a constant failure rate. It does not prove that the "
            "lifetimes are in that class."
        )
    return lines + notes(result)


def notes(result: ScreenResult) -> list[str]:
    lines = []
    for reason in dict.fromkeys(reason for _, reason in result.left_out):
        names = ", ".join(name for name, why in result.left_out if why == reason)
        lines.append(f"Left out: {names}: {reason}.")
    lines.append(
        f"Overall p-value {format_pvalue(result.pvalue)} ({result.alternative}, {result.method}; "
        f"{result.n:,} units, {result.n_events:,} failures)."
    )
    if name := result._name_of("time"):
        lines.append(f"The ages are in {name}.")
    return lines
