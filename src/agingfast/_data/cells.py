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
        """That, and what the values were divided by."""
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
