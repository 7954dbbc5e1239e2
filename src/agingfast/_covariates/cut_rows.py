"""Start-stop rows beside covariates. Nothing here pairs one row with another.

Only the number at risk with each value of the covariates matters. So an entry cancels a censoring
in its stratum at the same age, if their covariates are the same.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.checking.columns import Columns
from .._data.sample import AnySample
from .._data.summaries.counted_ages import with_rows_joined
from .._kernels.bounds import TIE_FACTOR
from .._kernels.codes import distinct_items
from .._kernels.cox import RangeFinder
from .._types import Floats, Integers, Words
from .coded_rows import CodedRows, Passes
from .coding import Term

# Entries and censorings are compared at this many ages and values, chosen by their hashes.
COMPARED_KEYS = 1 << 16
_NEARLY_ALL = 0.9
# No unit is thought to have survived more hazard than this. One whose rate has just risen would
# otherwise seem to have.
GREATEST_HAZARD_SURVIVED = 8
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def as_whole_units(rows: Columns, on_a_grid: bool) -> Columns:
    """Checked rows, with those that cancel joined.

    On a grid, true entries meet censorings by chance, so rows are joined only if all of them do.
    """
    if rows.entry is None or rows.event is None or rows.upper is not None:
        return rows
    if not np.isin(rows.entry, rows.time[~rows.event & (rows.time > 0)]).any():
        return rows
    labels = [each.values for each in rows.covariates] + (
        [] if rows.strata is None else [rows.strata]
    )
    table = np.column_stack(labels) + 0.0  # which turns -0 into 0
    firsts, kinds = distinct_items(table.view(f"V{table.shape[1] * 8}").ravel())
    by_kind = rows._replace(strata=kinds, covariates=())
    watched = (rows.entry * TIE_FACTOR < rows.time) | (rows.entry == 0)
    joined, others = with_rows_joined(by_kind.rows(watched)), by_kind.rows(~watched)
    counts = np.ones(len(kinds)) if rows.counts is None else rows.counts
    assert joined.counts is not None and joined.strata is not None
    if joined.counts.sum() == counts[watched].sum() or (on_a_grid and joined.entry is not None):
        return rows
    entry = np.zeros(len(joined.time)) if joined.entry is None else joined.entry
    return rows.rows(firsts[np.append(joined.strata, kinds[~watched])])._replace(
        time=np.append(joined.time, others.time),
        event=np.append(joined.failed, others.failed),
        counts=np.append(joined.counts, counts[~watched]),
        entry=np.append(entry, rows.entry[~watched]),
    )


class Continuations(NamedTuple):
    """The late entries that continue a censored row, where `as_whole_units` left them apart.

    That happens when some covariates change from row to row, and in samples too large to join.

    Attributes
    ----------
    counts, totals
        For each term: the entries that keep their value of its covariate, and its sum over them.
    share
        How much of its past a late entry brings along, from 0 to 1.
    new_entries
        The late entries that continue no row.
    """

    counts: Floats
    totals: Floats
    share: float = 0.0
    new_entries: float = 0.0


class _Meetings(NamedTuple):
    """The units that enter, and that are censored, at each hash of a stratum, an age and a value.

    Only the lowest hashes are kept. `late` is the `_sums` of the entries at all of them.
    """

    keys: Words
    values: Floats
    entered: Floats
    censored: Floats
    entering_rows: Floats
    late: Floats

    def matched(self) -> Floats:
        """The `_sums` of the entries that meet a censoring."""
        level_terms = len(self.late) - 2 or None
        met, entered = (
            _sums(self.values, each, level_terms)
            for each in (np.minimum(self.entered, self.censored), self.entered)
        )
        # The kept hashes show only how the entries that meet differ from all of them.
        share, scale = met[0] / max(entered[0], 1), self.late[0] / max(entered[0], 1)
        sums: Floats = share * self.late + scale * (met - share * entered)
        return sums

    @property
    def is_telling(self) -> bool:
        """Whether entries seldom share a hash, and so seldom meet a censoring by chance."""
        return bool(np.count_nonzero(self.entered) >= _NEARLY_ALL * self.entering_rows.sum())

    @property
    def are_periods(self) -> bool:
        """Whether about as many units are censored as enter, wherever any enter."""
        gaps = np.abs(self.entered - self.censored) @ (self.entered > 0)
        return bool(gaps <= (1 - _NEARLY_ALL) * self.entered.sum())


def find_continuations(
    passes: Passes | None, terms: Sequence[Term], on_a_grid: bool
) -> Continuations:
    """`passes` is None if no entry can meet a censoring."""
    counts, totals = np.zeros((2, len(terms)))
    if passes is None:
        return Continuations(counts, totals)
    (by_age,) = passes.total(partial(_add_rows, None), _add_meetings)
    if not by_age.matched()[0]:
        return Continuations(counts, totals)
    *by_value, by_all = passes.total(partial(_add_rows, len(terms)), _add_meetings)
    # A label that many rows share meets its like by chance, and shows nothing by itself.
    evidence = [each for each in by_value if each.is_telling] + [by_all] * (not on_a_grid)
    continuing = max((each.matched()[0] for each in evidence), default=0.0)
    continuing = by_age.matched()[0] if by_age.are_periods else continuing
    columns = [term.column for term in terms if term.is_a_number]
    columns += dict.fromkeys(term.column for term in terms if not term.is_a_number)
    for column, found in zip(columns, by_value, strict=True):
        own = [at for at, term in enumerate(terms) if term.column == column]
        is_a_number = terms[own[0]].is_a_number
        sums = found.matched()
        sums *= min(continuing / max(sums[0], 1e-300), 1)
        counts[own], totals[own] = sums[0], sums[1] if is_a_number else sums[2:][own]
    # A value that changes may stay near its last one or not, so it counts as half kept.
    share = float(counts.mean() + continuing) / 2 / by_age.late[0]
    return Continuations(counts, totals, share, by_age.late[0] - continuing)


def _sums(values: Floats, counts: Floats, level_terms: int | None) -> Floats:
    """The count; and then the sum of the values, or the count at each level's term from -1 on."""
    if level_terms is None:
        return np.array([counts.sum(), values @ counts])
    return np.append(counts.sum(), np.bincount(values.astype(np.intp) + 1, counts, level_terms + 1))


