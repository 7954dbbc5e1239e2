"""The result of one test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from .._util.arguments import probability
from .._util.errors import warn
from .._util.pvalues import format_pvalue, least_pvalue, points_the_other_way
from ..exceptions import ApproximationWarning
from ._base import Result


@dataclass(frozen=True)
class AgingResult(Result):
    """The result of one test. It acts as the pair ``statistic, pvalue``, and prints a verdict.

    Attributes
    ----------
    statistic, pvalue : float
    zscore : float
        The statistic, centred and scaled under the null and signed so that aging is
        positive. A form with no valid normal limit is scaled by its replicates.
    n, n_events : int
        Units, and failures among them.
    scale : float
        The mean lifetime under the null: as given, or else time on test per failure.
    form, method, alternative : str
        As used, so never 'auto'.
    test : str
    parameters : tuple of (str, float)
    aging_class, dual_class : str
    n_resamples : int or None
        The replicates behind a simulated p-value.
    time_unit : str or None
        The unit of `scale` if the times were timedeltas; None means the caller's own.
    error_bound : float
        The most that an FFT can have moved the statistic; 0 if none was used.
    directed : bool
        False for a test of any departure, whose `zscore` then says nothing of the direction.
    """

    statistic: float
    pvalue: float
    zscore: float
    n: int
    n_events: int
    scale: float
    form: str
    method: str
    alternative: str
    test: str
    parameters: tuple[tuple[str, float], ...]
    aging_class: str
    dual_class: str
    n_resamples: int | None
    time_unit: str | None
    error_bound: float = 0.0
    directed: bool = True

    _mappings = ("parameters",)

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """Build a result from all its fields.

        A frozen class's own constructor takes longer than a small test does.
        """
        result = object.__new__(cls)
        object.__setattr__(result, "__dict__", fields)
        return result

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, place: Any) -> Any:
        return (self.statistic, self.pvalue)[place]

    def reject(self, alpha: float = 0.05) -> bool:
        """Whether a constant failure rate is rejected at level `alpha`."""
        alpha = probability("alpha", alpha)
        if alpha < self._least_pvalue():
            warn(
                f"{self.n_resamples} replicates can never reject at {alpha:g}; raise n_resamples",
                ApproximationWarning,
            )
        return self.pvalue <= alpha

    def _least_pvalue(self) -> float:
        return least_pvalue(self.n_resamples, self.alternative) if self.n_resamples else 0.0

    @property
    def answer(self) -> str:
        """The verdict in plain words, without the figures."""
        aging, dual = (
            f"{way} ({named})" if named else way
            for way, named in (
                ("aging", self.aging_class),
                ("the opposite of aging", self.dual_class),
            )
        )
        if math.isnan(self.pvalue):
            return "No verdict: the sample has a missing value, or could not be tested."
        if self.pvalue <= 0.05:
            finding = "At the 5% level: evidence against a constant failure rate"
            if not self.directed:
                return f"{finding}.\nThis test does not say whether the rate rises or falls."
            ages = self.alternative == "greater" or (self.alternative != "less" and self.zscore > 0)
            unproved = "the rate moves that way at every age"
            if self.aging_class if ages else self.dual_class:
                unproved = "the lifetimes are in that class"
            finding += f", towards {aging if ages else dual}"
            return f"{finding}.\nThis does not prove that {unproved}."
        if self._least_pvalue() > 0.05:
            return "No verdict: too few replicates to test at the 5% level."
        sought = {"greater": aging, "less": dual}.get(self.alternative, "aging or its opposite")
        caveat = "This does not show that the failure rate is constant."
        if not self.directed:
            sought = "a change in the failure rate"
        elif self.alternative != "two-sided" and points_the_other_way(self.pvalue, self.zscore):
            other = dual if self.alternative == "greater" else aging
            caveat = f"The data point strongly the other way, towards {other}."
        return f"At the 5% level: no evidence of {sought}.\n{caveat}"

    def __str__(self) -> str:
        if math.isnan(self.pvalue):
            return f"{self.test} test of exponentiality\n{self.answer}"
        parameters = "".join(f", {name}={value:g}" for name, value in self.parameters)
        replicates = f", {self.n_resamples} replicates" if self.n_resamples else ""
        error = f" (to within {self.error_bound:.1g})" if self.error_bound else ""
        sought = self.alternative if self.directed else "any departure"
        return (
            f"{self.test} test of exponentiality ({self.form} form{parameters})\n"
            f"{self.n:,} units, {self.n_events:,} failures, scale {self.scale:.4g}{self._unit}\n"
            f"statistic {self.statistic:.4g}{error}, z {self.zscore:.3g}, "
            f"p-value {format_pvalue(self.pvalue)} "
            f"({sought}, {self.method}{replicates})\n{self.answer}"
        )
