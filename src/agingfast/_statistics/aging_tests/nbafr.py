"""NBAFR: new better than used in average failure rate."""

from ..._kernels.censored_sums import NbafrCensored
from ..._kernels.formulas import Measure
from ..._kernels.moments import OriginDensity
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, transforms
from .nbufr import plugin_with_origin_rate, with_papers_z


class Nbafr(AgingTest):
    name, aging_class, dual_class = "nbafr", "NBAFR", "NWAFR"

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name)

    def plugin(self, n: int, censored: bool) -> Statistic:
        return plugin_with_origin_rate(self, n, censored)

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((NbafrCensored(),))
        measure = Measure(self.name, "published", n)
        return with_papers_z(Statistic((transforms(False, 1), OriginDensity()), measure), n)
