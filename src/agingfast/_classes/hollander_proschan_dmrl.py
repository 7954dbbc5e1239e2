"""Hollander and Proschan's V*, against a decreasing mean residual life."""

from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._model.definition import AgingTest
from .._model.statistic import Statistic, spacings_statistic
from .._model.weight import HazardWeight, Term
from .._types import Data, Floats


class HollanderProschanDmrl(AgingTest):
    name, aging_class, dual_class = "hollander_proschan_dmrl", "DMRL", "IMRL"
    classical = True

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1 / 2), Term(3, 1 / 3)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        def coefficients(at_risk: Floats) -> Floats:
            # The mean of the textbook c_i / n^3 over the last `at_risk` order statistics.
            quadratic = (2 * at_risk + 2 * n - 1) * at_risk - float(n * (n + 2))
            return (n + 1 - at_risk) * quadratic / (6.0 * n**3)

        return spacings_statistic(n, coefficients)


@public_test
def hollander_proschan_dmrl(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against DMRL aging (Hollander and Proschan).

    The statistic is ``sum c_i X_(i) / (n^4 mean(X))``, with ``c_i = 4 i^3 / 3 - 4 n i^2 +
    3 n^2 i - n^3 / 2 + n^2 / 2 - i^2 / 2 + i / 6``, and is high under aging. Censored data
    use the score form, which points the wrong way under heavy censoring, and warns.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.hollander_proschan_dmrl(data.time, data.event).reject()
    True
    """
    return run(HollanderProschanDmrl(), time, event, options)
