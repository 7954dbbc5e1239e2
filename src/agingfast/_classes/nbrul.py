"""NBRUL: new better than renewal used in the Laplace transform order."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._kernels.censored_sums import ShiftedTransforms
from .._kernels.moments import SampleTransforms
from .._kernels.pair_sums import NbrulPairs
from .._model.definition import AgingTest, rate_parameter
from .._model.statistic import Statistic, quadratic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data, Value

# The measure vanishes as beta nears s, and only rounding error would be left.
_LEAST_GAP = 0.005


class Nbrul(AgingTest):
    name, aging_class, dual_class = "nbrul", "NBRUL", "NWRUL"

    def __init__(self, *, s: float = 1.2, beta: float = 1.65) -> None:
        self.s, self.beta = rate_parameter("s", s), rate_parameter("beta", beta)
        if abs(self.s - self.beta) < _LEAST_GAP * max(self.s, self.beta):
            raise ValueError(
                f"s and beta must differ, by at least {_LEAST_GAP:.1%}; got s={s} and beta={beta}"
            )

    @property
    def _sign(self) -> int:
        """The paper's inequality reverses for s > beta."""
        return 1 if self.beta > self.s else -1

    def weight(self) -> HazardWeight:
        s, b = self.s, self.beta
        size = self._sign * b * s / (1 + s)
        first = Term(s, size * b * (s * s - b * s - b - 1) / (1 + b))
        return HazardWeight((first, Term(b, size * s)))

    def _bracket(self, mean: Value, s_drop: Value, _: Value, b_drop: Value, __: Value) -> Value:
        s, b = self.s, self.beta
        cross = s * (s - b) * (s_drop * b_drop + b * mean * (1 + s_drop))
        return cross - b * b * s_drop + s * s * b_drop

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic(
            (transforms(censored, self.s, self.beta),),
            lambda *sums: self._sign * self._bracket(*sums) / sums[0],
            null_sd=self.null_sd(n),
        )

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        rates = [self.s, self.beta]
        if censored:
            statistic = Statistic(
                (SampleTransforms([]), ShiftedTransforms(rates)),
                lambda mean_time, *sums: self._bracket(*sums) / mean_time,
            )
        elif direct:
            statistic = Statistic((NbrulPairs(*rates),), steps=quadratic)
        else:
            statistic = Statistic(
                (SampleTransforms(rates),), lambda *sums: self._bracket(*sums) / sums[0]
            )
        return statistic._replace(sign=self._sign, null_sd=self.null_sd(n))


@public_test
def nbrul(
    time: Data,
    event: Data = None,
    *,
    s: float = 1.2,
    beta: float = 1.65,
    **options: Unpack[Options],
) -> AgingResult:
    """Test a constant failure rate against NBRUL aging.

    A new unit outlasts the one in service in a renewal process, in the Laplace transform
    order. With ``b = beta`` and ``m(r) = E exp(-r X) - 1`` on mean-scaled lifetimes, the
    measure is ``s (s - b) (m(s) m(b) + b + b m(s)) - b^2 m(s) + s^2 m(b)``, times the sign
    of ``b - s``. The published form lacks that sign; 'greater' still means aging.

    Parameters
    ----------
    {data}
    s, beta : float
        The two transforms' rates, from 0.001 to 1000 and at least 0.5% apart.
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.nbrul(data.time, data.event).reject()
    True
    """
    return run(Nbrul(s=s, beta=beta), time, event, options)
