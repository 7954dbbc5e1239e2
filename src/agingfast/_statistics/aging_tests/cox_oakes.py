"""Cox and Oakes's score for the shape of a Weibull, against an increasing failure rate.

Source: Cox and Oakes (1984), Analysis of Survival Data, Chapman and Hall.
"""

from functools import cache

import numpy as np

from ..._kernels.weight_table import LogScore
from ..definition import AgingTest
from ..statistic import Statistic
from ..tabulated_weight import TabulatedWeight, tabulate_weight


class _LogWeight(TabulatedWeight):
    """The logarithm as a weight.

    Its score has a closed form, several times faster than the table.
    """

    _score = LogScore


@cache
def log_weight() -> TabulatedWeight:
    return tabulate_weight(np.log, "log t", _LogWeight)


class CoxOakes(AgingTest):
    name, aging_class, dual_class = "cox_oakes", "IFR", "DFR"
    classical = True
    share_of_screen = 1.0

    def hazard_weight(self) -> TabulatedWeight:
        return log_weight()

    def plugin(self, n: int, censored: bool) -> Statistic:
        # n + sum (1 - X) log X is the score itself, before it is divided by its sd.
        return Statistic((log_weight().score_kernel(unscaled=True),), null_sd=n * self.null_sd(n))
