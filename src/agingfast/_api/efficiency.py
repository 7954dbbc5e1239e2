"""Pitman efficiencies, from the hazard weights."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from .._statistics.catalogue import find_test
from .._statistics.hazard_weight import null_moments
from .._util.arguments import one_of, whole_number

HazardDerivative = Callable[[float], float]


def _gamma_derivative(time: float) -> float:
    from scipy.special import exp1

    return -math.exp(time) * float(exp1(time))


_FAMILIES: dict[str, HazardDerivative] = {
    "lfr": lambda time: time,
    "makeham": lambda time: -math.expm1(-time),
    "weibull": lambda time: 1 + math.log(time),
    "gamma": _gamma_derivative,
}
# Pieces of the log of time, short enough that no term of a weight is stepped over.
_LOG_EDGES = (-120, -60, -30, -20, *range(-15, 7))


def _derivative_of(family: str | HazardDerivative) -> HazardDerivative:
    return family if callable(family) else _FAMILIES[one_of("family", family, _FAMILIES)]


def _exponential_mean(function: Callable[[float], float]) -> float:
    from scipy.integrate import quad

    def integrand(log_time: float) -> float:
        time = math.exp(log_time)
        value = float(function(time)) * time * math.exp(-time)
        if not math.isfinite(value):
            raise ValueError(f"family, the hazard's derivative, is not finite at t={time:.3g}")
        return value

    pieces = [quad(integrand, *edges, full_output=True)[0] for edges in pairwise(_LOG_EDGES)]
    ends = abs(integrand(_LOG_EDGES[0])) + abs(integrand(_LOG_EDGES[-1]))
    if ends > 1e-6 * sum(map(abs, pieces)):
        raise ValueError("family, the hazard's derivative, grows too fast to be integrated")
    return math.fsum(pieces)


def pitman_efficiency(
    test: Any, family: str | HazardDerivative, *, n: int | None = None, **parameters: Any
) -> float:
    r"""A test's Pitman efficiency for complete data: the drift of z per sqrt(n) of departure.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
    family : {'lfr', 'makeham', 'weibull', 'gamma'} or callable
        The direction of departure, or ``g`` itself as a function of one time.
    n : int, optional
        Needed for nbufr and nbafr, which converge more slowly than sqrt(n) and so have an
        efficacy only at a given size. The other tests do not depend on it.
    **parameters
        The test's own, such as ``s``.

    See Also
    --------
    efficiency_bound : The most that any test can reach.
    relative_efficiency : Two tests compared, in units needed.

    Notes
    -----
    If the failure rate is :math:`1 + \varepsilon g(t)`, then z has the mean
    :math:`e\,\varepsilon \sqrt{n}`, where :math:`e` is the efficiency. For a test whose centred
    hazard weight is :math:`w`,

    .. math:: e = \frac{\int w g\,e^{-t}\,dt}{\sqrt{\int w^2 e^{-t}\,dt}}.

    Examples
    --------
    >>> import agingfast as af
    >>> round(af.pitman_efficiency("nbu2", "weibull"), 4)
    1.1619
    """
    definition, derivative = find_test(test, parameters), _derivative_of(family)
    if not definition.has_weight:
        raise ValueError(
            f"{definition.name} has no hazard weight, so no Pitman efficiency; use power"
        )
    weight = definition.hazard_weight()
    if n is not None:
        weight = weight.for_complete(whole_number("n", n, 2))
    elif weight.origin_term:
        raise ValueError(f"{definition.name} converges more slowly than sqrt(n); pass n")
    mean = weight.mean_rise()
    drift = _exponential_mean(lambda time: (weight.rise(time) - mean) * derivative(time))
    return drift / null_moments(weight).sd


def efficiency_bound(family: str | HazardDerivative) -> float:
    r"""The Pitman efficiency that no test can exceed: the sd of ``g(X)`` under the exponential.

    See Also
    --------
    pitman_efficiency : That of one test, and the ways to give `family`.

    Notes
    -----
    For a failure rate of :math:`1 + \varepsilon g(t)`, the test whose hazard weight is :math:`g`
    reaches it.

    Examples
    --------
    >>> import agingfast as af
    >>> round(af.efficiency_bound("weibull"), 4)
    1.2825
    """
    derivative = _derivative_of(family)
    mean = _exponential_mean(derivative)
    return math.sqrt(_exponential_mean(lambda time: (derivative(time) - mean) ** 2))


def relative_efficiency(
    test: Any,
    other: Any,
    family: str | HazardDerivative,
    *,
    n: int | None = None,
    **parameters: Any,
) -> float:
    """How many units `other` needs for each one that `test` needs, for the same power.

    `parameters` go to `test`. `other` is a test at its defaults, or None for the best possible
    test.

    See Also
    --------
    pitman_efficiency : That of one test, and the ways to give `family`.

    Notes
    -----
    This is the squared ratio of their Pitman efficiencies; the source papers print it unsquared.

    Examples
    --------
    >>> import agingfast as af
    >>> round(af.relative_efficiency("nbu2", "total_time_on_test", "makeham"), 3)
    0.8
    """
    own = pitman_efficiency(test, family, n=n, **parameters)
    others = efficiency_bound(family) if other is None else pitman_efficiency(other, family, n=n)
    if abs(others) < 1e-9:
        raise ValueError("other has no efficiency against this family, so there is no ratio")
    return (own / others) ** 2
