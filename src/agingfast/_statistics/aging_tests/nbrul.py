"""NBRUL: new better than renewal used in the Laplace transform order."""

from ..._kernels.bounds import RATE_GAP
from ..._kernels.censored_sums import ShiftedTransforms
from ..._kernels.formulas import Measure
from ..._kernels.moments import SampleTransforms
from ..._kernels.pair_sums import NbrulPairs
from ..definition import AgingTest, rate_parameter
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, quadratic, transforms


class Nbrul(AgingTest):
    name, aging_class, dual_class = "nbrul", "NBRUL", "NWRUL"

    def __init__(self, *, s: float = 1.2, beta: float = 1.65) -> None:
        self.s, self.beta = rate_parameter("s", s), rate_parameter("beta", beta)
        if abs(self.s - self.beta) < RATE_GAP * max(self.s, self.beta):
            raise ValueError(
                f"s and beta must differ, by at least {RATE_GAP:.1%}; got s={s} and beta={beta}"
            )

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name, s=self.s, beta=self.beta)

    def _measure(self, kind: str, n: int) -> Measure:
        return Measure(self.name, kind, n, s=self.s, beta=self.beta)

    def plugin(self, n: int, censored: bool) -> Statistic:
        kernel = transforms(censored, self.s, self.beta)
        return Statistic((kernel,), self._measure("plugin", n), null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        rates = [self.s, self.beta]
        if censored:
            kernels = (ShiftedTransforms(rates), SampleTransforms([]))
            statistic = Statistic(kernels, self._measure("published censored", n))
        elif direct:
            statistic = Statistic((NbrulPairs(*rates),), steps=quadratic)
        else:
            statistic = Statistic((SampleTransforms(rates),), self._measure("published", n))
        # The paper's inequality reverses for s > beta, and its sum keeps the printed sign.
        return statistic._replace(sign=1 if self.beta > self.s else -1, null_sd=self.null_sd(n))
