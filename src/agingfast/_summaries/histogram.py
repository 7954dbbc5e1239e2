"""Histograms of ages that halve their resolution as they fill."""

from typing import NamedTuple

import numpy as np

from .._kernels.histogram import merge_bins
from .._types import Floats

# The columns of `Histogram.bins`; histogram.pyx defines them.
LOW, HIGH, COUNT, MEAN, SQUARES = range(5)


class Histogram(NamedTuple):
    """Bins in order of age. With a `shift` of 0, each holds one exact age."""

    bins: Floats = np.empty((0, 5))
    shift: int = 0

    @property
    def units(self) -> int:
        return int(self.bins[:, COUNT].sum())

    @property
    def ends(self) -> Floats:
        """The least and greatest age of each bin, which are ages of real units."""
        return self.bins[:, [LOW, HIGH]].ravel()

    @property
    def wide_bins(self) -> Floats:
        """Those that hold different ages."""
        wide: Floats = self.bins[self.bins[:, LOW] < self.bins[:, HIGH]]
        return wide

    def plus(self, other: "Histogram", most: int) -> "Histogram":
        """Both together, in at most so many bins. `other` need not be in order."""
        if len(other.bins) == 0:
            return self
        bins = np.concatenate([self.bins, other.bins])
        bins = bins.take(np.argsort(bins[:, LOW].copy()), axis=0)
        kept, shift = merge_bins(bins, max(self.shift, other.shift), most)
        return Histogram(bins[:kept].copy(), shift)

    def oldest_with(self, other: "Histogram", most: int) -> "Histogram":
        """The greatest of the exact ages in both."""
        return Histogram(self.plus(other, len(self.bins) + len(other.bins)).bins[-most:])
