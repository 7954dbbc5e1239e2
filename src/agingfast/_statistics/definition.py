"""The base class of all tests."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from .._kernels.bounds import PARAMETER_RANGE
from .._types import Alternative, Form
from .._util.arguments import number
from .hazard_weight import Weight, null_moments
from .statistic import Statistic


class AgingTest:
    """A test with its parameters fixed.

    The constructor takes the parameters as keywords with defaults, and stores nothing else.
    """

    name: str
    # Empty for a test that was not made for one class.
    aging_class: str = ""
    dual_class: str = ""
    # A classical test has one scale-free statistic, and only for complete data.
    classical: ClassVar[bool] = False
    forms: ClassVar[tuple[Form, ...]] = ("plugin", "score", "exposure", "published")
    default_alternative: ClassVar[Alternative] = "greater"
    # False for a test of any departure, whose only alternative is its default one.
    directed: ClassVar[bool] = True
    why_undefined: ClassVar[str] = "the failure times are all equal"
    # How much of the level a screen spends on it, beside the others.
    share_of_screen: ClassVar[float] = 0.2
    # Whether its plugin form has a literal sum, which `direct` gives.
    has_direct_sum: ClassVar[bool] = False
    # The forms with a triple sum, which `by_fft` can take over.
    fft_forms: ClassVar[tuple[str, ...]] = ()
    has_weight: ClassVar[bool]

    def __init_subclass__(cls) -> None:
        cls.has_weight = "score" in cls.forms

    def __init__(self) -> None:
        pass

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.name, *self.__dict__.values()))

    @property
    def parameters(self) -> dict[str, Any]:
        return vars(self)

    def tail_for(self, alternative: Alternative) -> Alternative:
        """The side of the null law that a caller's `alternative` means."""
        if self.directed:
            return alternative
        if alternative == "less":
            raise ValueError(f"{self.name} seeks any departure, so it has no alternative='less'")
        return self.default_alternative

    def check_form(self, form: str, censored: bool) -> None:
        """Refuse a form that this test lacks."""
        if self.classical and censored and form in ("plugin", "published"):
            raise ValueError(f"{self.name} has no {form} form for censored data; use form='score'")

    def hazard_weight(self) -> Weight:
        raise NotImplementedError

    def plugin(self, n: int, censored: bool) -> Statistic:
        """The measure on the sample's survival curve, or a classical test's statistic."""
        raise NotImplementedError

    def exposure(self) -> Statistic:
        return Statistic((self.hazard_weight().exposure_kernel(),), null_sd=1.0)

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        """The source's own sum, where that differs from `plugin`."""
        return self.plugin(n, censored)

    def direct(self, statistic: Statistic) -> Statistic:
        raise NotImplementedError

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
