"""Hollander and Proschan's count of triples, against NBU.

Source: Hollander and Proschan (1972), Annals of Mathematical Statistics 43, 1136-1146.
"""

import math

from ..._kernels.fft_sums import NbuByFft
from ..._kernels.triple_sum import NbuTriples
from ...exceptions import UntestableError
from ..definition import AgingTest
from ..hazard_weight import HazardWeight, paper_weight
from ..statistic import Statistic, half_quadratic


class HollanderProschanNbu(AgingTest):
    name, aging_class, dual_class = "hollander_proschan_nbu", "NBU", "NWU"
    classical = True
    fft_forms = ("plugin", "published")

    def hazard_weight(self) -> HazardWeight:
        # The same weight as NBU(2): the two tests agree to first order.
        return paper_weight("nbu2")

    def plugin(self, n: int, censored: bool) -> Statistic:
        if n < 3:
            raise UntestableError(f"{self.name} counts triples, so n must be at least 3; got {n}")
        triples = n * (n - 1) * (n - 2)
        variance = 1.5 * triples * (5 * (n - 3) * (n - 4) / 2592 + 7 * (n - 3) / 432 + 1 / 48)
        return Statistic(
            (NbuTriples(),),
            sign=-1,
            null_mean=triples / 8,
            null_sd=math.sqrt(variance),
            steps=half_quadratic,
            lattice=1,
        )

    def by_fft(self, statistic: Statistic, censored: bool) -> Statistic:
        return statistic.convolved_by(NbuByFft())
