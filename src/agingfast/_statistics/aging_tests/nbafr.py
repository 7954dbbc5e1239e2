"""NBAFR: new better than used in average failure rate."""

from ..._kernels.censored_sums import NbafrCensored
from ..._kernels.formulas import Measure
from ..._kernels.moments import OriginDensity, OriginRate
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, transforms
from .nbufr import with_papers_z


class Nbafr(AgingTest):
    name, aging_class, dual_class = "nbafr", "NBAFR", "NWAFR"

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name)

    def plugin(self, n: int, censored: bool) -> Statistic:
        measure = Measure(self.name, "plugin", n)
        return Statistic((transforms(censored, 1), OriginRate()), measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((NbafrCensored(),))
        measure = Measure(self.name, "published", n)
        return with_papers_z(Statistic((transforms(False, 1), OriginDensity()), measure), n)
