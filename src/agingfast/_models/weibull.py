"""Lays out lifetimes for the Weibull likelihood, and says why there is no fit if there is none."""

import math
from typing import NamedTuple

import numpy as np

from .._data.intervals import Intervals
from .._kernels.bounds import TIE_FACTOR
from .._kernels.simd import elementary
from .._kernels.weibull_shape import NO_FINITE_PEAK, PEAK_BELOW_0, ShapeFit
from .._types import Codes, Flags, Floats, Integers, Value
from .._util.arrays import order_by_code
from ..exceptions import UntestableError
from ..results._life import LikelihoodSketch

FAILURE_AT_0 = (
    "a failure at age 0 has no Weibull likelihood; if the times were rounded, pass resolution, "
    "and otherwise leave out the units that never worked"
)
_PEAK_BELOW_0 = (
    "no Weibull shape fits best: the likelihood rises as the shape falls to 0, so the data ask for "
    "a rate that falls as fast as 1 / age, or faster"
)
# A result keeps the likelihood over this many standard errors on each side of the peak.
_SKETCHED_ERRORS = 5
# Fewer points are enough if the standard error is below this share of the shape.
_NEARLY_QUADRATIC = 0.05


class _LaidOut(NamedTuple):
    """The strata that can be fitted, and their rows as the kernel takes them.

    Attributes
    ----------
    oldest
        Each stratum's oldest age in service, which is its unit of age.
    may_fail_at_one_age
        Whether all its failures could be at one age that no unit outlived.
    """

    strata: Integers
    oldest: Floats
    may_fail_at_one_age: Flags
    inspected_once: bool
    kernel: ShapeFit

    def scales(self, shapes: Value, log_rates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            found: Floats = self.oldest * np.exp((np.log(shapes) - log_rates) / shapes)
        return found


def _lay_out(data: Intervals, designs: Codes | None, inspected: bool) -> _LaidOut:
    strata, data = _informative_strata(data)
    bounds = np.append(np.searchsorted(data.strata, strata), len(data.lower)).astype(np.int64)
    serves, failed = data.lower > data.entry, data.upper < math.inf
    oldest = np.maximum.reduceat(data.lower * serves, bounds[:-1])
    at_one_age = oldest <= np.minimum.reduceat(data.upper, bounds[:-1]) * TIE_FACTOR
    unit = oldest[0] if len(oldest) == 1 else np.repeat(oldest, np.diff(bounds))
    end = failed_by = elementary("log", np.where(serves, data.lower / unit, 1))
    span = failure_span = None
    with np.errstate(divide="ignore", invalid="ignore"):
        if data.entry.any() or not serves.all():
            span = np.where(serves, np.log(data.lower / data.entry), 0)
        if np.any(failed & ~(serves & (data.upper == data.lower))):
            failed_by = np.where(failed, np.log(data.upper / unit), 0)
            failure_span = np.where(failed, np.log(data.upper / data.lower), 0)
    later_by = None
    if data.fail_later is not None and data.later_logs is not None:
        later_by = data.later_logs - data.fail_later * np.log(unit)
    design = np.zeros(len(strata), np.uint8) if designs is None else designs[strata]
    inspected_once = inspected and not np.any(serves & failed)
    kernel = ShapeFit(
        *(end, span, failed_by, failure_span, data.counts, data.counts * failed),
        *(data.fail_later, later_by, bounds, design, inspected, inspected_once),
    )
    return _LaidOut(strata, oldest, at_one_age, inspected_once, kernel)


class ShapeLikelihood:
    """The profile likelihood of the shape that all the strata share, and what follows from it."""

    def __init__(
        self,
        data: Intervals,
        enters_late: bool,
        designs: Codes | None = None,
        inspected: bool = False,
    ) -> None:
        if np.any(data.upper == 0):
            raise UntestableError(FAILURE_AT_0)
        self._rows = rows = _lay_out(data, designs, inspected)
        if rows.may_fail_at_one_age.all():
            raise UntestableError(
                "no Weibull shape fits best: the data allow every failure to be at one age, which "
                "no unit was seen to outlive"
            )
        self.strata, self.inspected_once = rows.strata, rows.inspected_once
        self._misses_the_young = enters_late and bool(data.entry.any())
        peak, estimates, self._log_rates, self._by_stratum = rows.kernel.find_peak(
            self._misses_the_young
        )
        if peak == PEAK_BELOW_0:
            raise UntestableError(_PEAK_BELOW_0)
        if peak == NO_FINITE_PEAK:
            raise UntestableError("no Weibull shape fits best: the likelihood has no finite peak")
        self.shape, self.standard_error, self.log_likelihood = estimates

    def scales(self) -> Floats:
        return self._rows.scales(self.shape, self._log_rates)

    def sketch(self, unit: float) -> LikelihoodSketch:
        """Tabulate one stratum's likelihood at a few shapes, for the limits of its life.

        Its ages are in this `unit`. docs/methods.md explains the weights.
        """
        relative = self.standard_error / self.shape
        count, reach = 7 if relative < _NEARLY_QUADRATIC else 19, _SKETCHED_ERRORS * relative
        chebyshev_points = np.cos(np.linspace(0, np.pi, count))
        ends = -min(reach * (1 + relative), 6), min(reach, 3)
        logs = math.log(self.shape) + np.interp(chebyshev_points, (-1, 1), ends)
        values, failures, log_rates = np.transpose([*map(self._rows.kernel.at_shape, np.exp(logs))])
        failures = np.maximum(failures, 1e-3)
        # One inspection says so little that the two fitted numbers cost two failures' precision.
        kept = max(1 - 2 / failures[count // 2], 0.5) if self.inspected_once else 1
        weights = kept * (values - self.log_likelihood) - np.log(failures) / 2
        weights += logs / 2 if self._misses_the_young or self.inspected_once else -logs
        rows = np.column_stack([logs, weights, log_rates - logs, np.log(kept * failures)])
        return float(self._rows.oldest[0] * unit), tuple(map(tuple, rows.tolist()))

    def by_stratum(self) -> Floats:
        """Return each stratum's own score for the shape and its information, shape (strata, 2)."""
        return self._by_stratum

    def interval(self, level: float) -> tuple[float, float, float]:
        """The limits, and the two-sided p-value against a shape of 1."""
        if (found := self._rows.kernel.interval(level)) is None:
            raise UntestableError(_PEAK_BELOW_0)
        return found


def shape_of_each_stratum(
    data: Intervals, enters_late: Flags, designs: Codes, level: float
) -> Floats:
    """A row for each stratum: its own shape, the two limits and the p-value. NaN if it has none."""
    found = np.full((len(enters_late), 4), np.nan)
    if len(with_a_failure_at_0 := data.strata[data.upper == 0]):
        data = data.rows(~np.isin(data.strata, with_a_failure_at_0))
    try:
        rows = _lay_out(data, designs, inspected=False)
    except UntestableError:
        return found
    fits = rows.kernel.fit_each(enters_late[rows.strata], level)
    scales = rows.scales(fits[:, 0], fits[:, 4])
    has_fit = (scales > 0) & (scales < math.inf) & ~rows.may_fail_at_one_age
    found[rows.strata[has_fit]] = fits[has_fit, :4]
    return found


def _informative_strata(data: Intervals) -> tuple[Integers, Intervals]:
    """The strata with a failure and some time in service, and their rows in order."""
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
        data = data.rows(order if useful.all() else order[useful[data.strata[order]]])
    return np.flatnonzero(useful), data
