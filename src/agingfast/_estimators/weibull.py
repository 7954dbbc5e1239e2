"""Lays out lifetimes for the Weibull likelihood, and says why there is no fit if there is none."""

import math

import numpy as np

from .._arrays import order_by_code
from .._data.intervals import Intervals
from .._kernels.bounds import TIE_FACTOR
from .._kernels.simd import elementary
from .._kernels.weibull_shape import NO_FINITE_PEAK, PEAK_BELOW_0, ShapeFit
from .._types import Flags, Floats
from ..exceptions import UntestableError

FAILURE_AT_0 = (
    "a failure at age 0 has no Weibull likelihood; if the times were rounded, pass resolution, "
    "and otherwise leave out the units that never worked"
)
_PEAK_BELOW_0 = (
    "no Weibull shape fits best: the likelihood rises as the shape falls to 0, so the data ask for "
    "a rate that falls as fast as 1 / age, or faster"
)


class ShapeLikelihood:
    """The profile likelihood of the shape, and what follows from it."""

    def __init__(
        self,
        data: Intervals,
        enters_late: bool,
        invariant: Flags | None = None,
        inspected: bool = False,
    ) -> None:
        self.strata, data = _informative_strata(data)
        starts = np.searchsorted(data.strata, self.strata)
        serves, failed = data.lower > data.entry, data.upper < math.inf
        oldest = np.maximum.reduceat(data.lower * serves, starts)
        if np.all(oldest <= np.minimum.reduceat(data.upper, starts) * TIE_FACTOR):
            raise UntestableError(
                "no Weibull shape fits best: the data allow every failure to be at one age, which "
                "no unit was seen to outlive"
            )
        self._oldest, late = oldest, bool(data.entry.any())
        unit = oldest[0] if len(oldest) == 1 else oldest[np.searchsorted(self.strata, data.strata)]
        end = failed_by = elementary("log", np.where(serves, data.lower / unit, 1))
        span = failure_span = None
        with np.errstate(divide="ignore", invalid="ignore"):
            if late or not serves.all():
                span = np.where(serves, np.log(data.lower / data.entry), 0)
            if np.any(failed & ~(serves & (data.upper == data.lower))):
                failed_by = np.where(failed, np.log(data.upper / unit), 0)
                failure_span = np.where(failed, np.log(data.upper / data.lower), 0)
        later_by = None
        if data.fail_later is not None and data.later_logs is not None:
            later_by = data.later_logs - data.fail_later * np.log(unit)
        bounds = np.append(starts, len(end)).astype(np.int64)
        flags = np.zeros(len(starts), bool) if invariant is None else invariant[self.strata]
        self.inspected_once = inspected and not np.any(serves & failed)
        self._fit = ShapeFit(
            *(end, span, failed_by, failure_span, data.counts, data.counts * failed),
            *(data.fail_later, later_by, bounds, flags),
            *(late and enters_late, inspected, self.inspected_once),
        )
        if self._fit.peak == PEAK_BELOW_0:
            raise UntestableError(_PEAK_BELOW_0)
        if self._fit.peak == NO_FINITE_PEAK:
            raise UntestableError("no Weibull shape fits best: the likelihood has no finite peak")
        self.shape, self.standard_error, self.log_likelihood = self._fit.estimates()

    def scales(self) -> Floats:
        with np.errstate(over="ignore"):
            return self._oldest * np.exp((math.log(self.shape) - self._fit.log_rates) / self.shape)

    def by_stratum(self) -> Floats:
        """Each one's own score for the shape and its information, shape (strata, 2)."""
        return self._fit.by_stratum

    def interval(self, level: float) -> tuple[float, float, float]:
        """The limits, and the two-sided p-value against a shape of 1."""
        if (found := self._fit.interval(level)) is None:
            raise UntestableError(_PEAK_BELOW_0)
        return found


def _informative_strata(data: Intervals) -> tuple[np.ndarray, Intervals]:
    """The strata with a failure and some time in service, and their rows in order."""
    if np.any(data.upper == 0):
        raise UntestableError(FAILURE_AT_0)
    serving, failing = data.lower > data.entry, data.upper < math.inf
    if data.strata.any():
        useful = (np.bincount(data.strata, serving) > 0) & (np.bincount(data.strata, failing) > 0)
    else:
        useful = np.array([serving.any() and failing.any()])
    if not useful.any():
        raise UntestableError(
            "no Weibull shape fits best: no unit was seen to work beside a failure"
        )
    if len(useful) > 1:
        order = order_by_code(data.strata)
        data = data.rows(order[useful[data.strata[order]]])
    return np.flatnonzero(useful), data
