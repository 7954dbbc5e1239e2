"""RNBUL: renewal new better than used in the Laplace transform order."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._kernels.censored_sums import ShiftedTransforms
from .._kernels.pair_sums import RnbulPairs
from .._model.definition import AgingTest, rate_parameter
from .._model.statistic import Statistic, quadratic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data, Value


class Rnbul(AgingTest):
    name, aging_class, dual_class = "rnbul", "RNBUL", "RNWUL"

    def __init__(self, *, s: float = 2) -> None:
        self.s = rate_parameter("s", s)

    def weight(self) -> HazardWeight:
        s = self.s
        return HazardWeight((Term(s, 1 / s**2),), slope=1 / (s * (1 + s)))

    def _measure(self, mean: Value, drop: Value, _tilted: Value, second_moment: Value) -> Value:
        return (1 + (second_moment / 2 + mean / self.s) * drop / mean**2) / self.s**2

    def plugin(self, n: int, censored: bool) -> Statistic:
        kernel = transforms(censored, self.s, second_moment=True)
        return Statistic((kernel,), self._measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            return Statistic((ShiftedTransforms([self.s], second_moment=True),), self._measure)
        if direct:
            return Statistic((RnbulPairs(self.s),), null_sd=self.null_sd(n), steps=quadratic)
        return self.plugin(n, False)


@public_test
def rnbul(
    time: Data, event: Data = None, *, s: float = 2, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against RNBUL aging.

    The remaining life in a renewal process is NBUL. With ``mu2 = E X^2`` and
    ``L = E exp(-s X)`` on mean-scaled lifetimes, the measure is
    ``(mu2 / (2 s^2) + 1 / s^3) (L - 1) + 1 / s^2``. It needs long follow-up: under heavy
    censoring it points the wrong way, and warns.

    Parameters
    ----------
    {data}
    s : float
        The transform's rate, from 0.001 to 1000.
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.rnbul(data.time, data.event).reject()
    True
    """
    return run(Rnbul(s=s), time, event, options)
