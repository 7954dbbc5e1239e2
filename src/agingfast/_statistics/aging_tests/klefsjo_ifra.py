"""Klefsjo's B, against an increasing failure rate average."""

import math

from ..._types import Floats
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, spacings_statistic


class KlefsjoIfra(AgingTest):
    name, aging_class, dual_class = "klefsjo_ifra", "IFRA", "DFRA"
    classical = True

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1 / 2), Term(2, -1), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            j = n + 1 - at_risk
            cubic = ((2 * j - 3) * j + float(1 - 3 * n - 3 * n**2)) * j + float(
                n * (n + 1) * (n + 2)
            )
            return math.sqrt(210 / n**5) * cubic / 6

        return spacings_statistic(n, coefficients)
