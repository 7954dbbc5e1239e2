"""Everything that is found in one set of lifetimes: the verdict, the groups and the Weibull fit."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._api.estimates import failure_rate, weibull_shape
from .._api.groups import by_group
from .._api.naming import with_names
from .._api.procedure import run
from .._api.screen import screen
from .._data.checking.columns import bounds_in
from .._data.sources.tables import ColumnNames
from .._inference.rules import TEST_OF_SCREENED_GROUPS
from .._options import read_settings
from .._types import Conclusion
from .._util.arguments import probability
from .._util.errors import collected_warnings
from .._util.wording import EACH_SHAPE, HIDDEN_MIX, MIXED_UNITS
from ..exceptions import UntestableError
from ..results.groups import GroupResult, GroupShapes
from ..results.screen import ScreenResult
from ..results.shape import FailureRate, WeibullShape
from ..results.single import AgingResult

Found = TypeVar("Found")
_NEED_EXACT_TIMES = (
    "test",
    "resolution",
    "rounding",
    "exact_censoring",
    "alternative",
    "tolerance",
)


class NeedsExactTimesError(ValueError):
    """An option was given that inspected units cannot take. The error's argument is its name."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]} needs exact or right-censored times, and these have left or interval "
            "censoring; without it, you get the Weibull shape"
        )


class Analysis:
    """The main result is found at once, and the rest when it is asked for.

    `arguments` are the columns and the options of `screen`, or else of the one `test`.

    Attributes
    ----------
    result
        The screen or the test; for inspected units, which have neither, the Weibull fit.
    """

    result: ScreenResult | AgingResult | WeibullShape

    def __init__(
        self, arguments: dict[str, Any], names: ColumnNames, test: str | None = None
    ) -> None:
        self.arguments, self.names, self._test = arguments, names, test
        self.level = 1 - probability("alpha", arguments.get("alpha", 0.05))
        time = arguments["time"]
        self.is_inspected = "upper" in arguments or bounds_in(time) is not None
        self.has_groups = "strata" in arguments or bool(getattr(time, "labels", None))
        self.has_covariates = "covariates" in arguments or getattr(time, "has_covariates", False)
        if self.is_inspected:
            read_settings(
                **{x: arguments[x] for x in arguments.keys() & {"n_resamples", "rng", "workers"}}
            )
            if given := ({"test"} if test else arguments.keys()) & set(_NEED_EXACT_TIMES):
                raise NeedsExactTimesError(min(given))
            self.result = self.call(weibull_shape, confidence_level=self.level)
        elif test is None:
            self.result = with_names(screen(**arguments), names)
        else:
            options = {x: y for x, y in arguments.items() if x not in ("time", "event")}
            self.result = with_names(run(test, time, arguments.get("event"), options), names)

    def call(self, function: Callable[..., Found], **more: Any) -> Found:
        """Call a function with those of the arguments that it takes."""
        return with_names(function(**self._taken_by(function) | more), self.names)

    def _taken_by(self, function: Callable[..., Any]) -> dict[str, Any]:
        taken = inspect.signature(function).parameters
        return {name: value for name, value in self.arguments.items() if name in taken}

    @property
    def conclusion(self) -> Conclusion | None:
        """Return the conclusion of the screen or the fit. A single test has none."""
        if isinstance(result := self.result, WeibullShape):
            return (
                "rising" if result.lower > 1 else "falling" if result.upper < 1 else "undetermined"
            )
        return result.conclusion if isinstance(result, ScreenResult) else None

    @property
    def answer(self) -> str:
        """Return the verdict in words.

        It does not point to the groups' shapes, which are shown beside it.
        """
        if not isinstance(result := self.result, WeibullShape):
            return result.answer.replace(f"\n{EACH_SHAPE}", "")
        finding = {
            "rising": "evidence of aging in the fleet's failure rate",
            "falling": "evidence of the opposite of aging in the fleet's failure rate",
            "undetermined": "no evidence against a constant failure rate",
        }[str(self.conclusion)]
        mix = HIDDEN_MIX if self.has_groups or self.has_covariates else MIXED_UNITS
        lines = [
            f"At the {100 * (1 - self.level):.6g}% level: {finding}, if the lifetimes are Weibull.",
            "Failures are known only to within intervals, so no other test applies.",
            *[mix] * (result.upper < 1),
        ]
        return "\n".join(lines)

    @cached_property
    def group_tests(self) -> GroupResult | None:
        if not self.has_groups or self.is_inspected or self.has_covariates:
            return None
        options = {x: y for x, y in self.arguments.items() if x not in ("alpha", "tolerance")}
        if self._test is None:
            options = {"alternative": "two-sided"} | options | TEST_OF_SCREENED_GROUPS
        found: GroupResult = by_group(**{"test": self._test} | options)
        return with_names(found, self.names)

    @cached_property
    def group_shapes(self) -> GroupShapes | None:
        if not self.has_groups:
            return None
        # The groups' tests give the same warnings.
        with collected_warnings() if self.group_tests else nullcontext():
            found = by_group(
                "weibull_shape", **self._taken_by(weibull_shape), confidence_level=self.level
            )
        return with_names(found, self.names)

    @cached_property
    def fit(self) -> WeibullShape | str:
        """Return the Weibull fit, or the reason why there is none."""
        if isinstance(result := self.result, WeibullShape):
            return result
        if isinstance(result, ScreenResult):
            return result.weibull_shape or result.why_no_weibull_shape or ""
        try:
            with collected_warnings():
                return self.call(weibull_shape)
        except UntestableError as error:
            return str(error)

    @cached_property
    def rate(self) -> FailureRate | None:
        """Return the failure rate, with only the rises and falls that the answer has.

        None for strata.
        """
        if self.is_inspected or self.is_stratified:
            return None
        try:
            with collected_warnings():
                found = self.call(failure_rate, confidence_level=self.level)
        except UntestableError:
            return None
        claims: dict[str, Any] = {x: getattr(self.result, x, ()) for x in ("rises", "falls")}
        return replace(found, **claims)

    @property
    def is_stratified(self) -> bool:
        fit = self.fit
        return bool(self.has_groups or (isinstance(fit, WeibullShape) and fit.scales))

    @property
    def misfits_the_weibull(self) -> bool:
        """Whether the rate turns, or the fitted rate lies well outside its limits at some ages."""
        fit, rate = self.fit, self.rate
        if self.conclusion in ("bathtub", "hump", "irregular", "mixed"):
            return True
        if not isinstance(fit, WeibullShape):
            return False
        if self.conclusion in ("rising", "falling", "not constant") and fit.lower <= 1 <= fit.upper:
            return True
        if rate is None or fit.scale is None:
            return False
        with np.errstate(divide="ignore", over="ignore"):
            fitted = fit.shape / fit.scale * (rate.edges / fit.scale) ** (fit.shape - 1)
        least, most = np.minimum(fitted[:-1], fitted[1:]), np.maximum(fitted[:-1], fitted[1:])
        allowed = 1 + rate.tolerance
        return bool(np.any((rate.lower > most * allowed) | (rate.upper * allowed < least)))
