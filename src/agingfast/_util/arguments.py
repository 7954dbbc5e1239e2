"""Checks on scalar arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def one_of(name: str, value: Any, choices: Collection[str]) -> Any:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both allowed."""
    if not isinstance(value, float | int | Real) or isinstance(value, bool | np.timedelta64):
        raise TypeError(f"{name} must be a number; got {value!r}")
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ValueError(f"{name} is too large for a float")
    if not (low <= float(value) <= high and math.isfinite(value)):
        bounds = f"from {low:g} to {high:g}" if high < math.inf else f"finite and at least {low:g}"
        if low == -math.inf:
            bounds = f"finite and at most {high:g}" if high < math.inf else "finite"
        raise ValueError(f"{name} must be {bounds}; got {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be positive; got {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = 2**53) -> int:
    """An integer in a range; a float such as 1e6 will do."""
    is_integer = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not (is_integer or number(name, value).is_integer()):
        raise ValueError(f"{name} must be a whole number; got {value}")
    if not low <= value <= high:
        bound = f"at least {low}" if value < low else f"at most {high:,.0f}"
        raise ValueError(f"{name} must be {bound}; got {value}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def seed(name: str, value: Any) -> Any:
    """Anything that numpy.random.default_rng takes."""
    if type(value) is not int or value < 0:
        try:
            np.random.default_rng(value)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name} must be a seed or a Generator; got {value!r}") from None
    return value
