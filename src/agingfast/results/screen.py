"""The result of `screen`: one answer, and the table of tests behind it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from .._pvalues import format_pvalue, points_the_other_way
from .._types import AgeRanges, Shape
from .._wording import SHAPES, doubling, factors, figures, where_it_changes
from .shape import WeibullShape

_VERDICTS = {
    "aging": "evidence of aging: these units wear out",
    "opposite": "evidence of the opposite of aging: older units fail less readily",
    "no evidence": "no evidence against a constant failure rate, which is no proof of one",
}
_WAYS = ("aging", "the opposite of aging")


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
class ScreenResult:
    """The tests that `screen` ran, and its verdict. Iterating gives the rows.

    Attributes
    ----------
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
    n, n_events, alternative, alpha, method, time_unit
    """

    verdict: Literal["aging", "opposite", "no evidence"]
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

    def __iter__(self) -> Iterator[ScreenRow]:
        return iter(self.rows)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, ready for JSON or a data frame."""
        return [row._asdict() for row in self.rows]

    def _is_mixed(self) -> bool:
        """Whether the evidence has both directions in it, so that neither may stand alone."""
        if self.verdict == "no evidence":
            return False
        ways = {row.zscore > 0 for row in self.rows if row.adjusted_pvalue <= self.alpha}
        if self.shape != "undetermined":
            ways |= {self.shape != "falling", self.shape == "rising"}
        if (fit := self.weibull_shape) and not fit.lower <= 1 <= fit.upper:
            ways.add(fit.lower > 1)
        return len(ways) > 1

    def _answer(self) -> list[str]:
        turns = self.shape in ("bathtub", "hump", "irregular")
        finding, size = _VERDICTS[self.verdict], self._size()
        if turns:
            finding, size = SHAPES[self.shape], "No one Weibull shape describes this."
        elif self._is_mixed():
            finding = "the failure rate is not constant"
            size = "The evidence points both ways: the failure rate may not be monotone."
        ages = where_it_changes(self.rises, self.falls, self.time_unit)
        if ages and not turns:
            ages = ages.replace("It is", "The failure rate is", 1)
        if self.verdict == "no evidence" and self.alternative != "two-sided":
            sought, other = _WAYS if self.alternative == "greater" else _WAYS[::-1]
            finding = f"no evidence of {sought}, which is no proof of a constant failure rate"
            if any(points_the_other_way(row.pvalue, row.zscore, len(self.rows)) for row in self):
                finding = f"no evidence of {sought}"
                ages = f"The data point strongly the other way, towards {other}."
        lines = [f"At the {100 * self.alpha:g}% level: {finding}.", ages, size]
        return [line for line in lines if line]

    def _size(self) -> str:
        fit = self.weibull_shape
        if fit is None:
            reason = self.why_no_weibull_shape
            return f"The size is not estimated, because {reason}." if reason else ""
        numbers = fit.shape, fit.lower, fit.upper
        shape, lower, upper = figures(*numbers)
        if self.verdict != "no evidence":
            return f"As a Weibull of shape {shape}, {doubling(*numbers)}."
        _, least, most = factors(*numbers)
        return (
            f"The data still allow a Weibull shape of {lower} to {upper}: each doubling of age "
            f"multiplies the rate by {least} to {most}."
        )

    def __str__(self) -> str:
        lines = [*self._answer(), ""]
        lines += [f"{'test':<24}{'class':<12}{'form':<8}{'z':>8}{'p-value':>10}{'adjusted':>10}"]
        lines += [
            f"{row.test:<24}{row.aging_class:<12}{row.form:<8}{row.zscore:8.2f}"
            f"{format_pvalue(row.pvalue):>10}{format_pvalue(row.adjusted_pvalue):>10}"
            f"{' *' if row.adjusted_pvalue <= self.alpha else ''}"
            for row in self.rows
        ]
        for reason in dict.fromkeys(reason for _, reason in self.left_out):
            names = ", ".join(name for name, why in self.left_out if why == reason)
            lines.append(f"Left out: {names}: {reason}.")
        lines.append(
            f"Overall p-value {format_pvalue(self.pvalue)} ({self.alternative}, {self.method}; "
            f"{self.n:,} units, {self.n_events:,} failures)."
        )
        return "\n".join(lines)
