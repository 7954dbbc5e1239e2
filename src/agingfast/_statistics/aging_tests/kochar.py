"""Kochar's linear statistic, against an increasing failure rate average.

Source: Kochar (1985), Communications in Statistics - Theory and Methods 14, 381-392.
"""

import math

import numpy as np

from ..._types import Floats
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, spacings_statistic

_TABULATED = 64
_LOG_GLAISHER = 0.2487544770337843


def _log_hyperfactorial(y: Floats) -> Floats:
    """1 ln 1 + ... + y ln y; the expansion lets counts skip the units between their rows."""
    expansion = (y * (y + 1) / 2 + 1 / 12) * np.log(y) - y * y / 4 + _LOG_GLAISHER
    expansion += (1 / 720 - 1 / (5040 * y * y)) / (y * y)
    terms = np.arange(1.0, _TABULATED + 1)
    table = np.cumsum(terms * np.log(terms))
    small = (y <= _TABULATED) & (y == np.floor(y))
    expansion[small] = table[y[small].astype(np.int64) - 1]
    return expansion


class Kochar(AgingTest):
    name, aging_class, dual_class = "kochar", "IFRA", "DFRA"
    classical = True

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -3 / 2, -1),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            # The mean of w over the last `at_risk` order statistics.
            linear = (1 + math.log(n + 1)) * (at_risk + 1)
            mean = (linear - 2 * _log_hyperfactorial(at_risk) / at_risk) / (n + 1) - 1
            return math.sqrt(108 * n / 17) * mean

        return spacings_statistic(n, coefficients)