def _add_rows(
    terms: int | None, so_far: list[_Meetings] | None, rows: CodedRows
) -> list[_Meetings]:
    """Add these rows to the counts of exits and entries that meet at one age.

    There is a count for each covariate, and then one for them all together. Without `terms`, there
    is only the count for the ages.
    """
    entry = rows.entries if rows.recorded_entry is None else rows.recorded_entry
    exit = rows.lower if rows.recorded_exit is None else rows.recorded_exit
    watched = entry < exit
    late, ended = np.flatnonzero(watched & (entry > 0)), np.flatnonzero(watched & ~rows.failed)
    chosen = np.append(late, ended)
    ages = _hashed(np.append(entry[late], exit[ended]))
    if rows.stratum is not None:
        ages = _hashed(ages + rows.stratum[chosen].view(np.uint64))
    counts = np.ones(len(chosen)) if rows.counts is None else rows.counts[chosen]
    found: list[_Meetings] = []

    def add(keys: Words, values: Floats, level_terms: int | None) -> None:
        earlier = so_far[len(found)].keys if so_far else ages[:0]
        kept = np.flatnonzero(keys <= (earlier.max() if len(earlier) == COMPARED_KEYS else keys))
        is_late, units = kept < len(late), counts[kept]
        sums = _sums(values[: len(late)], counts[: len(late)], level_terms)
        tallies = units * is_late, units * ~is_late, is_late.astype(np.float64)
        found.append(_Meetings(keys[kept], values[kept], *tallies, sums))

    together = ages
    if terms is not None:
        columns = [(x.values[chosen] - x.centre) / x.spread for x in rows.numbers]
        for at, values in enumerate(columns + [levels[chosen] + 0.0 for levels in rows.levels]):
            hashes = _hashed(values)
            add(_hashed(ages + hashes), values, None if at < len(columns) else terms)
            together = _hashed(together + hashes)
    add(together, np.zeros(len(chosen)), None)
    return _add_meetings(so_far, found) if so_far else [_merged([each]) for each in found]


