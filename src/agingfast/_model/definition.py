"""The base class of all tests, and the registry that finds one by name."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Mapping
from typing import Any, ClassVar

from .. import _classes
from .._input.arguments import number, one_of
from .._input.options import refuse_unknown
from .statistic import Statistic
from .weight import HazardWeight, null_moments

# A test's name is that of its file in _classes, which is imported when first needed.
TEST_NAMES = tuple(sorted(module.name for module in pkgutil.iter_modules(_classes.__path__)))
_DEFINITIONS: dict[str, type[AgingTest]] = {}
# Beyond this range the formulas cancel too much for double precision.
PARAMETER_RANGE = (1e-3, 1e3)


class AgingTest:
    """A test with its parameters fixed. Defining a subclass registers it.

    The constructor takes the parameters as keywords with defaults, and stores nothing else.
    """

    name: ClassVar[str]
    aging_class: ClassVar[str]
    dual_class: ClassVar[str]
    # A classical test has one scale-free statistic, and only for complete data.
    classical: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        _DEFINITIONS[cls.name] = cls

    def __init__(self) -> None:
        pass

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.name, *vars(self).values()))

    def check_form(self, form: str, censored: bool) -> None:
        """Refuse a form that this test lacks."""
        if self.classical and censored and form != "score":
            raise ValueError(f"{self.name} has no {form} form for censored data; use form='score'")

    def weight(self) -> HazardWeight:
        raise NotImplementedError

    def plugin(self, n: int, censored: bool) -> Statistic:
        """The measure on the sample's survival curve, or a classical test's statistic."""
        raise NotImplementedError

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        """The source's own sum, where that differs from `plugin`."""
        return self.plugin(n, censored)

    def null_sd(self, n: int) -> float:
        """The large-sample sd of the measure on n complete exponential lifetimes."""
        return null_moments(self.weight().for_complete(n)).sd / math.sqrt(n)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return cls.__init__.__kwdefaults__ or {}


def rate_parameter(name: str, value: Any) -> float:
    return number(name, value, *PARAMETER_RANGE)


def find_test(test: Any, parameters: Mapping[str, Any]) -> AgingTest:
    """The test with this name, or the one behind this public function."""
    name = one_of("test", getattr(test, "__name__", test), TEST_NAMES)
    if name not in _DEFINITIONS:
        importlib.import_module(f"{_classes.__name__}.{name}")
    refuse_unknown(parameters, _DEFINITIONS[name].defaults(), name)
    return _DEFINITIONS[name](**parameters)
