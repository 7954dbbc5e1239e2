"""Hollander and Proschan's V*, against a decreasing mean residual life.

Source: Hollander and Proschan (1975), Biometrika 62, 585-593.
"""

from ..._types import Floats
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, spacings_statistic


class HollanderProschanDmrl(AgingTest):
    name, aging_class, dual_class = "hollander_proschan_dmrl", "DMRL", "IMRL"
    classical = True

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1 / 2), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            # The mean of the textbook c_i / n^3 over the last `at_risk` order statistics.
            quadratic = (2 * at_risk + 2 * n - 1) * at_risk - float(n * (n + 2))
            return (n + 1 - at_risk) * quadratic / (6.0 * n**3)

        return spacings_statistic(n, coefficients)
