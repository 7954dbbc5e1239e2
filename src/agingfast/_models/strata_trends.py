"""Which strata rise or fall on their own, and whether one shape could explain both.

docs/methods.md explains the steps.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .._data.sources.observations import Observations, once_per_sample
from .._kernels.sum_law import score_of_tail
from .._kernels.tails import normal_pvalues
from .._statistics.aging_tests.total_time_on_test import TotalTimeOnTest
from .._statistics.clocks import describing_clock
from .._statistics.exposure import strata_of
from .._statistics.rounded_exposure import RoundedExposureClock
from .._types import Floats, Integers, Value
from .._util.pvalues import by_holm
from .shape import ranges_for, widening_by_covariates

# This many of the clearest rising strata are compared with as many of the clearest falling ones.
_COMPARED = 6
# A stratum is well watched from the age at which _ENOUGH_AT_RISK of its peak number are at risk,
# until _MOST_FAILURES of its failures have happened.
_ENOUGH_AT_RISK, _MOST_FAILURES = 0.1, 0.9
# It counts as watched from new if that begins below this share of its median age of failure.
_YOUNG = 0.25
# Common ages that hold less than this share of a stratum's failures are too few to compare it by.
_LEAST_OVERLAP = 0.1


def directions_of_strata(data: Observations, alpha: float, tolerance: float) -> Integers:
    """Return each risk table's direction.

    It is 1 if the rate is shown to rise by over `tolerance`, -1 if to fall, and else 0.
    """
    terms, zscores = trends_of_strata(data)
    zscores = zscores / widening_by_covariates(data, ranges_for(max(int(terms.sum()), 3))).max()
    pvalues = by_holm(np.where(terms > 0, normal_pvalues(zscores, "two-sided"), np.nan))
    # A straight line through the exposure changes the rate by z sqrt(12 / terms) of its mean.
    is_shown = (pvalues <= alpha) & (12 * zscores**2 > tolerance**2 * terms)
    return np.asarray(np.sign(zscores) * is_shown, np.int64)


@once_per_sample
def trends_of_strata(data: Observations) -> tuple[Floats, Floats]:
    """Each risk table's terms, and its z in the exposure form of `total_time_on_test`."""
    clock = describing_clock(data)
    kernel = TotalTimeOnTest().hazard_weight().exposure_kernel()
    terms, values, means, _ = strata_of(clock.tables, clock.table).test_each(kernel)
    if not isinstance(clock, RoundedExposureClock):
        return terms, values - means
    rounded_terms, zscores = np.zeros((2, len(data.sample.labels)))
    rounded_terms[clock.strata], zscores[clock.strata] = clock.trends()
    codes = clock.tables.strata
    return rounded_terms[codes], zscores[codes] - means


class _HazardCurve(NamedTuple):
    """Nelson and Aalen's estimate for one stratum, joined by lines, while it is well watched.

    All four rise: the age, the cumulative hazard, its variance, and the failures so far.
    """

    age: Floats
    hazard: Floats
    variance: Floats
    failures: Floats

    def at(self, ages: Value) -> "_HazardCurve":
        return _HazardCurve._make(np.interp(ages, self.age, column) for column in self)

    @property
    def starts_young(self) -> bool:
        median = np.interp(self.failures[-1] / 2, self.failures, self.age)
        return bool(self.age[0] <= _YOUNG * median)


def strata_differ_in_shape(
    data: Observations, directions: Integers, alpha: float, tolerance: float
) -> bool:
    """Whether a rising stratum and a falling one are shown not to be parts of one curve.

    A bathtub falls in a stratum that is watched young, and rises in one that is watched old. So the
    two must go opposite ways at the same ages, and also where the same share of each has failed.
    """
    order = np.argsort(-np.abs(trends_of_strata(data)[1]))
    rising, falling = (
        [_hazard_curve(data, table) for table in order[directions[order] == way][:_COMPARED]]
        for way in (1, -1)
    )
    # The clearest were picked from all the strata, so the level is shared among those.
    least_z = score_of_tail(alpha / (2 * (len(order) - 1)))
    return any(_cannot_share_a_curve(x, least_z, tolerance) for x in product(rising, falling))


