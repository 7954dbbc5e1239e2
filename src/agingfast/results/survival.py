"""An estimated survival curve."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import overload

import numpy as np

from .._types import Data, Floats, Integers
from .._util.durations import ages_in_unit
from ..exceptions import DataError
from ._base import Result


@dataclass(frozen=True, eq=False)
class KaplanMeier(Result):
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

    def _heading(self) -> str:
        return f"Kaplan-Meier curve{self._unit}, with {100 * self.confidence_level:g}% limits"

    def _columns(self) -> dict[str, Floats | Integers]:
        return {name: x for name, x in self._values().items() if isinstance(x, np.ndarray)}

    @overload
    def evaluate(self, time: float | timedelta | np.timedelta64) -> float: ...
    @overload
    def evaluate(self, time: Iterable[object]) -> Floats: ...
    def evaluate(self, time: Data) -> float | Floats:
        """The curve at any times or timedeltas; it stays level after the last observation."""
        times = ages_in_unit("time", time, self.time_unit)
        if np.isnan(times).any():
            raise DataError("time holds a missing value (NaN)")
        return np.append(1.0, self.survival)[np.searchsorted(self.time, times, "right")]
