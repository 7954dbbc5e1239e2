"""Builds a test from a user's measure, weight or statistic, and checks its direction."""

from __future__ import annotations

import inspect
import math
import os
from collections.abc import Callable
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np

from .._statistics.definition import AgingTest
from .._statistics.measure import record
from .._statistics.own_tests import MeasureTest, StatisticTest, WeightTest, values_of
from .._statistics.tabulated_weight import tabulate_weight
from .._types import Floats, Value
from .._util.errors import warn
from ..exceptions import DefinitionWarning
from .defined_test import DefinedTest

_TRIAL_SHAPE = 200, 40
_WEAR_OUT = "a Weibull shape above 1", "a linearly rising failure rate"


def define_test(
    name: str,
    *,
    measure: Callable[[Callable[..., Any]], Any] | None = None,
    weight: Callable[[Floats], Any] | None = None,
    statistic: Callable[..., Any] | None = None,
    aging_class: str = "",
    dual_class: str = "",
) -> DefinedTest:
    """Make a test of exponentiality from one of three definitions. High values mean aging.

    Lifetimes are divided by their mean first, so the exponential in question has the mean 1.

    Parameters
    ----------
    name : str
        For printed results. Nothing is registered under it.
    measure : callable
        A function of ``m``, where ``m(power=0, rate=0)`` is ``E X^power exp(-rate X)``. It must
        be 0 for the exponential, and may use arithmetic and NumPy's functions. The test has the
        plugin, score and exposure forms. Powers run from above -0.5 to 10, and rates from above
        -0.5 to 1000.
    weight : callable
        A hazard weight: any function of an array of ages, with a finite variance under the
        exponential. It says how a rise in the failure rate at each age moves the test, so it
        should rise with age. The test has the score and exposure forms.
    statistic : callable
        ``statistic(x, axis)``, where each sample lies along `axis`, in rising order. The test
        takes complete data, and simulates its p-value.
    aging_class, dual_class : str
        The classes that a printed verdict names.

    Returns
    -------
    DefinedTest
        It takes the arguments of `nbu2`. It also goes to `statistic`, `by_group`,
        `critical_values`, `power`, `sample_size` and, if it has a weight, `pitman_efficiency`.

    Warns
    -----
    AgingWarning
        If wear-out lowers it.

    See Also
    --------
    critical_values, power, pitman_efficiency : The tables of the new test.

    Notes
    -----
    A measure or a weight is read once, here, and the test keeps only numbers. A statistic is
    called again for every sample, so a process pool needs one that can be pickled.

    Examples
    --------
    >>> import agingfast as af
    >>> greenwood = af.define_test("greenwood", measure=lambda m: 1 - m(power=2) / 2)
    >>> greenwood(af.datasets.load("leukemia40").time).reject()
    True
    >>> round(af.pitman_efficiency(greenwood, "lfr"), 6)
    1.0
    """
    names = name, aging_class, dual_class
    for argument, text in zip(("name", "aging_class", "dual_class"), names, strict=True):
        if not isinstance(text, str):
            raise TypeError(f"{argument} must be a string; got {text!r}")
    if not name:
        raise ValueError("name is empty")
    ways = {"measure": measure, "weight": weight, "statistic": statistic}
    given = {way: function for way, function in ways.items() if function is not None}
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise TypeError(f"define_test takes one of measure, weight and statistic; got {found}")
    ((way, function),) = given.items()
    if not callable(function):
        raise TypeError(f"{way} must be a function; got {function!r}")
    if way == "statistic":
        _check_statistic(function, name)
        return DefinedTest(partial(_statistic_test, function, names))
    test: AgingTest
    if way == "measure":
        test = MeasureTest(record(function), *names)
    else:
        test = WeightTest(tabulate_weight(partial(_weights_at, function), "weight"), *names)
    _warn_if_lowered(name, _drifts_down(test))
    return DefinedTest(partial(_itself, test))


def _itself(test: AgingTest) -> AgingTest:
    return test


def _weights_at(weight: Callable[[Any], Any], ages: Floats) -> Value:
    def at(age: float) -> Any:
        try:
            return weight(age)
        except OverflowError:
            return math.inf

    try:
        values = np.asarray(weight(ages.copy()))
    except (TypeError, ValueError):  # it was written for one age at a time
        values = np.array([at(age) for age in ages.tolist()])
    if values.shape not in (ages.shape, ()) or values.dtype.kind not in "fiub":
        raise ValueError(
            f"weight must give one real number for each age; for {len(ages)} ages it gave "
            f"{values.dtype} of shape {values.shape}"
        )
    return np.broadcast_to(values, ages.shape)


def _drifts_down(test: AgingTest) -> list[Value]:
    weight = test.hazard_weight()
    age, mass = weight.quadrature()
    centred = (weight.rise(age) - weight.mean_rise()) * mass
    return [centred @ rise < -1e-6 * np.abs(centred).sum() for rise in (np.log(age), age)]


def _warn_if_lowered(name: str, lowered: list[Value]) -> None:
    """`lowered` has a flag for each of `_WEAR_OUT`."""
    families = list(compress(_WEAR_OUT, lowered))
    if not families:
        return
    advice = "reverse its sign" if families[1:] else "so its direction can mislead"
    warn(
        f"wear-out lowers {name}, yet high values are taken to mean aging: it falls with "
        f"{' and with '.join(families)}; {advice}",
        DefinitionWarning,
    )


@cache
def _trial_samples() -> Floats:
    """Exponential, Weibull and linear-rate samples, all made from the same draws."""
    hazard = np.sort(np.random.default_rng(0).standard_exponential(_TRIAL_SHAPE))
    samples = np.stack([hazard, hazard ** (1 / 1.5), np.sqrt(1 + 4 * hazard) - 1])
    scaled: Floats = samples / samples.mean(axis=-1, keepdims=True)
    return scaled


def _tried(statistic: Callable[..., Any], samples: Floats) -> Floats | None:
    """Return the statistic of each trial sample, or None if it cannot take samples of this size.

    A real fault in the statistic will show later, on the caller's own data.
    """
    try:
        with np.errstate(all="ignore"):
            return np.asarray(statistic(samples.copy(), axis=-1))
    except (IndexError, ValueError):
        return None


def _check_statistic(statistic: Callable[..., Any], name: str) -> None:
    try:
        inspect.signature(statistic).bind(None, axis=-1)
    except TypeError:
        raise TypeError("statistic must take the arguments (x, axis)") from None
    except ValueError:  # a built-in function may have no signature
        pass
    if _tried(statistic, _trial_samples()[0]) is None:
        return
    with np.errstate(all="ignore"):
        null, *worn = (values_of(statistic, samples.copy()) for samples in _trial_samples())
    if not np.isfinite(null).all():
        raise ValueError("statistic is not finite on exponential samples")
    if np.ptp(null) <= 1e-12 * np.abs(null).max() and np.ptp([null, *worn]) <= 1e-12 * abs(null[0]):
        raise ValueError("statistic is the same for every sample, once it is divided by its mean")
    _warn_if_lowered(name, [np.mean(values < null) > 0.5 for values in worn])


def _statistic_test(statistic: Callable[..., Any], names: tuple[str, ...]) -> StatisticTest:
    """A new test for each call, since the function may read variables that have changed."""
    return StatisticTest(statistic, os.urandom(16), *names)
