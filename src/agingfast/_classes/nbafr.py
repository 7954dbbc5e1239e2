"""NBAFR: new better than used in average failure rate."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._kernels.censored_sums import NbafrCensored
from .._kernels.moments import OriginDensity, OriginRate
from .._model.definition import AgingTest
from .._model.statistic import Statistic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data, Value
from .nbufr import with_papers_z


def _measure(_mean: Value, drop: Value, _tilted: Value, initial_rate: Value) -> Value:
    return 1 / (1 + initial_rate) + drop


def _papers_sum(_mean: Value, drop: Value, _tilted: Value, _f0: Value, f0_drop: Value) -> Value:
    return 1 + f0_drop + drop


class Nbafr(AgingTest):
    name, aging_class, dual_class = "nbafr", "NBAFR", "NWAFR"

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1 / 2),), origin_term=True)

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic((transforms(censored, 1), OriginRate()), _measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((NbafrCensored(),))
        return with_papers_z(Statistic((transforms(False, 1), OriginDensity()), _papers_sum), n)


@public_test
def nbafr(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against NBAFR aging.

    The average failure rate up to any age is at least ``r0``, the rate at age 0. On
    mean-scaled lifetimes the measure is ``1 / (1 + r0) - 1 + E exp(-X)``. It is the same
    test as `nbufr` to first order, and their score forms are identical.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.nbafr(data.time, data.event).reject()
    True
    """
    return run(Nbafr(), time, event, options)
