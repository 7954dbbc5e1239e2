"""NBUFR: new better than used in failure rate."""

import math

from ..._kernels.censored_sums import NbufrCensored
from ..._kernels.formulas import Measure
from ..._kernels.moments import OriginDensity, OriginRate
from ..._kernels.pair_sums import NbufrPairs
from ..._util.arguments import whole_number
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, quadratic, transforms


def plugin_with_origin_rate(test: AgingTest, n: int, censored: bool) -> Statistic:
    """NBUFR and NBAFR apply their own measures to the same sums."""
    measure = Measure(test.name, "plugin", n)
    return Statistic((transforms(censored, 1), OriginRate()), measure, null_sd=test.null_sd(n))


def with_papers_z(statistic: Statistic, n: int) -> Statistic:
    """Attach the normal rule that the paper gives for both NBUFR and NBAFR."""
    return statistic._replace(
        null_sd=1 / math.sqrt(3 * n),
        normal_flaw="its density estimate at 0 tends to half the truth, so it rejects most "
        "exponential samples",
    )


def _tree_steps(rows: float) -> float:
    """Count the work in steps of a plain sum. Each level of the tree takes as long as twenty."""
    return 20 * rows * math.log2(rows + 1)


class Nbufr(AgingTest):
    name, aging_class, dual_class = "nbufr", "NBUFR", "NWUFR"

    def __init__(self, *, k: int | None = None) -> None:
        self.k = None if k is None else whole_number("k", k, 1)

    def check_form(self, form: str, censored: bool) -> None:
        if self.k is not None and not (form == "published" and censored):
            raise ValueError("k belongs to form='published' on censored data only")

    def hazard_weight(self) -> HazardWeight:
        return paper_weight(self.name)

    def plugin(self, n: int, censored: bool) -> Statistic:
        return plugin_with_origin_rate(self, n, censored)

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic(
                (NbufrCensored(self.k, direct),), steps=quadratic if direct else _tree_steps
            )
        if direct:
            return with_papers_z(Statistic((NbufrPairs(),), steps=quadratic), n)
        measure = Measure(self.name, "published", n)
        return with_papers_z(Statistic((transforms(False, 1), OriginDensity()), measure), n)
