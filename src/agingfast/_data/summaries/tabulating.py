"""Builds a life table from pieces of rows, or from other tables, in any order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._kernels import interrupt
from ..._kernels.binner import Binner
from ..._kernels.codes import count_codes
from ..._kernels.grid import sample_failures
from ..._options import Settings, is_stated
from ..._types import Integers
from ..._util.arrays import as_plain, rows_by_code
from ..checking.columns import Columns, stacked
from ..checking.labels import in_order
from ..checking.values import as_flags, counted_piece, counted_rows, has_plain_shape
from ..rounding.steps import check_failures_on_grid, entries_on_grid
from .counted_ages import CountedAges, counted_ages_of, together
from .life_table import LifeTable, Probe, Recording


class Detail(NamedTuple):
    """How much a table keeps of each stratum.

    Attributes
    ----------
    listed
        It is binned once it has more rows than this.
    bins, least_bins
        At most `bins` bins then span its ages. Where many strata are binned they get fewer,
        down to `least_bins`.
    keeps_exact_ages
        Whether `listed` limits the different ages of each kind, and not the rows.
    """

    listed: int
    bins: int
    least_bins: int
    keeps_exact_ages: bool = False


# Below 4,096 rows, sorting a stratum is as fast as binning it.
FOR_ONE_CALL = Detail(4096, 2048, 512)
FOR_A_SUMMARY = Detail(32_768, 32_768, 2048, keeps_exact_ages=True)
_STRATA_WITH_ALL_BINS = 4
# The probe is a sample of the binned failures, in which undeclared rounding is sought. These are
# its size in all, and for each binned stratum.
_PROBED_FAILURES, _PROBED_IN_A_STRATUM = 8192, 128
# Rows are converted for the kernel in blocks of this size, which stay in the cache.
_CONVERTED_ROWS = 1 << 16


def merge(*tables: LifeTable, detail: Detail, pooled: bool = False) -> LifeTable:
    """Return one table with the units of them all.

    If `pooled`, they are one group, without strata.
    """
    tabulator = Tabulator(detail)
    for table in tables:
        tabulator.add_table(table, pooled)
    return tabulator.finish()


class Tabulator:
    """Strata get codes in the order in which they are seen, and are put in order at the end."""

    def __init__(self, detail: Detail) -> None:
        self._detail, self._rows, self._probe = detail, 0, Probe()
        self._recording: Recording | None = None
        self._codes: dict[Any, int] = {}
        self._latest: tuple[Sequence[Any] | None, Integers] = None, np.empty(0, np.int64)
        # For each code: its rows that are listed, and its number in the binner, or else 0.
        self._sizes, self._numbers = np.zeros((2, 0), np.int64)
        self._listed: list[Columns] = []
        self._rows_after_tidying, self._knows_whose_entries = 0, True

    def add_rows(self, piece: Columns, settings: Settings) -> None:
        """Check them, and add those that count. Their types may be as the caller gave them."""
        step = settings.step_in(piece.time_unit)
        rounding = step, settings.rounding, settings.exact_censoring
        flags = piece.event if piece.event is None else as_flags(piece.event)
        # The binner checks times, entries and codes as it goes. All else is checked first.
        is_sound = has_plain_shape(piece) and (flags is not None or piece.event is None)
        may_drop_rows = piece.counts is not None or settings.nan_policy == "omit"
        if not is_sound or may_drop_rows or (step and piece.entry is not None):
            if (checked := counted_piece(piece, settings.nan_policy)) is None:
                return
            piece, flags = checked, checked.event
        piece = piece._replace(covariates=())
        self._agree_on(Recording(piece.time_unit, *rounding, piece.strata is not None))
        self._rows += len(piece.time)
        try:
            self._add(piece._replace(event=flags))
        except ValueError:  # the first bad value in the whole piece is the one to name
            self._with_checked_values(piece)
            raise

    def add_table(self, table: LifeTable, pooled: bool = False) -> None:
        if table.recording is None:
            return
        stratified = table.recording.stratified and not pooled
        self._agree_on(table.recording._replace(stratified=stratified))
        self._rows += table.rows
        self._knows_whose_entries &= table.knows_whose_entries
        codes = self._codes_of(table.labels)
        if not table.is_exact:
            self._start_binning(codes[np.diff(table.bin_bounds) > 0])
            self._binner.most_bins = min(self._binner.most_bins, table.most_bins)
            self._binner.add_bins(table.bins, self._numbers[codes])
            self._add_to_probe(table.probe._replace(strata=codes[table.probe.strata]))
        if table.listed is not None:
            self._add(table.listed._replace(labels=table.labels))

    def add_counted_ages(
        self, ages: CountedAges, exact_failures: CountedAges, table: LifeTable, binned: bool
    ) -> None:
        """Add ages to a stratum of a `table` that was added before.

        If `binned`, they are approximate.
        """
        rows, codes = ages.as_rows()._replace(labels=table.labels), self._codes_of(table.labels)
        self._knows_whose_entries &= rows.entry is None
        if not binned:
            self._add(rows)
            return
        self._start_binning(codes[ages.strata[:1]])
        self._bin(rows, codes, probes=False)
        self._add_to_probe(Probe(codes[exact_failures.strata], *exact_failures[2:]))

    def _agree_on(self, recording: Recording) -> None:
        if self._recording is None:
            # A summary's censored rows may be continued by the entries of one that is added later.
            with_signs = self._detail.keeps_exact_ages
            self._binner = Binner(self._detail.bins, recording.resolution or 0, with_signs)
        mine = self._recording = self._recording or recording
        if mine.rounding == recording.rounding and not is_stated(recording.rounding):
            self._recording = mine._replace(rounding=recording.rounding)
        if mine.stratified != recording.stratified:
            raise ValueError("these summaries cannot be added: only one of them has strata")
        for name, first, second in zip(mine._fields, mine, recording, strict=True):
            if first != second:
                raise ValueError(
                    f"these summaries cannot be added: their {name} is {first!r} and {second!r}, "
                    "so their times are in different units or on different grids"
                )

    def _codes_of(self, labels: Sequence[Any]) -> Integers:
        assert self._recording is not None
        if labels != self._latest[0]:  # pieces mostly have the labels of the one before
            known = self._codes
            names = labels if self._recording.stratified else [None] * max(len(labels), 1)
            codes = np.array([known.setdefault(label, len(known)) for label in names], np.int64)
            more = np.zeros(len(known) - len(self._sizes), np.int64)
            self._sizes = np.append(self._sizes, more)
            self._numbers = np.append(self._numbers, more)
            self._latest = labels, codes
        return self._latest[1]

    def _start_binning(self, codes: Integers) -> None:
        new = np.unique(codes[self._numbers[codes] == 0])
        if len(new):
            binner = self._binner
            self._numbers[new] = binner.strata + 1 + np.arange(len(new))
            binner.open(len(new))
            share = self._detail.bins * _STRATA_WITH_ALL_BINS // binner.strata
            binner.most_bins = min(binner.most_bins, max(share, self._detail.least_bins))

    def _add(self, piece: Columns) -> None:
        codes, rows = self._codes_of(piece.labels), len(piece.time)
        most = max(3 * self._detail.listed, self._rows_after_tidying)
        if self._detail.keeps_exact_ages and rows > 2 * most and not self._numbers[codes].all():
            # A part may be enough to show that a stratum has too many ages to list.
            for part in (slice(most), slice(most, None)):
                self._add(piece.rows(part))
            return
        if not self._numbers[codes].all():
            places = None if piece.strata is None else as_plain(piece.strata, np.int64)
            sizes = rows if places is None else count_codes(places, len(codes))
            np.add.at(self._sizes, codes, sizes)
            if not self._detail.keeps_exact_ages:
                self._start_binning(codes[self._sizes[codes] > self._detail.listed])
        if self._numbers[codes].any():
            piece = piece.rows(self._bin(piece, codes))
        if len(piece.time) == 0:
            return
        piece = self._with_checked_values(piece)
        if piece.strata is not None and np.any(codes != np.arange(len(codes))):
            piece = piece._replace(strata=codes.take(piece.strata))
        if not self._detail.keeps_exact_ages:
            self._listed.append(piece)
            return
        # A stream may fill the same arrays again.
        self._listed.append(piece.mapped(lambda _, column: column.copy()))
        if sum(len(each.time) for each in self._listed) > 2 * self._rows_after_tidying:
            self._tidy_listed()

    def _with_checked_values(self, piece: Columns) -> Columns:
        assert self._recording is not None
        piece = counted_rows(piece.widened(), "raise")
        if self._recording.resolution is not None:
            check_failures_on_grid(piece.time, piece.event, self._recording.resolution)
        return piece

    def _bin(self, piece: Columns, codes: Integers, probes: bool = True) -> Integers:
        """Count the rows of the binned strata, and return the places of the others."""
        numbers, others, piece = self._numbers[codes], [], self._with_entries_apart(piece)
        kinds = (np.float64, np.bool_, np.float64, np.float64, np.int64)
        for start in range(0, len(piece.time), _CONVERTED_ROWS):
            interrupt.check()
            rows = slice(start, start + _CONVERTED_ROWS)
            time, event, counts, entry, places = (
                None if x is None else as_plain(x[rows], kind)
                for x, kind in zip(piece[:5], kinds, strict=True)
            )
            assert time is not None
            found = self._binner.add_rows(time, event, counts, entry, places, numbers)
            if found is None:
                raise ValueError("a time, an age of entry or a label is impossible")
            others.append(found + start)
        if probes:
            self._probe_failures(piece, codes)
        return np.concatenate(others)

    def _with_entries_apart(self, rows: Columns) -> Columns:
        """Round the entry ages to any grid now, while each is still beside its own exit."""
        assert self._recording is not None
        if rows.entry is None:
            return rows
        self._knows_whose_entries = self._knows_whose_entries and not rows.entry.any()
        if (step := self._recording.resolution) is None:
            return rows
        entry = entries_on_grid(rows.time, rows.entry, step, self._recording.rounding)
        return rows._replace(entry=entry)

    def _probe_failures(self, piece: Columns, codes: Integers) -> None:
        failures = len(piece.time) if piece.event is None else int(np.count_nonzero(piece.event))
        stride = self._stride_for(len(self._probe.ages) * self._probe.stride + failures)
        rows = sample_failures(piece.event, len(piece.time), stride)
        strata = codes[rows * 0 if piece.strata is None else piece.strata[rows]]
        counts = np.ones(len(rows)) if piece.counts is None else piece.counts[rows]
        probe = Probe(strata, piece.time[rows].astype(np.float64), counts, stride)
        self._add_to_probe(probe.select(self._numbers[strata] > 0))

    def _add_to_probe(self, probe: Probe) -> None:
        both = self._probe = self._probe.plus(probe)
        self._probe = both.thinned_to(self._stride_for(len(both.ages) * both.stride))

    def _stride_for(self, failures: int) -> int:
        most = max(_PROBED_FAILURES, _PROBED_IN_A_STRATUM * self._binner.strata)
        return max(1 << int(failures // most).bit_length(), self._probe.stride)

    def _tidy_listed(self) -> None:
        """Stack the listed rows, without those of the strata that have since been binned."""
        codes, rows = np.arange(len(self._sizes), dtype=np.int64), stacked(self._listed)
        crowded = np.flatnonzero((self._sizes > self._detail.listed) & (self._numbers == 0))
        if len(crowded):
            rows = self._with_equal_ages_counted(rows, crowded)
        if self._sizes[self._numbers > 0].any():
            rows = rows.rows(self._bin(rows, codes))
            self._sizes[self._numbers > 0] = 0
        self._listed, self._rows_after_tidying = [rows] * bool(len(rows.time)), len(rows.time)

    def _with_equal_ages_counted(self, rows: Columns, crowded: Integers) -> Columns:
        """Count equal rows together in the `crowded` strata.

        A stratum that still has too many different ages is then marked to be binned.
        """
        places = None if rows.strata is None else rows_by_code(rows.strata, len(self._sizes))
        counted, kept = [], np.ones(len(rows.time), bool)
        for code in crowded.tolist():
            own = slice(None) if places is None else places[code]
            kinds = counted_ages_of(self._with_entries_apart(rows.rows(own)), code)
            if max(len(each.ages) for each in kinds) > self._detail.listed:
                self._start_binning(np.array([code]))
            elif 2 * sum(len(each.ages) for each in kinds) < self._sizes[code]:
                counted += kinds
                kept[own], self._sizes[code] = False, sum(len(each.ages) for each in kinds)
        if not counted:
            return rows
        fewer = together(counted).as_rows()
        return stacked([rows.rows(kept), fewer._replace(strata=None) if places is None else fewer])

    def finish(self) -> LifeTable:
        if self._recording is None:
            return LifeTable()
        if self._listed:
            self._tidy_listed()
        seen = list(self._codes)
        present = np.flatnonzero((self._sizes > 0) | (self._numbers > 0)).tolist()
        labels = in_order([seen[code] for code in present])
        order = np.array([self._codes[label] for label in labels], np.int64)
        places = np.zeros(len(seen), np.int64)
        places[order] = np.arange(len(order))
        listed = self._listed[0] if self._listed else None
        if listed is not None:
            strata = listed.strata if self._recording.stratified else None
            if strata is not None and np.any(order != np.arange(len(order))):
                strata = places.take(strata)
            listed = listed._replace(
                strata=strata, labels=tuple(labels), time_unit=self._recording.time_unit
            )
        binned = np.flatnonzero(self._numbers[order]).astype(np.int64)
        return LifeTable(
            tuple(labels),
            listed,
            self._binner.bins(self._numbers[order[binned]], binned),
            self._knows_whose_entries,
            self._binner.most_bins,
            self._probe._replace(strata=places[self._probe.strata]),
            self._recording,
            self._rows,
        )
