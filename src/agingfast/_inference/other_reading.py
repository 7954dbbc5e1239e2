"""Where the direction of rounding was not stated, a finding must hold for the other one too."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .._data.sources.observations import Observations
from .._models.failure_rate import estimate_rate
from .._models.shape import RateShape, find_shape
from .._models.weibull_fit import fit_weibull
from ..exceptions import Caution, RoundingWarning, UntestableError
from ..results.shape import FailureRate, WeibullShape

Found = TypeVar("Found")

# A larger p-value is no finding. A smaller shift of z leaves a 5% test below 6.2%.
POSSIBLE_FINDING, MATERIAL_SHIFT = 0.2, 0.1


def on_other_reading(data: Observations, find: Callable[[Observations], Found]) -> Found | None:
    try:
        return None if data.other_reading is None else find(data.other_reading)
    except UntestableError:
        return None


def _advice(data: Observations) -> str:
    assert data.other_reading is not None
    return f"pass rounding='nearest' or rounding='{data.other_reading.settings.rounding}'"


def caution_about_direction(data: Observations, finding: str = "a finding") -> Caution:
    return Caution(
        f"{finding} is not reported, because it holds only if the times were rounded to the "
        f"nearest step; {_advice(data)}",
        RoundingWarning,
    )


def shape_on_both(
    data: Observations, shape: RateShape, level: float, tolerance: float
) -> RateShape:
    """Only the rises and falls that the other reading shows too."""
    if shape.shape == "undetermined":
        return shape
    other = on_other_reading(data, lambda each: find_shape(each, level, tolerance))
    return shape if other is None else shape.confirmed_by(other)


def caution_about_first_rate(data: Observations, rate: FailureRate) -> Caution | None:
    """If the youngest range's limits exclude the mean rate on one reading only."""

    def stands_out(each: FailureRate) -> bool:
        return not each.lower[0] <= each.failures.sum() / each.exposure.sum() <= each.upper[0]

    if not stands_out(rate):
        return None
    options = RateShape(), rate.confidence_level, rate.tolerance
    other = on_other_reading(data, lambda each: estimate_rate(each, *options))
    if other is None or stands_out(other):
        return None
    return Caution(
        "the youngest range's rate stands out only if the times were rounded to the nearest step; "
        + _advice(data),
        RoundingWarning,
    )


def fit_on_both(data: Observations, fit: WeibullShape) -> WeibullShape:
    """With an interval that covers both readings."""
    other = on_other_reading(data, lambda each: fit_weibull(each, fit.confidence_level)[0])
    if other is None or abs(other.shape - fit.shape) < MATERIAL_SHIFT * (fit.upper - fit.lower) / 4:
        return fit
    agree = (fit.lower + fit.upper > 2) == (other.lower + other.upper > 2)
    return replace(
        fit,
        lower=min(fit.lower, other.lower),
        upper=max(fit.upper, other.upper),
        pvalue=max(fit.pvalue, other.pvalue) if agree else 1.0,
        _sketches=fit._sketches + other._sketches,
    )
