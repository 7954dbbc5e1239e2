"""A measure that a user wrote in moments: its formula, and the hazard weight that follows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._kernels.bounds import PARAMETER_RANGE
from .._types import Floats, Value
from .._util.arguments import number
from .hazard_weight import HazardWeight, Term, Weight
from .tabulated_weight import tabulate_weight

_MOST_MOMENTS, _GREATEST_POWER = 64, 10
_CLOSED_FORM_RATES = 3
# The derivative from seven points, which is exact for a polynomial of the sixth degree.
_STEPS = np.arange(-3.0, 4)
_SLOPE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
# This is 0 for such a polynomial, and not at a corner.
_CORNER = np.array([1, -6, 15, -20, 15, -6, 1]) / 12


class Moment(NamedTuple):
    """E f(X), where f(x) = x^power exp(-rate x)."""

    power: float
    rate: float

    @property
    def is_plain(self) -> bool:
        """Whether the transform kernels give it, and its weight has a closed form."""
        return (self.power in (0, 1) and self.rate >= 0) or self == (2, 0)

    def of_exponential(self) -> float:
        return float(math.gamma(1 + self.power) / (1 + self.rate) ** (1 + self.power))

    def sd(self) -> float:
        square = Moment(2 * self.power, 2 * self.rate).of_exponential()
        return math.sqrt(square - self.of_exponential() ** 2)

    def beyond(self, age: Value) -> Value:
        """E f(age + X), for a unit exponential X."""
        from scipy.special import gammaincc

        power, z = self.power, (1 + self.rate) * np.asarray(age)
        near, far, series = np.minimum(z, 500), np.maximum(z, 500), 1.0
        for k in range(8, -1, -1):
            series = 1 + series * (power - k) / far
        scaled = math.gamma(1 + power) * gammaincc(1 + power, near) * np.exp(near)
        scaled = np.where(z < 500, scaled, far**power * series)
        return scaled * np.exp(-self.rate * age) / (1 + self.rate) ** (1 + power)

    def weight(self, age: Floats) -> Value:
        return age**self.power * np.exp(-self.rate * age) - self.beyond(age)


class _Operation(NamedTuple):
    function: np.ufunc
    inputs: tuple[int, ...]


class Formula(NamedTuple):
    """The steps of a measure, each a moment, a number, or an operation on earlier steps.

    Unlike the user's function, they can be pickled and compared, and cannot change later.
    """

    steps: tuple[Moment | float | _Operation, ...]
    moments: tuple[Moment, ...]

    def __call__(self, moments: Sequence[Value]) -> Value:
        given = iter(moments)
        found: list[Value] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Operation):
                    found.append(step.function(*[found[place] for place in step.inputs]))
                else:
                    found.append(step if isinstance(step, float) else next(given))
        return found[-1]


class _Recorded(NDArrayOperatorsMixin):
    """Stands for a number while a measure runs, and notes what is done to it."""

    def __init__(self, steps: list[Any], step: Any) -> None:
        if not (isinstance(step, Moment) and step in steps):
            steps.append(step)
        self.steps = steps
        self.place = steps.index(step) if isinstance(step, Moment) else len(steps) - 1

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        if method != "__call__" or function.nout != 1:
            return NotImplemented
        places = []
        for each in inputs:
            if not isinstance(each, _Recorded):
                each = _Recorded(self.steps, float(each))
            places.append(each.place)
        return _Recorded(self.steps, _Operation(function, tuple(places)))

    def __bool__(self) -> bool:
        raise TypeError("it branches on a moment")

    def __float__(self) -> float:
        raise TypeError("it turns a moment into a plain number")


def record(measure: Callable[..., Any]) -> Formula:
    steps: list[Any] = []

    def moment(power: float = 0, rate: float = 0) -> Any:
        power = number("a moment's power", power, high=_GREATEST_POWER)
        rate = number("a moment's rate", rate, high=PARAMETER_RANGE[1])
        if min(power, rate) <= -0.5:
            raise ValueError(
                f"the moment with power={power:g} and rate={rate:g} has an infinite variance "
                "under the exponential; both must exceed -0.5"
            )
        if 0 < abs(rate) < PARAMETER_RANGE[0]:
            raise ValueError(
                f"a moment's rate must be 0 or at least {PARAMETER_RANGE[0]:g} in size"
            )
        return _Recorded(steps, Moment(power, rate)) if power or rate else 1.0

    try:
        result = measure(moment)
    except TypeError as error:
        raise TypeError(
            "measure must be a function of m, made of arithmetic and NumPy's functions on "
            f"m(power, rate); it failed with: {error}"
        ) from error
    if isinstance(result, Real):
        raise ValueError(f"measure is the constant {result}, so it has no first-order response")
    if not isinstance(result, _Recorded):
        raise TypeError(f"measure must return one number made from moments; got {result!r}")
    steps = steps[: result.place + 1]
    moments = tuple(step for step in steps if isinstance(step, Moment))
    if len(moments) > _MOST_MOMENTS:
        raise ValueError(f"measure uses {len(moments)} moments, and the limit is {_MOST_MOMENTS}")
    return Formula(tuple(steps), moments)


def weight_of(formula: Formula) -> Weight:
    """The sum of the moments' weights, each times the measure's derivative by it."""
    slopes = _derivatives(formula)
    if all(moment.is_plain for moment in slopes):
        closed = _closed_form(slopes)
        if len(closed.terms) <= _CLOSED_FORM_RATES:
            return closed
    return tabulate_weight(
        lambda age: sum(slope * moment.weight(age) for moment, slope in slopes.items()),
        "the hazard weight of measure",
    )


def _derivatives(formula: Formula) -> dict[Moment, float]:
    """Return the measure's non-zero derivatives at the exponential, by moment.

    The mean is left out, since it is always 1.
    """
    moments = formula.moments
    centre = np.array([moment.of_exponential() for moment in moments])
    sds = np.array([moment.sd() for moment in moments])
    steps = np.minimum(sds, centre) / 500
    moved = centre[:, None, None] + np.diag(steps)[:, :, None] * _STEPS
    values = np.asarray(formula(list(moved)), np.float64)
    if not np.isfinite(values).all():
        raise ValueError("measure is not finite at the exponential, or next to it")
    # How far the measure moves when each moment moves by its own standard deviation.
    reach = float(np.abs(values - values[:, 3:4]).max(axis=1) / (3 * steps) @ sds)
    if abs(values[0, 3]) > 1e-9 * reach:
        raise ValueError(
            f"measure must be 0 for the exponential, and is {values[0, 3]:.10g}; subtract that"
        )
    if np.abs(values @ _CORNER) / steps @ sds > 1e-3 * reach:
        raise ValueError(
            "measure has a corner at the exponential, as an absolute value does, so it has no "
            "first-order response; use alternative='two-sided' for a change either way"
        )
    slopes = {
        moment: float(slope)
        for moment, slope, sd in zip(moments, values @ _SLOPE / steps, sds, strict=True)
        if moment != (1, 0) and abs(slope) * sd > 1e-9 * reach
    }
    if not slopes:
        raise ValueError(
            "measure has no first-order response: its derivatives at the exponential are 0, as "
            "for a square; pass it as a statistic instead"
        )
    return slopes


def _closed_form(slopes: dict[Moment, float]) -> HazardWeight:
    constant: dict[float, float] = defaultdict(float)
    linear: dict[float, float] = defaultdict(float)
    for (power, rate), slope in slopes.items():
        if power == 0:
            constant[rate] += slope * rate / (1 + rate)
        elif power == 1:
            constant[rate] -= slope / (1 + rate) ** 2
            linear[rate] += slope * rate / (1 + rate)
    terms = tuple(Term(rate, constant[rate], linear[rate]) for rate in sorted(constant))
    return HazardWeight(terms, -2 * slopes.get(Moment(2, 0), 0.0))
