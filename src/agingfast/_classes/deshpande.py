"""Deshpande's share of pairs, against an increasing failure rate average."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.arguments import number
from .._input.options import Options
from .._kernels.order_statistics import DeshpandeShare
from .._model.definition import AgingTest
from .._model.statistic import Statistic
from .._model.weight import HazardWeight, Term
from .._types import Data


class Deshpande(AgingTest):
    name, aging_class, dual_class = "deshpande", "IFRA", "DFRA"
    classical = True

    def __init__(self, *, b: float = 0.44) -> None:
        self.b = number("b", b, 0.01, 0.99)

    def weight(self) -> HazardWeight:
        b = self.b
        return HazardWeight((Term(b, b / (1 + b)), Term(1 / b, -1 / (1 + b))))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic(
            (DeshpandeShare(self.b),),
            null_mean=1 / (1 + self.b),
            null_sd=self.null_sd(n),
            lattice=1 / (n * (n - 1)),
        )


@public_test
def deshpande(
    time: Data, event: Data = None, *, b: float = 0.44, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Deshpande).

    The statistic is the share of ordered pairs with ``X_i > b X_k``, equality as a half,
    and is high under aging. Censored data use the score form.

    Parameters
    ----------
    {data}
    b : float
        The ratio, from 0.01 to 0.99.
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.deshpande(data.time, data.event).reject()
    True
    """
    return run(Deshpande(b=b), time, event, options)
