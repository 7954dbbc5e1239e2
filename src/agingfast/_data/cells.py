"""The score test in discrete time: failures against their expectation, cell by cell.

Arrays hold the cells along their last axis, so that one formula serves a sample and
a block of its replicates.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Value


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
    doubt
        How far the expectation is off if the censoring times were exact rather than
        rounded; None if that is known.
    """

    time: Floats
    residual: Floats
    variance: Floats
    doubt: Floats | None
    failures: Value
    units: int

    def score(self, values: Floats) -> Value:
        """z for a hazard weight with these values, or NaN if it is flat over the cells in use."""
        return (self.contrast(values) * self.residual).sum(axis=-1)

    def contrast(self, values: Floats) -> Floats:
        """The values, centred and scaled so that their sum against the residuals has variance 1."""
        contrast = self._standardised(values)
        if self.doubt is None:
            return contrast
        return self._standardised(contrast - self.doubt_estimator() * total(contrast * self.doubt))

    def doubt_estimator(self) -> Floats:
        """Coefficients that estimate, from the residuals, the multiple of `doubt` in them.

        The multiple is a random effect of standard deviation 1, so the doubt is ignored
        while it is small beside chance, and projected out of a contrast once it is not.
        """
        assert self.doubt is not None
        direction = self._centred(self.doubt / np.maximum(self.variance, 1e-300))
        return direction / (1 + total(direction * self.doubt))

    def _centred(self, values: Floats) -> Floats:
        return values - total(values * self.variance) / total(self.variance)

    def _standardised(self, values: Floats) -> Floats:
        centred = self._centred(values)
        variance = total(centred**2 * self.variance)
        flat = ~(variance > 1e-26 * total(values**2 * self.variance))
        scaled: Floats = centred / np.sqrt(np.where(flat, np.nan, variance))
        return scaled
