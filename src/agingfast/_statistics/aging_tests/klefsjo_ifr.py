"""Klefsjo's A2, against an increasing failure rate."""

import math

from ..._types import Floats
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, spacings_statistic


class KlefsjoIfr(AgingTest):
    name, aging_class, dual_class = "klefsjo_ifr", "IFR", "DFR"
    classical = True

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1 / 6), Term(2, -1 / 2), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            rank = n + 1 - at_risk
            return math.sqrt(7560 / n**7) * (n + 1) * rank * at_risk * (at_risk - rank) / 6

        return spacings_statistic(n, coefficients)
