"""Turns a table by age back into counted rows, which every analysis takes, and bounds the error."""

import math
from typing import NamedTuple

import numpy as np

from .._checking.columns import Columns
from .._options import Settings
from .._rounding.steps import OFFSETS, lies_on_grid, shared_between_steps
from .._types import Floats, Value
from ..exceptions import UntestableError
from .histogram import COUNT, HIGH, LOW, Histogram
from .life_table import ENTRY, EVENT, STRATUM, TIME, UNITS, LifeTable, StratumBins
from .points import points_in, with_exact_oldest

# Tying a point's units moves each one's share by a twelfth of what they span, and the most
# sensitive weight moves z by about ten times that for each root failure.
_TIES_TO_Z = 10 / 12
# That error falls with the square of the points for each kind of age. This many, times the fourth
# root of the failures, keep it near 0.002.
_POINTS_FOR_ONE_FAILURE = 48
# Tied entries err in both directions, and were measured to add up to far less.
_ENTRY_TIES = 0.1
# How far z moves for each root failure, if the exposure is off by all of itself.
_EXPOSURE_TO_Z = 3.5
# A point holds at most this share of the failures that are older than it.
_SHARE_OF_THE_OLDER = 1 / 64
# A bin loses what its ages do beyond their variance: about this much of its share to the fourth.
_CROWDING_TO_Z = 0.1
# So many ages in a row show a grid, and so many coincidences show a design.
_CONVINCING_AGES = 20
# As in risk_table.pyx: with more ties, a censoring time meets a failure by chance.
_LEAST_UNTIED_SHARE = 0.85


class Binning(NamedTuple):
    """What was lost where a table's ages were binned.

    Attributes
    ----------
    error
        About the most that it can have moved a z.
    exact_failures
        Some ages of failure as they were recorded. The rows would not show their grid.
    exact_designs
        The binned strata that were censored only at failures, which their rows no longer show.
    may_hide_removals
        Whether units may have been removed at failures whose ages are now binned.
    """

    error: float
    exact_failures: Floats
    exact_designs: tuple[int, ...]
    may_hide_removals: bool


def rows_of(table: LifeTable, settings: Settings) -> tuple[Columns, Binning | None]:
    """The rows, and what they lose unless that is nothing. `settings` give any rounding."""
    if table.recording is None:
        raise UntestableError("there are no units; at least two failures are needed")
    step = settings.step_in(table.recording.time_unit)
    failures = max(sum(table.units_and_failures()[1]), 1)
    points = _POINTS_FOR_ONE_FAILURE * max(failures, 1e4) ** 0.25
    parts, error = [table.listed], 0.0
    for place, bins in table.binned.items():
        part, moved = _rows_of_stratum(bins, points, step, settings)
        part[STRATUM] = place
        parts.append(part)
        error += moved.in_all(np.hstack([part, table.listed_in(place)])) / math.sqrt(failures)
    return table.columns_of(np.hstack(parts)), None if table.is_exact else _binning(table, error)


class _Moved(NamedTuple):
    """How far binning moves one stratum's terms of z, in sum: by exposure, and directly."""

    exposure: float
    terms: float

    def in_all(self, rows: Floats) -> float:
        with np.errstate(over="ignore"):
            exposure = float((rows[TIME] - rows[ENTRY]) @ rows[UNITS])
        return self.terms + (self.exposure / exposure if exposure > 0 else 0)


def _rows_of_stratum(
    bins: StratumBins, points: float, step: float | None, settings: Settings
) -> tuple[Floats, _Moved]:
    failed = with_exact_oldest(bins.failed, bins.oldest_failed)
    older = failed.units - np.cumsum(failed.bins[:, COUNT]) + failed.bins[:, COUNT] / 2
    largest = np.minimum(failed.units / points, _SHARE_OF_THE_OLDER * older)
    rows, ties = _rows_at(failed, largest, step)
    terms = _tail_error(failed, largest, older) + _CROWDING_TO_Z * bins.n_events * _crowding(bins)
    rows[EVENT], added = 1, 0.0
    censored = _rows_at(bins.censored, bins.censored.units / points)[0]
    if step and (bins.failed.shift or bins.censored.shift) and not settings.exact_censoring:
        # Among so many steps, a rounded censoring time is as good as the middle of its cell.
        middle = (OFFSETS[settings.rounding] + 0.5) * lies_on_grid(bins.censored.ends, step)
        censored[TIME] = np.maximum(censored[TIME] + middle * step, 0)
    rows = np.hstack([rows, censored])
    if bins.entered_late.units:
        entries, entry_ties = _rows_at(bins.entered_late, bins.entered_late.units / points, step)
        rows, added = _with_entries(rows, entries)
        ties += _ENTRY_TIES * entry_ties * bins.n_events / (bins.n_events + bins.n_censored)
    parts = [rows]
    for histogram, event in ((bins.failed_on_entry, 1), (bins.censored_on_entry, 0)):
        parts.append(_rows_at(histogram, histogram.units / points, step)[0])
        parts[-1][ENTRY], parts[-1][EVENT] = parts[-1][TIME], event
    moved = _TIES_TO_Z * ties + _EXPOSURE_TO_Z * bins.n_events * added
    return np.hstack(parts), _Moved(moved, terms)


