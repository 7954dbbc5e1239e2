"""Hollander and Proschan's count of triples, against NBU."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._kernels.triple_sum import NbuTriples
from .._model.definition import AgingTest
from .._model.statistic import Statistic, half_quadratic
from .._model.weight import HazardWeight, Term
from .._types import Data


class HollanderProschanNbu(AgingTest):
    name, aging_class, dual_class = "hollander_proschan_nbu", "NBU", "NWU"
    classical = True

    def weight(self) -> HazardWeight:
        # The same weight as NBU(2): the two tests agree to first order.
        return HazardWeight((Term(1, -1 / 4, 1 / 2),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        if n < 3:
            raise ValueError(f"{self.name} counts triples, so n must be at least 3; got {n}")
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


@public_test
def hollander_proschan_nbu(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against NBU aging (Hollander and Proschan).

    The statistic counts the ``i > j > k`` with ``X_(i) > X_(j) + X_(k)``, equality as a
    half, and is low under aging. It takes O(n^2) time. Censored data use the score form.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.hollander_proschan_nbu(data.time, data.event).reject()
    True
    """
    return run(HollanderProschanNbu(), time, event, options)
