"""Klefsjo's B, against an increasing failure rate average."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._model.definition import AgingTest
from .._model.statistic import Statistic, spacings_statistic
from .._model.weight import HazardWeight, Term
from .._types import Data, Floats


class KlefsjoIfra(AgingTest):
    name, aging_class, dual_class = "klefsjo_ifra", "IFRA", "DFRA"
    classical = True

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, 1 / 2), Term(2, -1), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            j = n + 1 - at_risk
            cubic = ((2 * j - 3) * j + float(1 - 3 * n - 3 * n**2)) * j + float(
                n * (n + 1) * (n + 2)
            )
            return math.sqrt(210 / n**5) * cubic / 6

        return spacings_statistic(n, coefficients)


@public_test
def klefsjo_ifra(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Klefsjo).

    With normalised spacings ``D_j``, the statistic is ``sqrt(210 / n^5) sum b_j D_j / sum D``,
    where ``6 b_j = 2 j^3 - 3 j^2 + j (1 - 3 n - 3 n^2) + n (n + 1) (n + 2)``, and is high
    under aging. Censored data use the score form.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.klefsjo_ifra(data.time, data.event).reject()
    True
    """
    return run(KlefsjoIfra(), time, event, options)
