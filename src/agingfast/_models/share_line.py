"""The failures in order along the exposure clock, with ties spread and heaps marked."""

from typing import NamedTuple

import numpy as np

from .._data.risk_table import RiskTable
from .._data.sources.observations import Observations, once_per_sample
from .._kernels.risk_table import sums_onwards
from .._statistics.clocks import describing_clock
from .._statistics.exposure import ExposureClock
from .._statistics.rounded_exposure import RoundedExposureClock
from .._types import Flags, Floats

_NEIGHBOURS = 3


class ShareLine(NamedTuple):
    """Groups of failures, each spread evenly over a stretch of the exposure.

    Attributes
    ----------
    start, end
        The stretch, as shares of the exposure.
    lag
        0 if a group's last failure is at its end, and a half if the group is centred in it.
    age_before, age
        The ages at the two ends, with one entry more for the end of all exposure.
    heaped
        The failures in each group beyond what its neighbours' rate can explain.
    """

    start: Floats
    end: Floats
    count: Floats  # type: ignore[assignment]
    lag: float
    age_before: Floats
    age: Floats
    heaped: Floats

    def groups_at(self, ranks: Floats) -> np.ndarray:
        """The group of each rank; that of the last one, m + 1, is past the end."""
        return np.searchsorted(np.cumsum(self.count), ranks)

    def at(self, ranks: Floats) -> tuple[Floats, Floats]:
        """The share at each rank from 0 to m + 1, and the sum of the shares up to it."""
        group = np.minimum(self.groups_at(ranks[1:-1]), len(self.count) - 1)
        gap = (self.end - self.start) / self.count
        totals = np.cumsum(self.count * (self.start + gap * ((self.count + 1) / 2 - self.lag)))
        taken = ranks[1:-1] - (np.cumsum(self.count) - self.count)[group]
        start, gap = self.start[group], gap[group]
        sums = np.append(0, totals)[group] + taken * (start + gap * ((taken + 1) / 2 - self.lag))
        shares = start + gap * (taken - self.lag)
        return np.concatenate([[0], shares, [1]]), np.concatenate([[0], sums, [totals[-1] + 1]])


@once_per_sample
def share_lines(data: Observations) -> list[ShareLine]:
    """Lay the failures along their shares of the exposure.

    There are several lines if the censoring times may or may not have been rounded, one for each
    case.
    """
    clock, sample = describing_clock(data), data.sample
    if sample.has_strata:
        return [pooled_line(clock)]
    if isinstance(clock, RoundedExposureClock) and data.grid is not None:
        return _of_cells(clock, data.grid.resolution)
    table, lean = clock.table, clock.tables.lean
    ages = np.append(data.midpoints.youngest_entry, table.age) * sample.magnitude
    if lean is not None:
        return [_of_bins(table, ~np.isnan(lean), ages)]
    return [_of_points(np.cumsum(table.exposure), table.failures, ages)]


def _of_points(used: Floats, failures: Floats, ages: Floats) -> ShareLine:
    """`used` is the exposure up to each step, and `ages` starts with that of its beginning."""
    # Failures before any exposure may have been rounded to 0, and can be spread over nothing.
    steps = np.flatnonzero((failures > 0) & (used > 0))
    end, count, age = used[steps] / used[-1], failures[steps], ages[steps + 1]
    if len(steps) and end[-1] == 1:  # the failure that ends the exposure is rank m + 1
        previous = end[-2] if len(steps) > 1 else 0
        end[-1] -= (1 - previous) / count[-1]
        count[-1] -= 1
        end, count, age = (column[count > 0] for column in (end, count, age))
    start = np.append(0, end)[:-1]
    before, age = np.append(ages[0], age), np.append(age, ages[-1])
    return ShareLine(start, end, count, 0.0, before, age, _heaped(end - start, count))


def _of_bins(table: RiskTable, is_a_bin: Flags, ages: Floats) -> ShareLine:
    """A bin's failures are spread over its own exposure, and tied ones as in `_of_points`."""
    used = np.cumsum(table.exposure)
    line = _of_points(used, table.failures, ages)
    steps = np.flatnonzero((table.failures > 0) & (used > 0))[: len(line.count)]
    own_start = np.minimum((used - table.exposure)[steps] / used[-1], line.end)
    start = np.where(is_a_bin[steps], own_start, np.where(line.count > 1, line.start, line.end))
    return line._replace(start=np.maximum(start, line.start), lag=0.5)


