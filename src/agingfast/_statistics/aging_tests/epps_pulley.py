"""Epps and Pulley's transform statistic, against the L class.

Source: Epps and Pulley (1986), doi:10.1111/j.2517-6161.1986.tb01403.x.
"""

import math

from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, transforms


class EppsPulley(AgingTest):
    name, aging_class, dual_class = "epps_pulley", "the L class", "the dual L class"
    classical = True

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1 / 2),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic(
            (transforms(False, 1),),
            lambda _mean, drop, _tilted: math.sqrt(48 * n) * (drop + 1 / 2),
            sign=-1,
            null_sd=1.0,
        )
