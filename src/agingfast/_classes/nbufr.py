"""NBUFR: new better than used in failure rate."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.arguments import whole_number
from .._input.options import Options
from .._kernels.censored_sums import NbufrCensored
from .._kernels.moments import OriginDensity, OriginRate
from .._kernels.pair_sums import NbufrPairs
from .._model.definition import AgingTest
from .._model.statistic import Statistic, quadratic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data, Value


def _measure(_mean: Value, drop: Value, _tilted: Value, initial_rate: Value, *_: Value) -> Value:
    return 1 + drop + initial_rate * drop


def with_papers_z(statistic: Statistic, n: int) -> Statistic:
    """Attach the normal rule that the paper gives for both NBUFR and NBAFR."""
    return statistic._replace(
        null_sd=1 / math.sqrt(3 * n),
        normal_flaw="its density estimate at 0 tends to half the truth, so it rejects most "
        "exponential samples",
    )


class Nbufr(AgingTest):
    name, aging_class, dual_class = "nbufr", "NBUFR", "NWUFR"

    def __init__(self, *, k: int | None = None) -> None:
        self.k = None if k is None else whole_number("k", k, 1)

    def check_form(self, form: str, censored: bool) -> None:
        if self.k is not None and not (form == "published" and censored):
            raise ValueError("k belongs to form='published' on censored data only")

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1),), origin_term=True)

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic((transforms(censored, 1), OriginRate()), _measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((NbufrCensored(self.k, direct),), steps=quadratic if direct else None)
        if direct:
            return with_papers_z(Statistic((NbufrPairs(),), steps=quadratic), n)
        return with_papers_z(Statistic((transforms(False, 1), OriginDensity()), _measure), n)


@public_test
def nbufr(
    time: Data, event: Data = None, *, k: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against NBUFR aging.

    The failure rate is lowest at age 0. On mean-scaled lifetimes, with ``L = E exp(-X)``
    and ``r0`` the failure rate at age 0, the measure is ``L - r0 (1 - L)``. It is the same
    test as `nbafr` to first order, and their score forms are identical.

    Parameters
    ----------
    {data}
    k : int, optional
        For the censored published form: the failures that set the width of its hazard
        estimate. Default: ``floor(n ** 0.75)``. It is cut to the number of failures.
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.nbufr(data.time, data.event).reject()
    True
    """
    return run(Nbufr(k=k), time, event, options)
