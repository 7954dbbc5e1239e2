"""Finds where the failure rate rises and where it falls, and names the shape that this makes.

It applies the multiscale test of Duembgen and Walther (Annals of Statistics 36, 2008) to the
failures' shares of the exposure, which are uniform if the rate is constant. docs/methods.md
explains it. A range is a pair of ranks: with m shares, rank 0 is at share 0 and rank m + 1 at 1.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._data.sources.observations import Observations
from .._statistics.aging_tests.total_time_on_test import TotalTimeOnTest
from .._statistics.clocks import clock_of, describing_clock
from .._statistics.covariate_clock import CovariateClock
from .._statistics.exposure import ExposureNull
from .._types import AgeRanges, Flags, Floats, Integers, Shape, Value
from .._util.pvalues import HARMFUL_SHIFT
from .share_line import ShareLine, pooled_line, share_lines

_HALVINGS = 2.0 ** -np.arange(5, 11)
_FRACTIONS = np.concatenate([np.arange(17) / 16, _HALVINGS, 1 - _HALVINGS])
_LEAST_INSIDE = 3
# Beyond this many shares, sizes within a tenth of each other have the same null law.
_OWN_LAW, _LARGEST_LAW = 64, 16384
_REPLICATES, _BLOCK = 10_000, 500
# A trend over all ages is the commonest alternative, so the whole range is favoured.
# benchmarks/constants.py tries other values of this, of _HEAP_REACH and of the constant after it.
_WHOLE_RANGE_BONUS = 0.2


class Ranges(NamedTuple):
    """`ranks` rises from 0 to m + 1, and a range runs from its `first` to its `last` entry."""

    ranks: Floats
    first: Integers
    last: Integers

    @property
    def inside(self) -> Floats:
        return self.ranks[self.last] - self.ranks[self.first] - 1

    def penalty(self) -> Floats:
        """Short ranges are many, so each must pass a higher bar."""
        fraction = (self.inside + 1) / self.ranks[-1]
        penalty: Floats = np.sqrt(2 * (1 - np.log(fraction))) - _WHOLE_RANGE_BONUS * (fraction == 1)
        return penalty

    def trend(self, shares: Floats, sums: Floats) -> Floats:
        """The sum of the inner shares, each scaled to run from -1 to 1 over its range.

        `shares` holds the share at each of `ranks` along its first axis, and `sums` the total of
        the shares up to that one.
        """
        inside = self.inside.reshape(-1, *[1] * (shares.ndim - 1))
        low, high = shares[self.first], shares[self.last]
        above_low = sums[self.last] - high - sums[self.first] - inside * low
        trend: Floats = 2 * above_low / np.maximum(high - low, 1e-300) - inside
        return trend


def _law_size(m: int) -> int:
    return m if m <= _OWN_LAW else min(round(1.1 ** round(math.log(m, 1.1))), _LARGEST_LAW)


@lru_cache(maxsize=256)
def ranges_for(m: int) -> Ranges:
    size = _law_size(m)
    ranks = np.unique(np.rint(_FRACTIONS * (size + 1)))
    first, last = np.nonzero(ranks - ranks[:, None] > _LEAST_INSIDE)
    # The ranks next to either end stay distinct, as they are in the law.
    stretched = np.maximum(np.rint(ranks * (m + 1) / (size + 1)), np.arange(len(ranks)))
    stretched = np.minimum(stretched, m + 1 - np.arange(len(ranks))[::-1])
    return Ranges(stretched, first.astype(np.int64), last.astype(np.int64))


@lru_cache(maxsize=256)
def _null_exceedances(size: int, level: float) -> tuple[Integers, Integers, Floats, float]:
    """The statistics of uniform samples that pass a floor: replicate, statement, value, floor.

    A statement is a range and a direction: all the rises, then all the falls.
    """
    ranges, rng = ranges_for(size), np.random.default_rng(0)
    gaps = np.diff(ranges.ranks)[:, None]
    # To save time, only the shares at these ranks are drawn. For those in between we draw just
    # their mean, from a beta law with the right variance.
    widths = rng.standard_gamma(gaps, (len(gaps), _REPLICATES))
    spread = np.maximum(3 * (gaps - 1) - 1, 1) / 2
    within = rng.beta(spread, spread, widths.shape)
    shares = np.vstack([np.zeros(_REPLICATES), widths.cumsum(axis=0)])
    blocks = (gaps - 1) * (shares[:-1] + within * widths) + shares[1:]
    sums = np.vstack([np.zeros(_REPLICATES), blocks.cumsum(axis=0)])
    sd, penalty = np.sqrt(ranges.inside / 3)[:, None], ranges.penalty()[:, None]
    maxima, found = np.empty(_REPLICATES), []
    for start in range(0, _REPLICATES, _BLOCK):
        block = slice(start, start + _BLOCK)
        deviates = ranges.trend(shares[:, block], sums[:, block]) / sd
        excess = np.abs(deviates) - penalty
        maxima[block] = excess.max(axis=0)
        # The final floor is not known yet, so keep all that pass a safely lower one.
        low = np.quantile(maxima[block], max(0.9 - 3 * (1 - level), 0))
        which, replicate = np.nonzero(excess >= low)
        statement = which + len(excess) * (deviates[which, replicate] < 0)
        found.append((start + replicate, statement, excess[which, replicate]))
    floor = float(np.quantile(maxima, max(1 - 3 * (1 - level), 0)))
    replicate, statement, value = map(np.concatenate, zip(*found, strict=True))
    return replicate[value >= floor], statement[value >= floor], value[value >= floor], floor


def significant(ranges: Ranges, evidence: Floats, level: float) -> Flags:
    """Which statements hold together at the level, from the deviate for each; shape (2, ranges).

    Statements that are shown true cannot be false alarms, so the bar is then set anew for the rest.
    """
    size = _law_size(round(ranges.ranks[-1]) - 1)
    replicate, statement, value, floor = _null_exceedances(size, level)
    excess = (evidence - ranges.penalty()).ravel()
    shown = np.zeros(len(excess), bool)
    place = math.ceil(level * (_REPLICATES + 1)) - 1
    while True:
        maxima = np.full(_REPLICATES, floor)
        still_open = ~shown[statement]
        np.maximum.at(maxima, replicate[still_open], value[still_open])
        # Beyond the reach of the replicates, Bonferroni's bound sets the bar.
        bonferroni = math.sqrt(2 * math.log(len(excess) / (1 - level))) - ranges.penalty().min()
        passed = excess > (
            np.partition(maxima, place)[place] if place < _REPLICATES - 5 else bonferroni
        )
        if not np.any(passed & ~shown):
            return shown.reshape(2, -1)
        # A range that holds one with a rise has that rise too.
        for direction, found in zip(shown.reshape(2, -1), passed.reshape(2, -1), strict=True):
            direction |= holds(ranges)[:, found].any(axis=1)


def holds(ranges: Ranges) -> Flags:
    """Whether the range of each row holds that of each column."""
    holding: Flags = (ranges.first[:, None] <= ranges.first) & (ranges.last[:, None] >= ranges.last)
    return holding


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
        """Keep only the ranges that overlap one of the other shape's."""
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
    """Return the largest heap in each range or next to it.

    A heap draws failures from both sides.
    """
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
    """Turn ranges of ranks into ranges of age, and join those that meet."""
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
