"""NBUL: new better than used in the Laplace transform order."""

import math

from ..._kernels.bounds import PARAMETER_RANGE
from ..._kernels.formulas import Measure
from ..._kernels.kaplan_meier import CurveTransforms
from ..._util.arguments import number
from ..definition import AgingTest, rate_parameter
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, transforms


class Nbul(AgingTest):
    name, aging_class, dual_class = "nbul", "NBUL", "NWUL"

    def __init__(self, *, j: float = 1, s: float = 0.25) -> None:
        self.j = rate_parameter("j", j)
        self.s = number("s", s, 0, PARAMETER_RANGE[1])

    def check_form(self, form: str, censored: bool) -> None:
        if form == "published" and censored:
            raise ValueError("the NBUL paper has no published censored form; use form='score'")

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name, j=self.j, s=self.s)

    def plugin(self, n: int, censored: bool) -> Statistic:
        j, s = self.j, self.s
        return Statistic(
            (CurveTransforms([s * (j + 1)], power=j + 1), transforms(censored, s)),
            Measure(self.name, "plugin", n, j=j, s=s),
            null_sd=self.null_sd(n),
            spacing_coefficients=None if s else lambda risk: ((risk / n) ** j - 1 / (j + 1)) / j,
        )

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        j, s = self.j, self.s
        return self.plugin(n, False)._replace(
            formula=Measure(self.name, "published", n, j=j, s=s),
            null_sd=1 / ((1 + s) * (j + 1) * math.sqrt(n * (2 * j + 1))),
            normal_flaw="its variance holds only at s=0, so it hardly ever rejects" if s else None,
        )
