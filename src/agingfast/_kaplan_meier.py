"""The Kaplan-Meier estimate of the survival curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ._input.arguments import one_of, probability
from ._input.sample import Sample, read_sample
from ._kernels.kaplan_meier import greenwood
from ._types import Data, Floats, Integers, NanPolicy, Value, public_class


@public_class
@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A survival curve. Each array has one entry for each distinct time, failed or censored.

    Attributes
    ----------
    time, survival : ndarray
        The curve is `survival` from that time up to the next, and 1 before the first.
    at_risk, events : ndarray of int
        Units that reached the time, and those that failed at it.
    standard_error, lower, upper : ndarray
        Greenwood's standard error and pointwise limits; all 0 once the curve is.
    confidence_level : float
    time_unit : str or None
        The unit of `time` if timedeltas were passed.
    """

    time: Floats
    survival: Floats
    at_risk: Integers
    events: Integers
    standard_error: Floats
    lower: Floats
    upper: Floats
    confidence_level: float
    time_unit: str | None

    def evaluate(self, time: Data) -> Value:
        """The curve at any times; it stays level after the last observation."""
        times = np.asarray(time, np.float64)
        if np.isnan(times).any():
            raise ValueError("time holds a missing value (NaN)")
        return np.append(1.0, self.survival)[np.searchsorted(self.time, times, "right")]


def kaplan_meier(
    time: Data,
    event: Data = None,
    *,
    weights: Data = None,
    confidence_level: float = 0.95,
    interval: Literal["linear", "log-log"] = "linear",
    nan_policy: NanPolicy = "raise",
) -> KaplanMeier:
    """Estimate the survival curve of right-censored lifetimes.

    Times within a relative 1e-12 are tied, and at a tie failures come before censorings.

    Parameters
    ----------
    time, event, weights, nan_policy
        As in `nbu2`.
    confidence_level : float
        For the pointwise limits.
    interval : {'linear', 'log-log'}
        The scale on which the limits are symmetric. Linear ones are cut to [0, 1].

    Returns
    -------
    KaplanMeier

    Examples
    --------
    >>> import agingfast as af
    >>> af.kaplan_meier([2, 2, 3], [0, 1, 1]).survival.round(3)
    array([0.667, 0.   ])
    """
    one_of("interval", interval, ("linear", "log-log"))
    return estimate(read_sample(time, event, weights, nan_policy), confidence_level, interval)


def estimate(sample: Sample, confidence_level: float, interval: str) -> KaplanMeier:
    from statistics import NormalDist

    level = probability("confidence_level", confidence_level)
    times, at_risk, failed, survival = sample.life_table(sample.magnitude)
    if sample.magnitude != 1:
        times *= sample.magnitude
    z = -NormalDist().inv_cdf((1 - level) / 2)
    units, events, error, lower, upper = greenwood(at_risk, failed, survival, z)
    if interval == "log-log":
        margin, inside = z * error, (survival > 0) & (survival < 1)
        margin[inside] /= -survival[inside] * np.log(survival[inside])
        lower, upper = survival ** np.exp(margin), survival ** np.exp(-margin)
    return KaplanMeier(times, survival, units, events, error, lower, upper, level, sample.time_unit)
