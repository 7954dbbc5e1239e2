"""The result of `screen`: one answer, and the table of tests behind it.

Every printed sentence is chosen by the conclusion, so no two of them can disagree.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._types import AgeRanges, Conclusion, Shape, Verdict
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
from ..exceptions import Caution
from ._base import Result, columns_of
from .shape import WeibullShape


class ScreenRow(NamedTuple):
    """One test of a screen. A positive `zscore` points towards aging."""

    test: str
    aging_class: str
    form: str
    statistic: float
    zscore: float
    pvalue: float
    adjusted_pvalue: float


@dataclass(frozen=True)
class ScreenResult(Result):
    """The tests that `screen` ran, and its verdict. Iterating gives the rows.

    Attributes
    ----------
    conclusion : str
        The answer, from which every printed sentence follows. It is 'rising', 'falling',
        'bathtub', 'hump' or 'irregular' where `rises` and `falls` show that; 'not constant' if a
        change is shown but not its ages, or the evidence points both ways; 'mixed' if some
        strata rise and others fall; 'nearly constant' if any change is shown to be within
        `tolerance`; and else 'undetermined'.
    verdict : {'aging', 'opposite', 'no evidence'}
        The direction of the most significant test, if `pvalue` is at most `alpha`.
    pvalue : float
        The smallest adjusted p-value, which is the p-value of the whole screen.
    rows : tuple of ScreenRow
    left_out : tuple of (str, str)
        Forms that were not run, each with the reason.
    shape, rises, falls
        As in `FailureRate`, at the level `alpha`. They are sought only if there is a verdict,
        and with strata there are no ages.
    weibull_shape : WeibullShape or None
        None where there is no fit, and `why_no_weibull_shape` then gives the reason.
    is_within_tolerance : bool
        Whether the rate is shown to stay within `tolerance` of its mean in each tenth of the
        exposure, and not to rise or fall by more at any age.
    failures_needed : int or None
        About how many failures would show that of a constant rate, four times in five.
    why_no_verdict : str or None
        Set if the design, rather than a lack of evidence, stands in the way of a verdict.
    n_strata, rising_strata, falling_strata : int
        How many strata there are, and how many are shown on their own to rise, or to fall. The
        counts allow for the number of strata, so more may do each.
    is_mixed : bool
        Whether a rising stratum and a falling one are shown not to be parts of one shape.
    lacks_a_common_shape : bool
        Whether `shape` is withheld, because the rise and the fall may be those of different strata.
    strata_differ_in_slope : bool
        Whether the strata's own Weibull shapes plainly differ, so that `weibull_shape` is a mean.
    cautions : tuple of Caution
        The warnings that were given.
    n, n_events, alternative, alpha, tolerance, method, time_unit
    has_late_entry, has_covariates, is_censored
    """

    verdict: Verdict
    pvalue: float
    rows: tuple[ScreenRow, ...]
    left_out: tuple[tuple[str, str], ...]
    n: int
    n_events: int
    alternative: str
    alpha: float
    method: str
    shape: Shape = "undetermined"
    rises: AgeRanges = ()
    falls: AgeRanges = ()
    weibull_shape: WeibullShape | None = None
    why_no_weibull_shape: str | None = None
    time_unit: str | None = None
    tolerance: float = 0.1
    is_within_tolerance: bool = False
    failures_needed: int | None = None
    has_late_entry: bool = False
    why_no_verdict: str | None = None
    cautions: tuple[Caution, ...] = ()
    is_censored: bool = False
    has_covariates: bool = False
    n_strata: int = 0
    rising_strata: int = 0
    falling_strata: int = 0
    is_mixed: bool = False
    lacks_a_common_shape: bool = False
    strata_differ_in_slope: bool = False

    _mappings = ("left_out",)

    def __iter__(self) -> Iterator[ScreenRow]:
        return iter(self.rows)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, ready for JSON or a data frame."""
        return [row._asdict() for row in self.rows]

    @property
    def conclusion(self) -> Conclusion:
        if self.is_within_tolerance:
            return "nearly constant"
        if self.is_mixed:
            return "mixed"
        if self.verdict == "no evidence":
            return "not constant" if self.rising_strata and self.falling_strata else "undetermined"
        if self.shape == "undetermined":
            return "not constant"
        is_monotone = self.shape in ("rising", "falling")
        return "not constant" if is_monotone and len(self._directions()) > 1 else self.shape

    def _directions(self) -> set[int]:
        """Return the directions that the evidence points in: 1 for a rise, and -1 for a fall."""
        if self.lacks_a_common_shape:
            return {1, -1}
        ups = {self.verdict == "aging"} | {
            up for up, count in ((True, self.rising_strata), (False, self.falling_strata)) if count
        }
        ups |= {row.zscore > 0 for row in self.rows if row.adjusted_pvalue <= self.alpha}
        if self.shape != "undetermined":
            ups |= {self.shape != "falling", self.shape == "rising"}
        if self.weibull_shape is not None:
            ups.add(self.weibull_shape.estimate > 1)
        return {1 if up else -1 for up in ups}

    @property
    def answer(self) -> str:
        """The conclusion in plain words, without the table."""
        return "\n".join(_answer(self))

    def _values(self) -> dict[str, Any]:
        return {"conclusion": self.conclusion} | super()._values()

    def _name_columns(self, names: Mapping[str, tuple[str, ...]]) -> None:
        super()._name_columns(names)
        if self.weibull_shape is not None:
            self.weibull_shape._name_columns(names)

    def _heading(self) -> str:
        return "\n".join([self.answer, *_notes(self)])

    def _columns(self) -> dict[str, list[Any]]:
        return columns_of(self.rows, ScreenRow)

    def __str__(self) -> str:
        return "\n".join([self.answer, "", *_table(self)])


_RATE = "the fleet's failure rate"
_WAYS = ("aging", "the opposite of aging")
_BOTH_WAYS = "The evidence points both ways, so the rate may rise at some ages and fall at others"


def _answer(result: ScreenResult) -> list[str]:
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
    """Describe the size of a change whose evidence all points one way."""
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


def _table(result: ScreenResult) -> list[str]:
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
    return lines + _notes(result)


def _notes(result: ScreenResult) -> list[str]:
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
