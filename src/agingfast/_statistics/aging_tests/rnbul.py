"""RNBUL: renewal new better than used in the Laplace transform order."""

from ..._kernels.censored_sums import ShiftedTransforms
from ..._kernels.formulas import Measure
from ..._kernels.pair_sums import RnbulPairs
from ..definition import AgingTest, rate_parameter
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, quadratic, transforms


class Rnbul(AgingTest):
    name, aging_class, dual_class = "rnbul", "RNBUL", "RNWUL"

    def __init__(self, *, s: float = 2) -> None:
        self.s = rate_parameter("s", s)

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name, s=self.s)

    def _measure(self, n: int) -> Measure:
        return Measure(self.name, "plugin", n, s=self.s)

    def plugin(self, n: int, censored: bool) -> Statistic:
        kernel = transforms(censored, self.s, second_moment=True)
        return Statistic((kernel,), self._measure(n), null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((ShiftedTransforms([self.s], second_moment=True),), self._measure(n))
        if direct:
            return Statistic((RnbulPairs(self.s),), null_sd=self.null_sd(n), steps=quadratic)
        return self.plugin(n, False)