def _of_cells(clock: RoundedExposureClock, step: float) -> list[ShareLine]:
    if len(clock.age) == 0:
        return []
    failed, lines = clock.failures > 0, []
    age = np.append(clock.age[failed], clock.age[-1]) * step
    before = np.maximum(age - step, 0)
    before[0] = max(clock.age[0] - clock.repeats[0], 0) * step
    heaped = _heaped(clock.expected, clock.failures)[failed]
    shift = clock.cells.shift_if_exact
    for expected in [clock.expected] if shift is None else [clock.expected, clock.expected + shift]:
        edges = np.append(0, np.cumsum(np.maximum(expected, 0)))
        start, end = edges[:-1][failed] / edges[-1], edges[1:][failed] / edges[-1]
        lines.append(ShareLine(start, end, clock.failures[failed], 0.5, before, age, heaped))
    return lines


def pooled_line(clock: ExposureClock, kept: Flags | None = None) -> ShareLine:
    """The strata's shares together. They have no common age, so shares stand for ages.

    `kept` has a flag for each risk table, and leaves the others out.
    """
    tables = clock.tables
    if isinstance(clock, RoundedExposureClock):
        table = np.searchsorted(tables.strata, clock.strata)[clock.stratum]
        failures, left = clock.failures, clock.left_before
        widths, is_a_range = left - clock.left_after, np.ones(len(left), bool)
    else:
        table, failures = tables.by_step(np.arange(len(tables.strata))), clock.table.failures
        widths = tables.shares_of(clock.table.exposure)
        left = sums_onwards(widths, tables.bounds)
        is_a_range = np.zeros(len(left), bool) if tables.lean is None else ~np.isnan(tables.lean)
    failures = failures if kept is None else failures * kept[table]
    shares, counts = _spread(failures, left, widths, is_a_range)
    distinct, place = np.unique(shares[shares > 0], return_inverse=True)
    count = np.asarray(np.bincount(place, counts[shares > 0], len(distinct)), np.float64)
    end, count = distinct[count > 0], count[count > 0]
    # Ranks are whole numbers, and the narrowest ranges magnify any gap between them and the counts.
    count *= round(count.sum()) / max(count.sum(), 1e-300)
    edges = np.append(0, end)
    heaped = _heaped(np.diff(edges), count)
    return ShareLine(edges[:-1], end, count, 0.0, edges, np.append(end, 1), heaped)


def _spread(
    failures: Floats, left: Floats, widths: Floats, is_a_range: Flags
) -> tuple[Floats, Floats]:
    """Shares, and the failures up to each since the one before.

    Each step starts with the share `left` of its stratum's exposure still to come. Its failures are
    at its end, or spread over it if it is a bin or a cell of rounded times.
    """
    counted = (failures > 0) & (left > 0)
    # So narrow a range is as good as a point, and its density would swamp the others' digits.
    is_spread = counted & is_a_range & (widths > 1e-7)
    points = np.flatnonzero(counted & ~is_spread & (left > widths))
    ranges = np.flatnonzero(is_spread)
    density, ends = failures[ranges] / widths[ranges], np.clip(1 - left + widths, 0, 1)
    if len(ranges) == 0:
        return ends[points], failures[points]
    edges = np.concatenate([ends[points], np.maximum(1 - left[ranges], 0), ends[ranges]])
    order = np.argsort(edges)
    edges = edges[order]
    densities = np.cumsum(np.concatenate([np.zeros(len(points)), density, -density])[order])
    counts = np.append(failures[points], np.zeros(2 * len(ranges)))[order]
    counts[1:] += np.maximum(densities[:-1], 0) * np.diff(edges)
    return edges, counts


def _heaped(exposure: Floats, count: Floats) -> Floats:
    if len(count) < 2 or count.max() < 4:
        return np.zeros(len(count))
    seen, spent = (np.append(0, np.cumsum(each)) for each in (count, exposure))
    index = np.arange(len(count))
    rates = []
    for first, stop in ((index - _NEIGHBOURS, index), (index + 1, index + 1 + _NEIGHBOURS)):
        first, stop = np.maximum(first, 0), np.minimum(stop, len(count))
        rates.append((seen[stop] - seen[first]) / np.maximum(spent[stop] - spent[first], 1e-300))
    # The busier side is the fair one where the rate changes quickly.
    expected = np.maximum(np.max(rates, axis=0) * exposure, 1)
    heaped: Floats = np.where(count > expected + 3 * np.sqrt(expected), count - expected, 0)
    # A lone rush of failures at the very first age is infant mortality, not a habit of rounding.
    heaped[0] *= heaped[1:].any()
    return heaped
