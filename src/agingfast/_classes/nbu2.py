"""NBU(2): new better than used in the increasing concave order."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._kernels.pair_sums import Nbu2Pairs
from .._kernels.triple_sum import Nbu2Triples
from .._model.definition import AgingTest
from .._model.statistic import Statistic, half_quadratic, quadratic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data, Value


def _measure(_mean: Value, drop: Value, tilted_mean: Value) -> Value:
    return tilted_mean + drop * (1 + drop)


class Nbu2(AgingTest):
    name, aging_class, dual_class = "nbu2", "NBU(2)", "NWU(2)"

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1 / 4, 1 / 2),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic((transforms(censored, 1),), _measure, null_sd=self.null_sd(n))

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        if censored:
            steps = (lambda rows: float(rows) ** 3) if direct else half_quadratic
            return Statistic((Nbu2Triples(direct),), steps=steps)
        if direct:
            return Statistic((Nbu2Pairs(),), null_sd=self.null_sd(n), steps=quadratic)
        # The paper sums over all n^2 pairs, yet divides by n (n - 1).
        return self.plugin(n, False)._replace(formula=lambda *sums: _measure(*sums) * n / (n - 1))


@public_test
def nbu2(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against NBU(2) aging.

    A new unit outlasts a used one in the increasing concave order. On mean-scaled
    lifetimes, with ``L = E exp(-X)``, the measure is ``E X exp(-X) + L^2 - L``.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.nbu2(data.time, data.event).reject()
    True
    """
    return run(Nbu2(), time, event, options)
