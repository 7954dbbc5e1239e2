"""Where the failure rate is shown to rise and to fall, and the shape that this makes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._data.sources.observations import Observations
from .._statistics.aging_tests.total_time_on_test import TotalTimeOnTest
from .._statistics.clocks import clock_of, describing_clock
from .._statistics.covariate_clock import CovariateClock
from .._statistics.exposure import ExposureNull
from .._types import AgeRanges, Flags, Floats, Shape, Value
from .._util.pvalues import HARMFUL_SHIFT
from .multiscale import Ranges, holds, ranges_for, significant
from .share_line import ShareLine, pooled_line, share_lines

DEFAULT_TOLERANCE = 0.1
# A heap can move a range's trend by about this many times its size.
_HEAP_REACH = 1.5
# Censoring that moves the overall trend further, as over many strata, distorts its parts too.
_GREATEST_CORRECTED_BIAS = 0.6


class RateShape(NamedTuple):
    """`rising` and `falling` hold the ranges as shares of the failures, which strata have too."""

    shape: Shape = "undetermined"
    rises: AgeRanges = ()
    falls: AgeRanges = ()
    rising: AgeRanges = ()
    falling: AgeRanges = ()

    def confirmed_by(self, other: RateShape) -> RateShape:
        """Only the ranges that overlap one of the other's."""
        rises, falls, rising, falling = (
            tuple(x for x in mine if any(x[0] < end and start < x[1] for start, end in theirs))
            for mine, theirs in zip(self[1:], other[1:], strict=True)
        )
        rising, falling = (
            rising * bool(rises or not self.rises),
            falling * bool(falls or not self.falls),
        )
        return RateShape(
            _shape_of(rising, falling), rises * bool(rising), falls * bool(falling), rising, falling
        )


def find_shape(
    data: Observations, level: float, tolerance: float, strata: Flags | None = None
) -> RateShape:
    """`strata` picks some of the risk tables, by a flag for each."""
    lines = share_lines(data) if strata is None else [pooled_line(describing_clock(data), strata)]
    m = round(float(lines[0].count.sum())) if lines else 0
    if m < 3:
        return RateShape()
    ranges, null = ranges_for(m), bias_of_the_trend(data)
    widening = widening_by_covariates(data, ranges)
    by_line = np.array([_evidence(line, ranges, null, tolerance, widening) for line in lines])
    evidence: Floats = by_line.min(axis=0)
    ranks = [_smallest(ranges, shown) for shown in significant(ranges, evidence, level)]
    rising, falling = (tuple((first / m, last / m) for first, last in each) for each in ranks)
    rises, falls = (_as_ages(each, lines[0]) * (not data.sample.has_strata) for each in ranks)
    return RateShape(_shape_of(rising, falling), rises, falls, rising, falling)


def bias_of_the_trend(data: Observations) -> ExposureNull:
    return clock_of(data).null(TotalTimeOnTest().hazard_weight())


def _evidence(
    line: ShareLine, ranges: Ranges, null: ExposureNull, tolerance: float, widening: Value
) -> Floats:
    """The normal deviates for a rise and for a fall in each range, shape (2, ranges)."""
    sd = np.sqrt(ranges.inside / 3) * widening
    fraction = (ranges.inside + 1) / ranges.ranks[-1]
    trend = ranges.trend(*line.at(ranges.ranks)) - null.mean * fraction**1.5 * sd
    either_way = np.array([trend, -trend]) - _HEAP_REACH * _largest_heap(line, ranges)
    either_way -= max(null.bias_bound - HARMFUL_SHIFT, 0) * fraction**1.5 * sd
    # A straight line through the range changes the rate by 6 trend / inside of its mean.
    counts = 6 * either_way > tolerance * ranges.inside
    if max(abs(null.mean), null.bias_bound) > _GREATEST_CORRECTED_BIAS:
        counts &= fraction == 1
    return np.where(counts, either_way / sd, -np.inf)


def widening_by_covariates(data: Observations, ranges: Ranges) -> Floats:
    """How much the error of the coefficients adds to the sd of each range's trend.

    It tilts the rate wherever the mean covariates of the units at risk change with age.
    """
    if not isinstance(clock := describing_clock(data), CovariateClock):
        return np.ones(len(ranges.first))
    fit = clock.fit
    sums, grid = fit.sums, fit.ranges
    left = grid.sum_onwards(grid.shares_of(sums.expected))
    failed = np.flatnonzero((sums.failures > 0) & (sums.expected > 0))
    failed = failed[np.argsort(-left[failed], kind="stable")]
    means = fit.drift[failed]
    counts = sums.failures[failed] * ranges.ranks[-1] / sums.failures[failed].sum()
    ranks = np.append(0, np.cumsum(counts))
    level, moment = (
        np.array(
            [np.interp(ranges.ranks, ranks, np.append(0, np.cumsum(x * by))) for x in means.T]
        ).reshape(-1, len(ranges.ranks))
        for by in (counts, counts * (ranks[1:] - counts / 2))
    )
    low, high = ranges.ranks[ranges.first], ranges.ranks[ranges.last]
    level, moment = (x[:, ranges.last] - x[:, ranges.first] for x in (level, moment))
    tilt = (2 * moment - (low + high) * level) / (high - low)
    variance = np.sum(tilt * (fit.covariance @ tilt), axis=0)
    widening: Floats = np.sqrt(1 + variance / (ranges.inside / 3))
    return widening


def _largest_heap(line: ShareLine, ranges: Ranges) -> Floats:
    """In each range or next to it, since a heap draws its failures from both sides."""
    heaps = np.flatnonzero(line.heaped)
    if len(heaps) == 0:
        return np.zeros(len(ranges.first))
    place = np.searchsorted(heaps, line.groups_at(ranges.ranks))
    sizes = line.heaped[heaps]
    bounds = zip(np.maximum(place[ranges.first] - 1, 0), place[ranges.last] + 1, strict=True)
    return np.array([sizes[first:stop].max() for first, stop in bounds])


def _smallest(ranges: Ranges, shown: Flags) -> list[tuple[float, float]]:
    """The ranks of the shown ranges that hold no other, in order."""
    chosen = shown & (holds(ranges)[:, shown].sum(axis=1) == 1) if shown.any() else shown
    ends = ranges.ranks[ranges.first[chosen]], ranges.ranks[ranges.last[chosen]]
    return list(zip(*(end.tolist() for end in ends), strict=True))


def _shape_of(rising: AgeRanges, falling: AgeRanges) -> Shape:
    if not (rising and falling):
        return "rising" if rising else "falling" if falling else "undetermined"
    for outer, inner in ((rising, falling), (falling, rising)):
        if any(outer[0][1] <= first and last <= outer[-1][0] for first, last in inner):
            return "irregular"
    return "bathtub" if np.mean(falling) < np.mean(rising) else "hump"


def _as_ages(found: list[tuple[float, float]], line: ShareLine) -> AgeRanges:
    """With ranges that meet joined into one."""
    ages: list[tuple[float, float]] = []
    ends = np.cumsum(line.count)
    for ranks in found:
        first, last = line.groups_at(np.array(ranks))
        # A range that starts among tied failures starts where they were spread from.
        whole = ranks[0] == ends[first] and not line.lag
        start = float(line.age[first] if whole else line.age_before[first])
        if ages and start <= ages[-1][1]:
            start = ages.pop()[0]
        ages.append((start, float(line.age[last])))
    return tuple(ages)
