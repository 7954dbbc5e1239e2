"""The base class of all tests."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from .._arguments import number
from .._kernels.bounds import PARAMETER_RANGE
from .hazard_weight import HazardWeight, null_moments
from .statistic import Statistic


class AgingTest:
    """A test with its parameters fixed.

    The constructor takes the parameters as keywords with defaults, and stores nothing else.
    """

    name: ClassVar[str]
    aging_class: ClassVar[str]
    dual_class: ClassVar[str]
    # A classical test has one scale-free statistic, and only for complete data.
    classical: ClassVar[bool] = False
    # The forms with a triple sum, which `by_fft` can take over.
    fft_forms: ClassVar[tuple[str, ...]] = ()

    def __init__(self) -> None:
        pass

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.name, *vars(self).values()))

    def check_form(self, form: str, censored: bool) -> None:
        """Refuse a form that this test lacks."""
        if self.classical and censored and form in ("plugin", "published"):
            raise ValueError(f"{self.name} has no {form} form for censored data; use form='score'")

    def hazard_weight(self) -> HazardWeight:
        raise NotImplementedError

    def plugin(self, n: int, censored: bool) -> Statistic:
        """The measure on the sample's survival curve, or a classical test's statistic."""
        raise NotImplementedError

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        """The source's own sum, where that differs from `plugin`."""
        return self.plugin(n, censored)

    def by_fft(self, statistic: Statistic, censored: bool) -> Statistic:
        raise NotImplementedError

    def null_sd(self, n: int) -> float:
        """The large-sample sd of the measure on n complete exponential lifetimes."""
        return null_moments(self.hazard_weight().for_complete(n)).sd / math.sqrt(n)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return cls.__init__.__kwdefaults__ or {}


def rate_parameter(name: str, value: Any) -> float:
    return number(name, value, *PARAMETER_RANGE)