def _hazard_curve(data: Observations, table: int) -> _HazardCurve:
    clock = describing_clock(data)
    chosen = slice(*clock.bounds[table : table + 2])
    age, at_risk, failures, _, exposure = (column[chosen] for column in clock.tables.steps)
    first = int(np.argmax(at_risk >= _ENOUGH_AT_RISK * at_risk.max()))
    start = max(age[first] - exposure[first] / at_risk[first], 0)
    # With covariates, the clock counts each unit by its rate.
    by_rate = clock.table.exposure[chosen] * exposure.sum() / clock.table.exposure[chosen].sum()
    mean_rate = np.divide(by_rate, exposure, out=np.ones(len(age)), where=by_rate * exposure > 0)
    steps = first + np.flatnonzero(failures[first:])
    jumps = 1 / (at_risk * mean_rate)[steps]
    sums = np.cumsum(failures[steps] * [jumps, jumps**2, jumps**0], axis=1)
    kept = 1 + np.searchsorted(sums[2], _MOST_FAILURES * failures[steps].sum())
    return _HazardCurve(np.append(start, age[steps][:kept]), *np.insert(sums[:, :kept], 0, 0, 1))


def _cannot_share_a_curve(pair: Sequence[_HazardCurve], least_z: float, tolerance: float) -> bool:
    common = max(each.age[0] for each in pair), min(each.age[-1] for each in pair)
    if all(each.starts_young for each in pair):
        if not _go_opposite_ways(pair, _same_stage_of_life(pair), least_z, tolerance):
            return False
        overlap = min(np.diff(each.at(common).failures)[0] / each.failures[-1] for each in pair)
        if overlap < _LEAST_OVERLAP:  # their scales are too far apart to compare them by age
            return True
    return _go_opposite_ways(pair, [common, common], least_z, tolerance)


def _same_stage_of_life(pair: Sequence[_HazardCurve]) -> list[Value]:
    """A range of ages for each. One is a multiple of the other, and both hold the same hazard."""
    starts = np.array([each.age[0] for each in pair])
    for _ in range(3):
        before = [each.at(start).hazard for each, start in zip(pair, starts, strict=True)]
        more = min(each.hazard[-1] - so_far for each, so_far in zip(pair, before, strict=True))
        ends = np.array(
            [np.interp(y + more, x.hazard, x.age) for x, y in zip(pair, before, strict=True)]
        )
        starts = ends * np.max(starts / np.maximum(ends, 1e-300))
    return list(zip(starts, ends, strict=True))


def _go_opposite_ways(
    pair: Sequence[_HazardCurve], ranges: Sequence[Value], least_z: float, tolerance: float
) -> bool:
    """Whether the first rises over its range of ages, and the second falls over its own.

    Both ranges are cut at one fraction of their length, near a third of their failures.
    """
    if any(first >= last for first, last in ranges):
        return False
    cut = 0.0
    for each, ages in zip(pair, ranges, strict=True):
        third = np.interp(1 / 3, [0, 1], each.at(ages).failures)
        cut += np.interp(np.interp(third, each.failures, each.age), ages, [0, 1]) / 2
    parts = [x.at(np.interp([0, cut, 1], [0, 1], y)) for x, y in zip(pair, ranges, strict=True)]
    widths, hazards, variances, _ = np.diff(np.array(parts)).transpose(1, 0, 2)
    if not np.all((widths > 0) & (hazards > 0) & (variances > 0)):
        return False
    # Half a failure more keeps the logarithm nearly unbiased.
    failures = hazards**2 / variances
    rise, fall = np.diff(np.log(hazards / widths * (1 + 0.5 / failures)))[:, 0]
    error = math.sqrt(np.sum(1 / (failures + 0.5)))
    return bool(rise > 0 > fall and rise - fall > max(least_z * error, math.log1p(tolerance)))
