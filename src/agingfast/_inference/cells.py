"""The score test in discrete time: failures against their expectation, cell by cell."""

import math
from typing import NamedTuple

import numpy as np

from .._model.weight import HazardWeight
from .._types import Floats

# The shift of z that unknown censoring positions may cause; it takes 5% to 5.4%.
_TOLERATED_SHIFT = 0.04


class Cells(NamedTuple):
    """Consecutive age ranges of a sample, under the fitted constant failure rate.

    Attributes
    ----------
    time
        The scaled middle of each cell.
    residual, variance
        Failures less their expectation, which add up to 0, and the variance of that.
    doubt
        How far the expectation is off if the cell's censored units left at one of its
        ends rather than all through it; None if their positions are known.
    """

    time: Floats
    residual: Floats
    variance: Floats
    doubt: Floats | None
    failures: int
    units: int

    def score(self, weight: HazardWeight) -> float:
        return float(self.contrast(weight) @ self.residual)

    def contrast(self, weight: HazardWeight) -> Floats:
        """The cell weights whose sum against the residuals has a null variance of 1."""
        values = weight.fitted(self.time, self.variance, self.failures, self.units)
        contrast = self._standardised(values)
        if self.doubt is None:
            return contrast
        shift = float(contrast @ self.doubt)
        if abs(shift) <= _TOLERATED_SHIFT:
            return contrast
        # Give up just enough of the direction that the doubt lies in.
        direction = self._centred(self.doubt / self.variance)
        excess = shift - math.copysign(_TOLERATED_SHIFT, shift)
        return self._standardised(contrast - direction * excess / (direction @ self.doubt))

    def _centred(self, values: Floats) -> Floats:
        centred: Floats = values - values @ self.variance / self.variance.sum()
        return centred

    def _standardised(self, values: Floats) -> Floats:
        centred = self._centred(values)
        sd = math.sqrt(centred**2 @ self.variance)
        if not sd > 1e-13 * np.abs(values).max() * math.sqrt(self.variance.sum()):
            raise ValueError(
                "resolution is too coarse for this test: its weight is flat on the grid"
            )
        return centred / sd
