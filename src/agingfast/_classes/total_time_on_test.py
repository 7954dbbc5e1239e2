"""The cumulative total time on test, against NBUE."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._model.definition import AgingTest
from .._model.statistic import Statistic, spacings_statistic
from .._model.weight import HazardWeight, Term
from .._types import Data


class TotalTimeOnTest(AgingTest):
    name, aging_class, dual_class = "total_time_on_test", "NBUE", "NWUE"
    classical = True

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return spacings_statistic(n, lambda at_risk: at_risk - 1)


@public_test
def total_time_on_test(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against NBUE aging (Barlow and Proschan).

    With ``S_j`` the time on test at the j-th failure, the statistic is
    ``(S_1 + ... + S_(n-1)) / S_n``, and is high under aging. It is the same test as Gini's
    and as Hollander and Proschan's K*. Censored data use the score form.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.total_time_on_test(data.time, data.event).reject()
    True
    """
    return run(TotalTimeOnTest(), time, event, options)
