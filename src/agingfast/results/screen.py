"""The result of `screen`: a table of tests, and one verdict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from .._pvalues import format_pvalue

_VERDICTS = {
    "aging": "evidence of aging: these units wear out",
    "opposite": "evidence of the opposite of aging: older units fail less readily",
    "no evidence": "no evidence against a constant failure rate, which is no proof of one",
}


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
        Tests that were not run, each with the reason.
    n, n_events, alternative, alpha, method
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

    def __iter__(self) -> Iterator[ScreenRow]:
        return iter(self.rows)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, ready for JSON or a data frame."""
        return [row._asdict() for row in self.rows]

    def __str__(self) -> str:
        lines = [f"{'test':<24}{'class':<12}{'form':<7}{'z':>8}{'p-value':>10}{'adjusted':>10}"]
        lines += [
            f"{row.test:<24}{row.aging_class:<12}{row.form:<7}{row.zscore:8.2f}"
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
        lines.append(f"At the {100 * self.alpha:g}% level: {_VERDICTS[self.verdict]}.")
        if len({row.zscore > 0 for row in self.rows if row.adjusted_pvalue <= self.alpha}) > 1:
            lines.append("Significant tests point both ways: the failure rate may not be monotone.")
        return "\n".join(lines)
