"""The risk table: who is at risk, who fails, and how much exposure there is at each age."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._kernels.codes import count_codes
from .._kernels.risk_table import KeyedRows
from .._types import Flags, Floats, Integers, Words


class RiskTable(NamedTuple):
    """One step for each age at which units leave, or for each bin of such ages, in rising order.

    Attributes
    ----------
    at_risk
        The units under watch at that age. Those that leave at it are among them, and those
        that enter at it are not, unless they fail there. A bin has all that it ever watches.
    failures, censored
        The units that leave at it. An entry at that very age cancels a censored one, so cutting
        a unit's time into several rows changes nothing.
    exposure
        The time at risk since the age before.
    """

    age: Floats
    at_risk: Floats
    failures: Floats
    censored: Floats
    exposure: Floats


class RiskTables(NamedTuple):
    """The strata's risk tables end to end. Analyses read these, whether ages are exact or binned.

    Attributes
    ----------
    bounds, strata
        The step at which each table starts, and its stratum's code. A stratum in which no unit
        was ever at risk has none.
    enters_late
        For each table: whether some unit surely enters late, and continues no other row.
    continued
        For each step, the censored units that entries cancelled. None if that is not known.
    is_repaired
        For each table: whether a row starts at the age of each failure. None if none enters late.
    is_binned, lean
        None if no stratum is binned. Otherwise which are; and how far each bin's failures lie
        beyond the centre of its exposure, in widths of the bin. That is NaN for an exact step.
    """

    steps: RiskTable
    bounds: Integers
    strata: Integers
    enters_late: Flags
    continued: Floats | None = None
    is_repaired: Flags | None = None
    is_binned: Flags | None = None
    lean: Floats | None = None

    def by_stratum(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values, self.bounds[:-1])
        return sums

    def by_step(self, values: Any) -> Any:
        """Repeat each stratum's value at each of its steps."""
        return np.repeat(values, np.diff(self.bounds))

    def shares_of(self, values: Floats) -> Floats:
        """Each step's value as a share of its stratum's sum."""
        shares: Floats = values / self.by_step(np.maximum(self.by_stratum(values), 1e-300))
        return shares

    def continues(self) -> Flags:
        """Return, for each table, whether an entry is known to have cancelled a censoring."""
        if self.continued is None or not self.continued.any():
            return np.zeros(len(self.strata), bool)
        return self.by_stratum(self.continued) > 0

    def with_binned(self, binned: RiskTables) -> RiskTables:
        """Join these exact tables with some binned ones, in order of stratum."""
        assert binned.lean is not None
        order = np.argsort(np.append(self.strata, binned.strata))
        lengths = np.append(np.diff(self.bounds), np.diff(binned.bounds))[order]
        starts = np.append(self.bounds[:-1], binned.bounds[:-1] + self.bounds[-1])[order]
        bounds = np.append(0, np.cumsum(lengths))
        places = np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1])
        columns = zip(self.steps, binned.steps, strict=True)
        return RiskTables(
            RiskTable._make(np.append(*both).take(places) for both in columns),
            bounds,
            np.append(self.strata, binned.strata)[order],
            np.append(self.enters_late, binned.enters_late)[order],
            is_repaired=None
            if self.is_repaired is None
            else np.append(self.is_repaired, np.zeros_like(binned.enters_late))[order],
            is_binned=order >= len(self.strata),
            lean=np.append(np.full(self.bounds[-1], np.nan), binned.lean).take(places),
        )


def tabulate_rows(
    time: Floats,
    event: Flags | None,
    counts: Floats | None,
    entry: Floats | None,
    strata: Integers | None,
    scale: float,
) -> RiskTables:
    """Exactly, by sorting each stratum. Ages are divided by `scale`."""
    starts = widths = blocks = None
    if strata is not None:
        starts, widths, blocks = _blocks_of_like_strata(count_codes(strata, int(strata.max()) + 1))
    rows = KeyedRows(time, event, counts, entry, strata, starts, widths)
    _sort_in_blocks(rows.keys, rows.counts, blocks)
    if rows.entry_keys is not None:
        _sort_in_blocks(rows.entry_keys, rows.entry_counts, blocks)
    columns, bounds, watched, enters_late, continued, is_repaired = rows.tabulate(scale)
    return RiskTables(RiskTable(*columns), bounds, watched, enters_late, continued, is_repaired)


def _blocks_of_like_strata(sizes: Integers) -> tuple[Integers, Integers, list[tuple[slice, int]]]:
    """Lay out strata of similar size in blocks, so that each block can be sorted as one array.

    Return each stratum's start and width, and each block's slice with the width of its strata.

    Strata whose sizes agree within a sixteenth are padded to one width and lie side by side. A
    block is then sorted in one call, however many strata it holds.
    """
    order = np.argsort(sizes)
    classes = np.floor(np.log(sizes[order] + 0.5) * 16)
    stops = np.append(np.flatnonzero(np.diff(classes)) + 1, len(sizes))
    greatest = sizes[order[stops - 1]]
    in_order = np.repeat(greatest, np.diff(stops, prepend=0))
    ends = np.cumsum(in_order)
    starts, widths = np.empty((2, len(sizes)), np.int64)
    starts[order], widths[order] = ends - in_order, in_order
    stretches = (slice(*each) for each in pairwise([0, *ends[stops - 1].tolist()]))
    return starts, widths, list(zip(stretches, greatest.tolist(), strict=True))


def _sort_in_blocks(
    keys: Words, counts: Floats | None, blocks: list[tuple[slice, int]] | None
) -> None:
    """Sort in place, with the counts following their keys.

    Without blocks, each row is sorted whole.
    """
    if blocks is None:
        if counts is not None:
            counts[:] = np.take_along_axis(counts, keys.argsort(), -1)
        keys.sort()
        return
    for stretch, width in blocks:
        shape = -1, max(width, 1)
        units = None if counts is None else counts[stretch].reshape(shape)
        _sort_in_blocks(keys[stretch].reshape(shape), units, None)


def table_of_counts(age: Floats, failures: Floats, censored: Floats) -> RiskTable:
    """The table of units that are already counted by age; the counts may hold one sample a row."""
    at_risk = units_at_risk(failures + censored)
    return RiskTable(age, at_risk, failures, censored, at_risk * np.diff(age, prepend=0))


def units_at_risk(leaving: Floats, entering: Floats | None = None) -> Floats:
    """Count the units at risk at each age, along the last axis.

    `leaving` has the units that leave at each age, and `entering` those that enter just before it.
    """
    at_risk = np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
    return at_risk if entering is None else at_risk - (entering.sum() - np.cumsum(entering))
