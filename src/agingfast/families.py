"""Lifetime distributions for `agingfast.power` and `agingfast.sample_size`.

Each has the unit exponential as a special case. Any `scipy.stats` distribution, or a
function of ``(rng, size)``, can be used in their place.
"""

from __future__ import annotations

import numpy as _np

from . import _types
from ._util import arguments as _arguments

__all__ = ["Family", "exponential", "gamma", "lfr", "makeham", "pareto", "weibull"]


class Family:
    """A lifetime distribution, made by one of this module's functions."""

    def __init__(self, name: str, parameter: float) -> None:
        self.name, self.parameter = name, parameter

    def __repr__(self) -> str:
        return f"{self.name}({self.parameter:g})"

    def rvs(self, size: int | tuple[int, ...], random_state: _types.Seed = None) -> _types.Floats:
        """Draw lifetimes, as a `scipy.stats` distribution does."""
        rng = _np.random.default_rng(random_state)
        if self.name == "gamma":
            return rng.standard_gamma(self.parameter, size)
        with _np.errstate(over="ignore"):  # an infinite draw gets its own error
            times: _types.Floats = _INVERSES[self.name](
                rng.standard_exponential(size), self.parameter
            )
        return times

    def _beyond(self, ages: _types.Floats, rng: _np.random.Generator) -> _types.Floats:
        """Draw a lifetime for each unit, given that it has reached its age."""
        if self.name == "gamma":
            from scipy.special import gammaincc, gammainccinv

            left = gammaincc(self.parameter, ages) * (1 - rng.random(ages.shape))
            return _np.asarray(gammainccinv(self.parameter, left), _np.float64)
        with _np.errstate(over="ignore"):
            hazard = _HAZARDS[self.name](ages, self.parameter)
            hazard = hazard + rng.standard_exponential(ages.shape)
            times: _types.Floats = _INVERSES[self.name](hazard, self.parameter)
        return times


def _invert_makeham(hazard: _types.Floats, theta: float) -> _types.Floats:
    # Newton's method falls steadily to the root, since the cumulative hazard is convex.
    time, step = hazard.copy(), _np.full_like(hazard, _np.inf)
    while _np.any(step > 1e-13 * (1 + time)):
        decayed = _np.expm1(-time)
        step = (time + theta * (time + decayed) - hazard) / (1 - theta * decayed)
        time -= step
    return time


def _invert_lfr(hazard: _types.Floats, theta: float) -> _types.Value:
    return 2 * hazard / (1 + _np.sqrt(1 + 2 * theta * hazard))


def _invert_pareto(hazard: _types.Floats, theta: float) -> _types.Value:
    return _np.expm1(theta * hazard) / theta if theta else hazard


# Each family's cumulative hazard at an age.
_HAZARDS: dict[str, _types.Value] = {
    "exponential": lambda age, mean: age / mean,
    "weibull": lambda age, shape: age**shape,
    "lfr": lambda age, theta: age + theta * age**2 / 2,
    "makeham": lambda age, theta: age + theta * (age + _np.expm1(-age)),
    "pareto": lambda age, theta: _np.log1p(theta * age) / theta if theta else age,
}
# The age at which each family's cumulative hazard reaches a given value.
_INVERSES: dict[str, _types.Value] = {
    "exponential": lambda hazard, mean: hazard * mean,
    "weibull": lambda hazard, shape: hazard ** (1 / shape),
    "lfr": _invert_lfr,
    "makeham": _invert_makeham,
    "pareto": _invert_pareto,
}


def exponential(mean: float = 1.0) -> Family:
    """A constant failure rate: the null hypothesis.

    See Also
    --------
    agingfast.power : Gives the size of a test when it draws from this family.
    """
    return Family("exponential", _arguments.positive("mean", mean))


def weibull(shape: float) -> Family:
    """The survival curve :math:`e^{-t^k}`, where k is `shape`; it ages for k > 1.

    See Also
    --------
    agingfast.weibull_shape : Estimates the shape from data.

    Notes
    -----
    The failure rate is :math:`k t^{k-1}`, so each doubling of age multiplies it by :math:`2^{k-1}`.
    """
    return Family("weibull", _arguments.positive("shape", shape))


def gamma(shape: float) -> Family:
    """The gamma distribution of unit scale; it ages for shape > 1.

    See Also
    --------
    weibull : A rate that rises without bound.

    Notes
    -----
    For a shape above 1, the failure rate rises from 0 and levels off at 1.
    """
    return Family("gamma", _arguments.positive("shape", shape))


def lfr(theta: float) -> Family:
    r"""The linear failure rate :math:`1 + \theta t`; it ages for theta > 0.

    See Also
    --------
    makeham : A rate that starts alike, and levels off.

    Notes
    -----
    The survival curve is :math:`e^{-t - \theta t^2 / 2}`.
    """
    return Family("lfr", _arguments.number("theta", theta, 0, 1e6))


def makeham(theta: float) -> Family:
    r"""The failure rate :math:`1 + \theta (1 - e^{-t})`; it ages for theta > 0.

    See Also
    --------
    lfr : A rate that starts alike, and keeps rising.

    Notes
    -----
    The rate rises from 1 and levels off at :math:`1 + \theta`.
    """
    return Family("makeham", _arguments.number("theta", theta, 0, 1e6))


def pareto(theta: float) -> Family:
    r"""The survival curve :math:`(1 + \theta t)^{-1/\theta}`; its rate falls for theta > 0.

    See Also
    --------
    weibull : Falls too, for a shape below 1.

    Notes
    -----
    The failure rate is :math:`1 / (1 + \theta t)`. It is that of a fleet whose units have constant
    rates, which differ as a gamma distribution does.
    """
    return Family("pareto", _arguments.number("theta", theta, 0, 1e6))
