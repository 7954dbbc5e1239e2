"""Epps and Pulley's transform statistic, against the L class."""

import math
from typing import Unpack

from .._facade import public_test, run
from .._inference.result import AgingResult
from .._input.options import Options
from .._model.definition import AgingTest
from .._model.statistic import Statistic, transforms
from .._model.weight import HazardWeight, Term
from .._types import Data


class EppsPulley(AgingTest):
    name, aging_class, dual_class = "epps_pulley", "the L class", "the dual L class"
    classical = True

    def weight(self) -> HazardWeight:
        return HazardWeight((Term(1, -1 / 2),))

    def plugin(self, n: int, censored: bool) -> Statistic:
        return Statistic(
            (transforms(False, 1),),
            lambda _mean, drop, _tilted: math.sqrt(48 * n) * (drop + 1 / 2),
            sign=-1,
            null_sd=1.0,
        )


@public_test
def epps_pulley(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against aging in the L class (Epps and Pulley).

    The statistic is ``sqrt(48 n) (mean exp(-X / mean(X)) - 1/2)``, and is low under aging.
    Censored data use the score form.

    Parameters
    ----------
    {data}
    {options}

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("leukemia40")
    >>> af.epps_pulley(data.time, data.event).reject()
    True
    """
    return run(EppsPulley(), time, event, options)
