"""An estimated survival curve."""

from dataclasses import dataclass

import numpy as np

from .._durations import ages_in_unit
from .._types import Data, Floats, Integers, Value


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
        """The curve at any times or timedeltas; it stays level after the last observation."""
        times = ages_in_unit("time", time, self.time_unit)
        if np.isnan(times).any():
            raise ValueError("time holds a missing value (NaN)")
        return np.append(1.0, self.survival)[np.searchsorted(self.time, times, "right")]
