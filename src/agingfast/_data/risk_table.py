"""The risk table: who is at risk, who fails, and how much exposure there is at each age."""

from typing import NamedTuple

import numpy as np

from .._kernels.risk_table import counted_entries, tabulate_risk
from .._kernels.samples import sort_with_flags
from .._types import Floats, Integers
from .sample import Sample

_ROWS_WORTH_A_SORT = 12


class RiskTable(NamedTuple):
    """One entry for each age at which units leave, in rising order.

    Attributes
    ----------
    at_risk
        The units under watch at that age. Those that leave at it are among them, and those
        that enter at it are not, unless they fail there.
    failures, censored
        The units that leave at it.
    exposure
        The time at risk since the age before.
    """

    age: Floats
    at_risk: Floats
    failures: Floats
    censored: Floats
    exposure: Floats


def risk_table(sample: Sample, scale: float | None = None) -> RiskTable:
    """The table of all the rows, with ages divided by `scale` or else by the sample's own."""
    return _tabulate(sample, scale, by_stratum=False)[0]


def tables_by_stratum(sample: Sample) -> tuple[RiskTable, Integers]:
    """The strata's tables end to end, in the stored unit, and the bounds between them."""
    return _tabulate(sample, sample.magnitude, sample.strata is not None)


def ever_at_risk(sample: Sample) -> Sample:
    """Without the units that were censored on entry, and with entries as the table takes them."""
    if sample.entry is None:
        return sample
    entry = counted_entries(sample.view(), sample.entry)
    counted = sample.with_rows(
        sample.time, sample.event, sample.counts, entry=entry, strata=sample.strata
    )
    kept = entry == entry
    return counted if kept.all() else counted.select(kept)


def watched_strata(sample: Sample) -> Integers:
    """The codes of the strata that `tables_by_stratum` has a table for."""
    strata = ever_at_risk(sample).strata if sample.strata is not None else None
    return np.zeros(1, np.int64) if strata is None else np.flatnonzero(np.bincount(strata))


def _tabulate(sample: Sample, scale: float | None, by_stratum: bool) -> tuple[RiskTable, Integers]:
    sample = ever_at_risk(sample)
    entry, counts, strata = sample.entry, sample.counts, sample.strata if by_stratum else None
    if strata is None:
        exits, bounds = sample.sorted(), np.array([0, len(sample.time)], np.int64)
    else:
        starts = np.append(0, np.cumsum(np.bincount(strata))).astype(np.int64)
        bounds = np.unique(starts)
        if counts is None and sample.rows > _ROWS_WORTH_A_SORT * len(starts):
            exits = sample.with_rows(
                *sort_with_flags(sample.time, sample.event, strata, starts), None
            )
        else:
            exits = sample.select(_order(sample.time, strata))
    if entry is not None:
        scale = scale or sample.scale
        if strata is None and counts is None:
            entry = np.sort(entry)
        else:
            order = _order(entry, strata)
            entry, counts = entry[order], None if counts is None else counts[order]
    columns, steps = tabulate_risk(exits.view(scale), entry, counts, bounds)
    return RiskTable(*columns), steps


def _order(ages: Floats, strata: Integers | None) -> Integers:
    order: Integers = np.argsort(ages)
    if strata is None:
        return order
    # NumPy sorts narrow integers by radix, several times faster.
    return order[np.argsort(strata[order].astype(np.min_scalar_type(strata.max())), kind="stable")]


def table_of_counts(age: Floats, failures: Floats, censored: Floats) -> RiskTable:
    """The table of units that are already counted by age; the counts may hold one sample a row."""
    at_risk = units_at_risk(failures + censored)
    return RiskTable(age, at_risk, failures, censored, at_risk * np.diff(age, prepend=0))


def units_at_risk(leaving: Floats, entering: Floats | None = None) -> Floats:
    """From the units that leave at each age, along the last axis, and that enter just before."""
    at_risk = np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
    return at_risk if entering is None else at_risk - (entering.sum() - np.cumsum(entering))
