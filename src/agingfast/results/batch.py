"""The result of one test on many samples."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self, TypeAlias

import numpy as np

from .._types import Flags, Floats, Integers
from .._util.arguments import probability
from ._base import Result
from .single import AgingResult

Strings: TypeAlias = np.ndarray[Any, np.dtype[np.object_]]
_BY_SAMPLE = ("statistic", "pvalue", "zscore", "n", "n_events", "scale", "form", "method")
_SHARED = (
    "alternative",
    "test",
    "parameters",
    "aging_class",
    "dual_class",
    "time_unit",
    "directed",
)


class BatchResult(tuple[Floats, Floats], Result):
    """One test on each of many samples. It is the tuple ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic, pvalue, zscore, n, n_events, scale, form, method : ndarray
        As in `AgingResult`, with an entry for each sample. One that was not tested has NaN, and
        an empty form and method. For a single sample they are NumPy scalars.
    alternative, test, parameters, aging_class, dual_class, time_unit, directed
        As in `AgingResult`.
    """

    statistic: Floats
    pvalue: Floats
    zscore: Floats
    n: Integers
    n_events: Integers
    scale: Floats
    form: Strings
    method: Strings
    alternative: str
    test: str
    parameters: tuple[tuple[str, float], ...]
    aging_class: str
    dual_class: str
    time_unit: str | None
    directed: bool
    _like: AgingResult
    _mappings = ("parameters",)

    def __new__(cls, like: AgingResult, arrays: dict[str, Any]) -> Self:
        """`like` holds what the samples share."""
        result = super().__new__(cls, (arrays["statistic"], arrays["pvalue"]))
        vars(result).update({name: getattr(like, name) for name in _SHARED}, _like=like, **arrays)
        return result

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._like, {name: getattr(self, name) for name in _BY_SAMPLE}

    def sample(self, *index: int) -> AgingResult:
        """The result for one sample, without its cautions."""
        if len(index) != np.ndim(self.pvalue):
            raise IndexError(f"index needs one place for each axis of {np.shape(self.pvalue)}")
        own = {name: np.asarray(getattr(self, name)).item(*index) for name in _BY_SAMPLE}
        replicates = self._like.n_resamples if own["method"] == "monte-carlo" else None
        return replace(self._like, **own, n_resamples=replicates)

    def reject(self, alpha: float = 0.05) -> Flags:
        """Whether each is rejected at level `alpha`, with no allowance for their number."""
        if np.any(self.method == "monte-carlo"):
            self._like.reject(alpha)  # it warns if the replicates are too few
        return self.pvalue <= probability("alpha", alpha)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _BY_SAMPLE + _SHARED}

    def _columns(self) -> dict[str, Any]:
        return {name: np.ravel(getattr(self, name)) for name in _BY_SAMPLE}

    def __repr__(self) -> str:
        return f"BatchResult(statistic={self.statistic!r}, pvalue={self.pvalue!r})"

    def __str__(self) -> str:
        if np.size(self.pvalue) == 1:
            return str(self.sample(*[0] * np.ndim(self.pvalue)))
        tested = np.count_nonzero(self.pvalue == self.pvalue)
        return (
            f"{self.test} test of exponentiality ({self.alternative}) on {self.pvalue.size:,} "
            f"samples, of which {tested:,} could be tested\n"
            f"{np.count_nonzero(self.pvalue <= 0.05):,} have a p-value of 0.05 or less. With "
            f"constant failure rates, about {0.05 * tested:,.1f} would."
        )
