"""NBUL: new better than used in the Laplace transform order."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.arguments import number
from .._input.options import Options
from .._kernels.kaplan_meier import CurveTransforms
from .._model.definition import PARAMETER_RANGE, AgingTest, rate_parameter
from .._model.statistic import Statistic, transforms
from .._model.weight import NEGLIGIBLE_RATE, HazardWeight, Term
from .._types import Data, Value


def _discounted_area(rate: float, drop: Value, tilted_mean: Value) -> Value:
    """The integral of exp(-rate t) S(t)."""
    return -drop / rate if rate > NEGLIGIBLE_RATE else tilted_mean


class Nbul(AgingTest):
    name, aging_class, dual_class = "nbul", "NBUL", "NWUL"

    def __init__(self, *, j: float = 1, s: float = 0.25) -> None:
        self.j = rate_parameter("j", j)
        self.s = number("s", s, 0, PARAMETER_RANGE[1])

    def check_form(self, form: str, censored: bool) -> None:
        if form == "published" and censored:
            raise ValueError("the NBUL paper has no published censored form; use form='score'")

    def weight(self) -> HazardWeight:
        j, s = self.j, self.s
        size = 1 / (j * (1 + s))
        return HazardWeight((Term(s, size / (j + 1)), Term(s + j * (1 + s), -size)))

    def plugin(self, n: int, censored: bool) -> Statistic:
        j, s = self.j, self.s

        def measure(*sums: Value) -> Value:
            raised = _discounted_area(s * (j + 1), *sums[1:3])
            return (raised - _discounted_area(s, *sums[4:6]) / (j + 1)) / j

        return Statistic(
            (CurveTransforms([s * (j + 1)], power=j + 1), transforms(censored, s)),
            measure,
            null_sd=self.null_sd(n),
            spacing_coefficients=None if s else lambda risk: ((risk / n) ** j - 1 / (j + 1)) / j,
        )

    def published(self, n: int, censored: bool, direct: bool) -> Statistic:
        j, s = self.j, self.s
        return self.plugin(n, False)._replace(
            formula=lambda *sums: (sums[2] - sums[5] / (j + 1)) / j,
            null_sd=1 / ((1 + s) * (j + 1) * math.sqrt(n * (2 * j + 1))),
            normal_flaw="its variance holds only at s=0, so it hardly ever rejects" if s else None,
        )


@public_test
def nbul(
    time: Data, event: Data = None, *, j: float = 1, s: float = 0.25, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against NBUL aging.

    A new unit outlasts a used one in the Laplace transform order. On mean-scaled
    lifetimes the measure is the integral of ``(u^(j+1) - u / (j+1)) / j``, where
    ``u = exp(-s t) S(t)``. At ``s=0`` its p-value is exact for complete data.

    Parameters
    ----------
    {data}
    j : float
        The power, from 0.001 to 1000.
    s : float
        The discount rate, from 0 to 1000. Larger j and s stress younger ages.
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.nbul(data.time, data.event).reject()
    True
    """
    return run(Nbul(j=j, s=s), time, event, options)
