"""Units counted by age and kind, which is all that matters of rows; and the way back to rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._kernels.bounds import TIE_FACTOR
from ..._kernels.codes import distinct_items
from ..._types import Floats, Integers
from ..checking.columns import Columns
from .life_table import CENSORED_ON_ENTRY, ENTERED, FAILED, FAILED_ON_ENTRY


class CountedAges(NamedTuple):
    """The numbers of units that entered or left at each age, by stratum and by kind."""

    strata: Integers
    kinds: Integers
    ages: Floats
    counts: Floats

    @staticmethod
    def of_one_kind(stratum: int, kind: int, ages: Floats, counts: Floats) -> CountedAges:
        strata, kinds = (np.full(len(ages), each, np.int64) for each in (stratum, kind))
        return CountedAges(strata, kinds, ages, counts)

    def select(self, chosen: Any) -> CountedAges:
        return CountedAges._make(column[chosen] for column in self)

    def on_the_grid(self, moved: Any, step: float) -> CountedAges:
        """Share the units of the `moved` ages between the two nearest steps. Their mean stays."""
        part, below = np.modf(self.ages[moved] / step)
        above = self.select(moved)._replace(ages=(below + 1) * step)
        above = above._replace(counts=np.rint(above.counts * part))
        ages, counts = self.ages.copy(), self.counts.copy()
        ages[moved], counts[moved] = below * step, counts[moved] - above.counts
        both = together([self._replace(ages=ages, counts=counts), above])
        return both.select(both.counts > 0)

    def as_rows(self) -> Columns:
        """Entries are paired with exits in order of age, which keeps who is at risk at each age."""
        exits, entries = self.select(self.kinds < ENTERED), self.select(self.kinds == ENTERED)
        unwatched, entry = self.select(self.kinds > ENTERED), np.zeros(len(exits.ages))
        if len(entries.ages):
            exits, entry = _paired(exits, entries)
        strata, kinds, time, counts = together([exits, unwatched])
        entry = np.append(np.minimum(entry, exits.ages), unwatched.ages)
        failed = (kinds == FAILED) | (kinds == FAILED_ON_ENTRY)
        return Columns(time, failed, counts, entry if entry.any() else None, strata, None)


def together(parts: list[CountedAges]) -> CountedAges:
    return CountedAges._make(map(np.concatenate, zip(*parts, strict=True)))


def _paired(exits: CountedAges, entries: CountedAges) -> tuple[CountedAges, Floats]:
    """The exits, split where their units differ in their entries; and those entries."""
    units = np.bincount(exits.strata, exits.counts)
    new = units - np.bincount(entries.strata, entries.counts, len(units))
    codes = np.arange(len(units), dtype=np.int64)
    entries = together([CountedAges(codes, codes, np.zeros(len(new)), np.maximum(new, 0)), entries])
    exits, entries = (
        each.select(np.lexsort((each.ages, each.strata))) for each in (exits, entries)
    )
    left, entered = np.cumsum(exits.counts), np.cumsum(entries.counts)
    ends = np.sort(np.append(left, entered), kind="stable")
    counts = np.diff(ends, prepend=0)
    ends, counts = ends[counts > 0], counts[counts > 0]
    rows = exits.select(np.searchsorted(left, ends))._replace(counts=counts)
    return rows, entries.ages[np.searchsorted(entered, ends)]


def counted_ages_of(rows: Columns, code: int) -> list[CountedAges]:
    """Count one stratum's checked rows by age, for each kind of entry and exit."""
    time, entry = rows.time, np.zeros(len(rows.time)) if rows.entry is None else rows.entry
    kinds = np.ones(len(time), np.int8) if rows.event is None else rows.event.astype(np.int8)
    is_watched = entry * TIE_FACTOR < time
    kinds[(entry > 0) & ~is_watched] += CENSORED_ON_ENTRY
    found = []
    for kind in range(FAILED_ON_ENTRY + 1):
        chosen = (entry > 0) & is_watched if kind == ENTERED else kinds == kind
        ages = (entry if kind == ENTERED else time).compress(chosen)
        firsts, places = distinct_items(ages)
        counts = np.bincount(places, None if rows.counts is None else rows.counts.compress(chosen))
        found.append(CountedAges.of_one_kind(code, kind, ages[firsts], counts.astype(np.float64)))
    return found


def with_rows_joined(rows: Columns) -> Columns:
    """Checked rows with entries, none of which leaves as it enters, as if every entry at the age
    of a censoring in its stratum continued that unit.
    """
    assert rows.entry is not None and rows.event is not None
    strata = np.zeros(len(rows.time), np.int64) if rows.strata is None else rows.strata
    counts = np.ones(len(rows.time)) if rows.counts is None else rows.counts
    exits = CountedAges(strata, rows.event.astype(np.int64), rows.time, counts)
    entries = CountedAges(strata, strata, rows.entry, -counts).select(rows.entry > 0)
    both = together([exits.select(~rows.event), entries])
    both = both.select(np.lexsort((both.ages, both.strata)))
    firsts = np.flatnonzero(
        np.append(True, (np.diff(both.ages) != 0) | (np.diff(both.strata) != 0))
    )
    net = np.add.reduceat(both.counts, firsts)
    left = both.select(firsts)._replace(kinds=(net < 0) * np.int64(ENTERED), counts=np.abs(net))
    joined = together([exits.select(rows.event), left.select(net != 0)]).as_rows()
    return joined._replace(strata=None) if rows.strata is None else joined


def points_with_moments(
    counts: Floats, means: Floats, variances: Floats, most: Any
) -> tuple[Integers, Floats, Floats]:
    """Replace each group of ages by evenly spaced points with the same count, mean and variance.

    Returns each point's group, place and count. With two points this is Gauss's rule, so the sum
    of a smooth function over the points is that over the ages.
    """
    sizes = np.minimum(counts, most).astype(np.int64)
    group, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    index, each = np.arange(len(group)) - starts[group], (counts / sizes)[group]
    before, after = np.floor(index * each + 0.5), np.floor((index + 1) * each + 0.5)
    units, places = after - before, (before + after - counts[group]) / 2
    spread = np.bincount(group, units * places**2, len(sizes)) / counts
    stretch = np.sqrt(variances / np.maximum(spread, 1e-300)) * (sizes > 1)
    return group, means[group] + places * stretch[group], units
