"""Klefsjo's A2, against an increasing failure rate."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._model.definition import AgingTest
from .._model.statistic import Statistic, spacings_statistic
from .._model.weight import HazardWeight, Term
from .._types import Data, Floats


class KlefsjoIfr(AgingTest):
    name, aging_class, dual_class = "klefsjo_ifr", "IFR", "DFR"
    classical = True

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1 / 6), Term(2, -1 / 2), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            rank = n + 1 - at_risk
            return math.sqrt(7560 / n**7) * (n + 1) * rank * at_risk * (at_risk - rank) / 6

        return spacings_statistic(n, coefficients)


@public_test
def klefsjo_ifr(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFR aging (Klefsjo).

    With normalised spacings ``D_j`` and ``m = n + 1``, the statistic is
    ``sqrt(7560 / n^7) sum m j (m - j) (m - 2 j) D_j / (6 sum D)``, and is high under aging.
    Censored data use the score form, which points the wrong way under heavy censoring,
    and warns.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.klefsjo_ifr(data.time, data.event).reject()
    True
    """
    return run(KlefsjoIfr(), time, event, options)
