"""Duembgen and Walther's multiscale test: where the failures' shares grow denser or thinner.

docs/methods.md explains it. A range is a pair of ranks, with rank 0 at share 0 and m + 1 at 1.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers

_HALVINGS = 2.0 ** -np.arange(5, 11)
_FRACTIONS = np.concatenate([np.arange(17) / 16, _HALVINGS, 1 - _HALVINGS])
_LEAST_INSIDE = 3
# Beyond this many shares, sizes within a tenth of each other have the same null law.
_OWN_LAW, _LARGEST_LAW = 64, 16384
_REPLICATES, _BLOCK = 10_000, 500
# A trend over all ages is the commonest alternative, so the whole range is favoured.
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
    # Only the shares at these ranks are drawn, and between them the mean of the others, whose
    # law a beta of the same variance stands for.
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
        # No block's own floor, set this much lower, is above that of them all.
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
