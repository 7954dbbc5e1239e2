"""Deshpande's share of pairs, against an increasing failure rate average.

Source: Deshpande (1983), Biometrika 70, 514-518.
"""

from ..._kernels.order_statistics import DeshpandeShare
from ..._util.arguments import number
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic


class Deshpande(AgingTest):
    name, aging_class, dual_class = "deshpande", "IFRA", "DFRA"
    classical = True

    def __init__(self, *, b: float = 0.44) -> None:
        self.b = number("b", b, 0.01, 0.99)

    def hazard_weight(self) -> HazardWeight:
        b = self.b
        return HazardWeight((Term(b, b / (1 + b)), Term(1 / b, -1 / (1 + b))))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic(
            (DeshpandeShare(self.b),),
            null_mean=1 / (1 + self.b),
            null_sd=self.null_sd(n),
            lattice=1 / (n * (n - 1)),
        )
