"""NBU(2): new better than used in the increasing concave order."""

from ..._kernels.fft_sums import Nbu2ByFft
from ..._kernels.formulas import Measure
from ..._kernels.pair_sums import Nbu2Pairs
from ..._kernels.triple_sum import Nbu2Triples
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, half_quadratic, quadratic, transforms


class Nbu2(AgingTest):
    name, aging_class, dual_class = "nbu2", "NBU(2)", "NWU(2)"
    fft_forms = ("published",)

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name)

    def plugin(self, n: int, censored: bool) -> Statistic:
        measure = Measure(self.name, "plugin", n)
        return Statistic((transforms(censored, 1),), measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            steps = (lambda rows: float(rows) ** 3) if direct else half_quadratic
            return Statistic((Nbu2Triples(direct),), steps=steps)
        if direct:
            return Statistic((Nbu2Pairs(),), null_sd=self.null_sd(n), steps=quadratic)
        return self.plugin(n, False)._replace(formula=Measure(self.name, "published", n))

    def by_fft(self, statistic: Statistic, censored: bool) -> Statistic:
        # On complete data the sum is linear already.
        return statistic.convolved_by(Nbu2ByFft()) if censored else statistic
