"""A sample that is known by its life table, with some or all of its strata in bins.

It also estimates how far the bins move z from that of the rows, which is seldom more than 0.005.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._kernels.bins import later_failures, risk_steps, totals_of
from ..._kernels.bounds import TIE_FACTOR
from ..._kernels.grid import sample_failures
from ..._kernels.risk_table import sums_onwards
from ..._types import Flags, Floats, Integers
from ..._util.arrays import order_by_code
from ..checking.columns import Columns, stacked
from ..intervals import Intervals, intervals_of
from ..risk_table import RiskTable, RiskTables
from ..rounding.steps import nearest_multiples
from ..sample import AnySample, Sample
from .counted_ages import CountedAges, points_with_moments
from .life_table import (
    COUNT,
    END,
    FAILED,
    FAILED_ON_ENTRY,
    KIND,
    KINDS,
    START,
    STRATUM,
    LifeTable,
    moments_in,
)

# Bins stand for rows that are at hand only if their error is below this.
HARMLESS_BINNING_ERROR = 0.01
# Near the ends of the exposure, where bins matter, no test's weight varies by more than this many
# times the log of a share, in variance. benchmarks/constants.py measures it.
_MOST_SENSITIVE = 2.5
# With fewer failures, their spread says little about how much of a bin is in use.
_FAILURES_FOR_A_SPREAD = 20


class BinningError(NamedTuple):
    """The root-mean-square gap: for all the strata together, and for each of them alone."""

    in_all: float
    by_stratum: Floats


def binning_error(tables: RiskTables, spread: Floats, failures_by_stratum: Floats) -> BinningError:
    """`spread` is the variance of each bin's failures, as a share of that of evenly spread ones.

    A line misses the curve of a weight like log u by (width / u)^4 / 720 in variance. If a bin's
    ages fill only a part of it, the line has too little slope there. And where units come and go
    within a bin, it hides who was at risk beside each failure, which biases each stratum.
    """
    assert tables.lean is not None
    steps = tables.steps
    shares = tables.shares_of(steps.exposure)
    left = sums_onwards(shares, tables.bounds) - shares / 2
    bins = np.flatnonzero((steps.failures > 0) & ~np.isnan(tables.lean))
    share, left, failures = shares[bins], left[bins], steps.failures[bins]
    bend = (share / np.maximum(np.minimum(left, 1 - left), 1e-15)) ** 2
    unused = np.maximum(1 - np.sqrt(spread[bins]), 0) * (failures > _FAILURES_FOR_A_SPREAD)
    watched, widths = steps.at_risk[bins], steps.age[bins] - steps.age[bins - 1]
    are_brief = 4 * steps.exposure[bins] < watched * widths
    strata, count = tables.by_step(tables.strata)[bins], len(failures_by_stratum)
    variances, biases = (
        _MOST_SENSITIVE * np.bincount(strata, failures * each, count)
        for each in (bend**2 / 720 + (share * unused) ** 2, share / watched * are_brief)
    )
    in_all = math.sqrt((variances.sum() + biases.sum() ** 2) / max(failures_by_stratum.sum(), 1))
    return BinningError(
        in_all, np.sqrt((variances + biases**2) / np.maximum(failures_by_stratum, 1))
    )


# Ages beyond these are divided by a power of two, so that their squares stay finite.
_PLAIN_AGES = 1e-70, 1e70
# With fewer probed failures than this, the search for a grid also uses bins that hold one age.
_LEAST_PROBED = 64


class BinnedSample(AnySample):
    def __init__(self, table: LifeTable) -> None:
        assert table.recording is not None
        self._table, self.time_unit = table, table.recording.time_unit
        self.has_strata = table.recording.stratified
        self.labels = tuple(table.labels) if self.has_strata else ()
        self._binned = np.flatnonzero(np.diff(table.bin_bounds)).astype(np.int64)
        self._origin, unit = table.origin_and_unit
        longest = (
            table.bins[table.bin_bounds[self._binned + 1] - 1, END].max() - self._origin
        ) * unit
        listed, self._listed = table.listed, None
        longest = float(longest if listed is None else max(longest, listed.time.max()))
        is_plain = _PLAIN_AGES[0] < longest < _PLAIN_AGES[1] or longest == 0
        self.magnitude = 1.0 if is_plain else 2.0 ** max(math.frexp(longest)[1] - 1, -1000)
        self.longest, self._unit = longest / self.magnitude, unit / self.magnitude
        totals = totals_of(table.bins, len(table.labels), self._origin, self._unit)
        units, failures, late, times, exposure = totals
        if listed is not None:
            self._listed = self._sample_of(listed.in_units_of(self.magnitude))
            for total, more in zip(
                (units, failures, exposure, times),
                (*self._listed.totals_by_stratum(), self._listed.times_by_stratum()),
                strict=True,
            ):
                total += more
        self._totals, self._times = [units, failures, np.maximum(exposure, 0)], times
        self.n, self.n_events = int(units.sum()), int(failures.sum())
        self.n_given, self.censored = self.n, self.n_events < self.n
        self.total, self.exposure = float(times.sum()), float(self._totals[2].sum())
        self.has_late_entry = bool(late.any() or (self._listed and self._listed.has_late_entry))
        self.rows = 2 * len(table.bins) + (self._listed.rows if self._listed else 0)

    def _sample_of(self, columns: Columns) -> Sample:
        time, event, counts, entry, strata = columns[:5]
        return Sample(
            time,
            event,
            counts,
            entry=entry if entry is not None and entry.any() else None,
            strata=np.asarray(strata, np.int64) if self.has_strata else None,
            labels=self.labels,
            time_unit=self.time_unit,
            magnitude=self.magnitude,
        )

    def totals_by_stratum(self) -> list[Floats]:
        return self._totals

    def times_by_stratum(self) -> Floats:
        times: Floats = self._times
        return times

    @property
    def failures_at_0(self) -> int:
        bins = self._table.bins
        at_0 = bins[(bins[:, END] == 0) & (bins[:, KIND] == FAILED), COUNT]
        return int(at_0.sum()) + (self._listed.failures_at_0 if self._listed else 0)

    @property
    def youngest_entry(self) -> float:
        steps = self.risk_tables.steps
        return 0.0 if steps.at_risk[0] else float(steps.age[0])

    @cached_property
    def _steps(self) -> tuple[RiskTables, Floats, Floats, Floats]:
        """Return the binned strata's risk tables, for unrounded times, and three columns more.

        For each step, these are the centre of its exposure, the mean age of its failures and their
        spread.
        """
        table = self._table
        bounds = np.append(table.bin_bounds[self._binned], len(table.bins))
        columns, bounds, late = risk_steps(table.bins, bounds, self._unit, self._are_tied)
        watched = np.diff(bounds) > 0
        bounds, strata = np.unique(bounds), self._binned[watched]
        binned = np.ones(len(strata), bool)
        steps, (lean, centre, failure_age, spread) = RiskTable(*columns[:5]), columns[5:]
        return (
            RiskTables(steps, bounds, strata, late[watched], is_binned=binned, lean=lean),
            centre,
            failure_age,
            spread,
        )

    @property
    def centres_of_bins(self) -> Floats:
        """Return the centre of each binned step's exposure, as a share of the bin's width."""
        tables, centre, _, _ = self._steps
        assert tables.lean is not None
        starts = np.append(0, tables.steps.age[:-1])
        starts[tables.bounds[:-1]] = 0
        bins = np.flatnonzero(~np.isnan(tables.lean))
        shares: Floats = (centre - starts)[bins] / (tables.steps.age - starts)[bins]
        return shares

    @cached_property
    def _are_tied(self) -> bool:
        ages = np.sort(self._table.probe.ages[:: 1 + len(self._table.probe.ages) // 4096])
        return bool(2 * np.count_nonzero(np.diff(ages)) < len(ages) - 1)

    @cached_property
    def risk_tables(self) -> RiskTables:
        binned = self._steps[0]
        return self._listed.risk_tables.with_binned(binned) if self._listed else binned

    def risk_table(self, scale: float | None = None) -> RiskTable:
        """Return one stratum's table for a survival curve.

        Each bin is given the number at risk that makes the curve drop by the right amount.
        """
        tables = self.risk_tables
        assert tables.lean is not None
        age, at_risk, failures, censored, exposure = tables.steps
        is_a_bin = ~np.isnan(tables.lean) & (at_risk > failures + censored + 0.5)
        mean_at_risk = exposure / np.maximum(np.diff(age, prepend=0), 1e-300)
        at_risk = np.where(is_a_bin, np.maximum(mean_at_risk + failures / 2, failures + 1), at_risk)
        censored = np.where(is_a_bin, np.clip(censored, 0, at_risk - failures - 0.5), censored)
        kept, factor = np.flatnonzero(failures + censored), self.magnitude / (scale or self.scale)
        exposure = np.diff(np.cumsum(exposure)[kept], prepend=0) * factor
        return RiskTable(
            age[kept] * factor, at_risk[kept], failures[kept], censored[kept], exposure
        )

    def intervals(self) -> Intervals:
        """Return the table as rows for the Weibull fit.

        Each step's exposure becomes a stretch of service with the same centre. Its failures are
        separate rows.
        """
        tables, centre, failure_age, _ = self._steps
        assert tables.lean is not None
        age, at_risk, failures, censored, exposure = tables.steps
        start = np.append(0, age[:-1])
        start[tables.bounds[:-1]] = 0
        # The variance is that of exposure which changes along a line.
        half, off = (age - start) / 2, np.abs(centre - (start + age) / 2)
        reach = np.maximum(np.sqrt(np.maximum(half**2 - 3 * off**2, 0)), half - off)
        is_exact = np.isnan(tables.lean)
        first, last = np.where(is_exact, [start, age], [centre - reach, centre + reach])
        served, failed = np.flatnonzero((exposure > 0) & (first < last)), np.flatnonzero(failures)
        units = exposure[served] / (last - first)[served]
        fates = later_failures(at_risk, failures, censored, failure_age, tables.bounds)
        # A bin's exposure comes after about half of what happens in it.
        fates[:, :-1] += np.where(is_exact[:-1], 0, np.diff(fates) / 2)
        strata, at_failure = tables.by_step(tables.strata), failure_age[failed]
        parts = [
            Intervals(
                first[served],
                last[served],
                np.full(len(served), np.inf),
                units,
                strata[served],
                *(fates[:, served] * units),
            ),
            Intervals(at_failure, at_failure, at_failure, failures[failed], strata[failed]),
        ]
        return Intervals.stacked(parts + ([intervals_of(self._listed)] if self._listed else []))

    @cached_property
    def as_rows(self) -> Sample:
        return self._with_listed(self._gauss_points()[0])

    def rows_on_grid(self, resolution: float) -> tuple[Sample, float]:
        """The units counted by step, and about how far it can move z that some steps share a bin.

        Rounded times that share a bin are moved to the steps beside its two points.
        """
        step = resolution / self.magnitude
        points, widths = self._gauss_points()
        nearest, off_grid = nearest_multiples(points.ages / step)
        is_pooled = widths > step * TIE_FACTOR
        lanes = points.strata * len(KINDS) + points.kinds
        is_exact = np.bincount(lanes, off_grid & ~is_pooled)[lanes] > 0
        points.ages[:] = np.where(off_grid | (widths > 0), points.ages, nearest * step)
        failed = (points.kinds == FAILED) | (points.kinds == FAILED_ON_ENTRY)
        is_moved = (is_pooled & ~is_exact) | (failed & off_grid)
        rows = self._with_listed(points.on_the_grid(is_moved, step))
        if not is_pooled.any():
            return rows, 0.0
        # Putting a bin's units at one point moves their shares by about the square of the share
        # that they hold. It can also put their entries after their exits, which changes the
        # exposure.
        tied = points.select(is_pooled & failed)
        moved = tied.counts @ (tied.counts / self._totals[1][tied.strata]) ** 2
        added = abs(rows.exposure / self.exposure - 1) * self.n_events
        return rows, float(moved + added) / math.sqrt(self.n_events / 12)

    def _gauss_points(self) -> tuple[CountedAges, Floats]:
        """Two points for each bin, and one for a single age; and their bins' widths, or else 0."""
        bins = self._table.bins.T
        mean, variance = moments_in(self._table.bins)
        widths, is_wide = (bins[END] - bins[START]) * self._unit, variance > 0
        own, places, counts = points_with_moments(bins[COUNT], mean, variance, 1 + is_wide)
        ages = np.maximum((bins[START, own] - self._origin) * self._unit + places * widths[own], 0)
        strata, kinds = (bins[column, own].astype(np.int64) for column in (STRATUM, KIND))
        return CountedAges(strata, kinds, ages, counts), (widths * is_wide)[own]

    def _with_listed(self, points: CountedAges) -> Sample:
        listed = self._table.listed
        parts = [points.as_rows()] + (
            [] if listed is None else [listed.in_units_of(self.magnitude)]
        )
        return self._sample_of(stacked(parts))

    @cached_property
    def recorded_failures(self) -> Sample:
        table, listed = self._table, self._listed
        ages, counts = table.probe.ages / self.magnitude, table.probe.counts
        if listed is not None:
            rows = sample_failures(listed.event, listed.rows, table.probe.stride)
            ages = np.append(ages, listed.time[rows])
            counts = np.append(
                counts, np.ones(len(rows)) if listed.counts is None else listed.counts[rows]
            )
        if len(ages) < _LEAST_PROBED:  # the bins that hold one age make up for a small probe
            single = table.single_ages(FAILED) / self.magnitude
            ages, counts = np.append(ages, single), np.append(counts, np.ones(len(single)))
        return Sample(ages, None, counts if np.any(counts > 1) else None, magnitude=self.magnitude)

    @cached_property
    def probed_failures(self) -> tuple[Floats, Floats, Integers]:
        """The probe's ages and counts, and where those of each risk table start among them."""
        probe, strata = self._table.probe, self.risk_tables.strata
        probe = probe.select(order_by_code(probe.strata))
        bounds = np.append(np.searchsorted(probe.strata, strata), len(probe.ages)).astype(np.int64)
        return probe.ages / self.magnitude, probe.counts, bounds

    @cached_property
    def binning_error(self) -> BinningError:
        tables, _, _, spread = self._steps
        return binning_error(tables, spread, self._totals[1])

    @property
    def may_be_progressive(self) -> Flags:
        """Flag the binned strata that may have been censored only at several failures."""
        tables = self._steps[0]
        steps = tables.steps
        any_lost = (steps.censored != 0) * 1.0
        before_the_end = tables.by_stratum(any_lost) > any_lost[tables.bounds[1:] - 1]
        between = tables.by_stratum(any_lost * (steps.failures == 0)) > 0
        found: Flags = before_the_end & ~between & (not self._are_tied)
        return found
