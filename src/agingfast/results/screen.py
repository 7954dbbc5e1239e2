"""The result of `screen`: one answer, and the table of tests behind it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._types import AgeRanges, Conclusion, Shape, Verdict
from ..exceptions import Caution
from . import _screen_text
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
        """Those that the evidence for a verdict points in: 1 for a rise, and -1 for a fall."""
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
        return "\n".join(_screen_text.answer(self))

    def _values(self) -> dict[str, Any]:
        return {"conclusion": self.conclusion} | super()._values()

    def _name_columns(self, names: Mapping[str, tuple[str, ...]]) -> None:
        super()._name_columns(names)
        if self.weibull_shape is not None:
            self.weibull_shape._name_columns(names)

    def _heading(self) -> str:
        return "\n".join([self.answer, *_screen_text.notes(self)])

    def _columns(self) -> dict[str, list[Any]]:
        return columns_of(self.rows, ScreenRow)

    def __str__(self) -> str:
        return "\n".join([self.answer, "", *_screen_text.table(self)])
