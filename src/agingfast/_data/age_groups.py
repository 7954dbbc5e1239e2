"""Summarises many times as a few hundred groups, without a sort or a copy."""

import numpy as np

from .._types import Floats
from .cells import Cells
from .risk_table import table_of_counts
from .sample import Sample

_BINS_PER_OCTAVE = 32
_BINS = 24 * _BINS_PER_OCTAVE
_CHUNK = 1 << 16


def binned_times(sample: Sample, censored_only: bool) -> tuple[Floats, Floats]:
    """The rising mean times and the sizes of groups whose times agree within about 2%."""
    units, totals = np.zeros(_BINS), np.zeros(_BINS)
    for start in range(0, sample.rows, _CHUNK):
        rows = slice(start, start + _CHUNK)
        time = sample.time_of(rows)
        counts = np.ones(len(time)) if sample.counts is None else sample.counts[rows]
        if censored_only and sample.event is not None:
            counts = counts * ~sample.event[rows]
        # The offset keeps round ratios off the edges, where the time unit would matter.
        depth = 1e-7 - _BINS_PER_OCTAVE * np.log2(np.maximum(time / sample.longest, 1e-300))
        index = np.minimum(depth, _BINS - 1).astype(np.intp)
        units += np.bincount(index, counts, _BINS)
        totals += np.bincount(index, counts * time, _BINS)
    used = np.flatnonzero(units)[::-1]
    return totals[used] / units[used], units[used]


def exposure_cells(sample: Sample) -> Cells:
    """The sample's time at risk in narrow ranges of scaled age, with no residuals."""
    time, units = binned_times(sample, censored_only=False)
    # Extra ages keep the ranges narrow where no unit leaves.
    ages = np.union1d(time[time > 0], time[-1] * 2 ** -np.arange(0, 24, 1 / 32))
    leaving = np.bincount(np.searchsorted(ages, time), units * (time > 0), len(ages))
    ages *= sample.n_events / sample.total
    exposure = table_of_counts(ages, np.zeros(len(ages)), np.asarray(leaving, float)).exposure
    middle = (ages + np.append(0, ages[:-1])) / 2
    return Cells(middle, np.zeros(len(middle)), exposure, None, sample.n_events, sample.n)
