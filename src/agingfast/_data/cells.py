"""The score test in discrete time: failures against their expectation, in cells of age.

Arrays hold the cells along their last axis, so that one formula serves a sample and a block of its
replicates. A large sample is put into a few hundred cells with no sort and no copy.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Value
from .risk_table import table_of_counts
from .sample import Sample


def total(values: Floats) -> Floats:
    summed: Floats = values.sum(axis=-1, keepdims=True)
    return summed


class Cells(NamedTuple):
    """Consecutive age ranges of a sample, under the fitted constant failure rate.

    Attributes
    ----------
    time
        The scaled middle of each cell.
    residual, variance
        Failures less their expectation, which add up to 0, and the variance of that.
        Both are 0 in a cell that is not used.
    shift_if_exact
        How far the expectation is off if the censoring times were exact rather than
        rounded; None if that is known.
    """

    time: Floats
    residual: Floats
    variance: Floats
    shift_if_exact: Floats | None
    failures: Value
    units: int

    def score(self, values: Floats) -> Value:
        """z for a hazard weight with these values, or NaN if it is flat over the cells in use."""
        return (self.contrast(values) * self.residual).sum(axis=-1)

    def contrast(self, values: Floats) -> Floats:
        """The values, centred and scaled so that their sum against the residuals has variance 1."""
        return self.contrast_and_sd(values)[0]

    def contrast_and_sd(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the contrast, and the standard deviation that the values were divided by."""
        contrast, sd = self._standardised(values)
        if self.shift_if_exact is None:
            return contrast, sd
        shift = total(contrast * self.shift_if_exact)
        contrast, shrinkage = self._standardised(contrast - self.exactness_estimator() * shift)
        return contrast, sd * shrinkage

    def exactness_estimator(self) -> Floats:
        """Coefficients that estimate, from the residuals, the multiple of `shift_if_exact` in them.

        The multiple is a random effect of standard deviation 1, so the shift is ignored
        while it is small beside chance, and projected out of a contrast once it is not.
        """
        assert self.shift_if_exact is not None
        direction = self._centred(self.shift_if_exact / np.maximum(self.variance, 1e-300))
        return direction / (1 + total(direction * self.shift_if_exact))

    def _centred(self, values: Floats) -> Floats:
        return values - total(values * self.variance) / total(self.variance)

    def _standardised(self, values: Floats) -> tuple[Floats, Floats]:
        centred = self._centred(values)
        variance = total(centred**2 * self.variance)
        flat = ~(variance > 1e-26 * total(values**2 * self.variance))
        sd = np.sqrt(np.where(flat, np.nan, variance))
        return centred / sd, sd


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