def _rows_at(
    histogram: Histogram, largest: Value, step: float | None = None
) -> tuple[Floats, float]:
    """Rows at its ages, and the sum over them of the count squared times the ages covered.

    Ages that were all on the grid stay on it.
    """
    bins, ties = histogram.bins, 0.0
    exact = bins[:, LOW] == bins[:, HIGH]
    ages, counts = bins[exact, LOW], bins[exact, COUNT]
    if not exact.all():
        inside, units, spans = points_in(bins[~exact], np.broadcast_to(largest, len(bins))[~exact])
        ties = float(spans @ units**2)
        if step is not None and lies_on_grid(bins[~exact][:, [LOW, HIGH]], step):
            inside, units = shared_between_steps(inside, units, step)
        ages, counts = np.append(ages, inside), np.append(counts, units)
    rows = np.zeros((5, len(ages)))
    rows[TIME], rows[UNITS] = ages, counts
    return rows, ties


def _tail_error(failed: Histogram, largest: Floats, older: Floats) -> float:
    """An unbounded weight is like the log of the older failures, whose mean a point misses.

    Their order within a bin is lost too, which adds noise.
    """
    wide = failed.bins[:, LOW] < failed.bins[:, HIGH]
    count, older = failed.bins[wide, COUNT], older[wide]
    bias = count @ (np.minimum(largest[wide], count / 2) / older) ** 2 / 24
    return 1.5 * float(bias + math.sqrt(count @ (count / older) ** 4 / 1000))


def _with_entries(exits: Floats, entries: Floats) -> tuple[Floats, float]:
    """Pair exits with entries in order of age, which keeps who is at risk at each age.

    Returns also the exposure that it adds where a point for entries lies after its exits'.
    """
    exits, entries = (x.take(np.argsort(x[TIME], kind="stable"), axis=1) for x in (exits, entries))
    left = np.cumsum(exits[UNITS])
    entered = np.cumsum(np.append(left[-1] - entries[UNITS].sum(), entries[UNITS]))
    ends = np.union1d(left, entered[entered > 0])
    rows = exits.take(np.searchsorted(left, ends), axis=1)
    entry = np.append(0, entries[TIME])[np.searchsorted(entered, ends)]
    rows[UNITS], rows[ENTRY] = np.diff(ends, prepend=0), np.minimum(entry, rows[TIME])
    return rows, float((entry - rows[ENTRY]) @ rows[UNITS])


def _binning(table: LifeTable, error: float) -> Binning:
    runs, designs, removals = [table.listed[TIME, table.listed[EVENT] == 1]], [], False
    for place, bins in table.binned.items():
        runs.append(_exact_run(bins))
        if bins.failed.shift:
            listed = table.listed_in(place)
            censored = np.append(listed[TIME, listed[EVENT] == 0], bins.censored.ends)
            could_be, is_shown = _censored_only_at_failures(bins, censored)
            designs += [place] * is_shown
            removals |= could_be and bool(np.any(censored < bins.failed.bins[-1, HIGH]))
    return Binning(error, np.hstack(runs), tuple(designs), removals)


def _crowding(bins: StratumBins) -> float:
    """The sum over the wide bins of the fourth power of their share of the failures, or units."""
    units = bins.n_events + bins.n_censored
    kinds = ((bins.failed, bins.n_events), (bins.censored, units), (bins.entered_late, units))
    return sum(float(np.sum((each.wide_bins[:, COUNT] / total) ** 4)) for each, total in kinds)


def _exact_run(bins: StratumBins) -> Floats:
    """Consecutive ages of failure: the youngest, which the bins are finest for, or the oldest."""
    failed = bins.failed.bins
    young = failed[: np.argmax(np.append(failed[:, LOW] < failed[:, HIGH], True)), LOW]
    return young if len(young) >= _CONVINCING_AGES else bins.oldest_failed.bins[:, LOW]


def _censored_only_at_failures(bins: StratumBins, censored: Floats) -> tuple[bool, bool]:
    """Whether the bins allow that, and whether the failures whose ages are known show it."""
    oldest, wide = bins.oldest_failed, bins.failed.wide_bins
    known = np.sort(np.append(oldest.bins[:, LOW], bins.failed.ends))
    meets = known[np.minimum(np.searchsorted(known, censored), len(known) - 1)] == censored
    inside = np.searchsorted(wide[:, LOW], censored) > np.searchsorted(wide[:, HIGH], censored)
    untied = len(oldest.bins) >= _LEAST_UNTIED_SHARE * oldest.units
    could_be = untied and bool(np.all(meets | (inside & (censored < oldest.bins[0, LOW]))))
    return could_be, could_be and bool(meets.all() or meets.sum() >= _CONVINCING_AGES)
