"""The cumulative total time on test, against NBUE."""

from ..definition import AgingTest
from ..hazard_weight import HazardWeight, Term
from ..statistic import Statistic, spacings_statistic


class TotalTimeOnTest(AgingTest):
    name, aging_class, dual_class = "total_time_on_test", "NBUE", "NWUE"
    classical = True
    share_of_screen = 0.4

    def hazard_weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return spacings_statistic(n, lambda at_risk: at_risk - 1)