def _hashed(values: Any) -> Words:
    bits = values.view(np.uint64)
    bits = (bits ^ bits >> np.uint64(32)) * _MIXER
    hashes: Words = (bits ^ bits >> np.uint64(29)) * _MIXER
    return hashes


def _add_meetings(first: list[_Meetings], second: list[_Meetings]) -> list[_Meetings]:
    return [_merged(both) for both in zip(first, second, strict=True)]


def _merged(parts: Sequence[_Meetings]) -> _Meetings:
    keys, values, *tallies = map(np.concatenate, zip(*(x[:-1] for x in parts), strict=True))
    firsts, places = distinct_items(keys)
    kept = np.arange(len(firsts))
    if len(kept) > COMPARED_KEYS:
        kept = np.argpartition(keys[firsts], COMPARED_KEYS - 1)[:COMPARED_KEYS]
    tallies = [np.bincount(places, each, len(firsts))[kept] for each in tallies]
    late = np.sum([part.late for part in parts], axis=0)
    return _Meetings._make([keys[firsts[kept]], values[firsts[kept]], *tallies, late])


class EarlierRows:
    """What a row's unit is expected to have been through in rows before it."""

    def __init__(self, sample: AnySample, found: Continuations) -> None:
        self._share = found.share
        if found.share == 0:
            return
        self._late_share = found.new_entries / max(sample.n - float(found.counts.max()), 1)
        tables = sample.risk_tables
        steps, firsts = tables.steps, tables.bounds[:-1]
        stayed = np.append(0, (steps.at_risk - steps.failures - steps.censored)[:-1])
        before = np.append(0, steps.age[:-1])
        stayed[firsts], before[firsts] = 0, steps.age[firsts] * tables.enters_late / 2
        # The mean at each step is `kept` times that at the one before, plus `mean`. Each round
        # doubles the number of steps that are accounted for.
        kept = np.clip(stayed / np.maximum(steps.at_risk, 1), 0, 1)
        mean, reach = (1 - kept) * before, 1
        while reach < len(kept):
            mean[reach:] += kept[reach:] * mean[:-reach]
            kept[reach:] *= kept[:-reach].copy()
            reach *= 2
        self._mean_entry, self._strata = mean, tables.strata
        self._finder = RangeFinder(np.ascontiguousarray(steps.age), tables.bounds)

    def watched_since(self, entry: Floats, stratum: Integers) -> Floats:
        """Return, for a row that continues another, the mean entry age of those then at risk."""
        if self._share == 0:
            return entry
        table = np.minimum(np.searchsorted(self._strata, stratum), len(self._strata) - 1)
        usual = self._mean_entry[self._finder.places(entry, table.astype(np.int64))]
        since: Floats = np.minimum(entry, usual)
        return since

    def hazard(self, since_then: Floats) -> Floats:
        """Return the hazard that each row's unit is expected to have been through already.

        `since_then` is the hazard that the row's own rate would give since the age from
        `watched_since`.

        Where units keep coming in, one with a high rate is likely to have come in lately.
        """
        if self._share == 0:
            return np.zeros(len(since_then))
        from_new, late = np.minimum(since_then, GREATEST_HAZARD_SURVIVED), -np.expm1(-since_then)
        hazard: Floats = self._share * (from_new + self._late_share * (late - from_new))
        return hazard
