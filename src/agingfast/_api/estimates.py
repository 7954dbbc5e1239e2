"""Estimates: what the lifetimes are like, rather than whether they age."""

from typing import Any, Literal

from .._arguments import one_of
from .._data.sample import read_sample
from .._estimators.kaplan_meier import estimate_survival
from .._types import Data, NanPolicy
from ..results.survival import KaplanMeier


def kaplan_meier(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    start: Any = None,
    weights: Data = None,
    confidence_level: float = 0.95,
    interval: Literal["linear", "log-log"] = "linear",
    nan_policy: NanPolicy = "raise",
) -> KaplanMeier:
    """Estimate the survival curve of right-censored lifetimes.

    Times within a relative 1e-12 are tied, and at a tie failures come before censorings.
    A unit is at risk after its entry age, or at that age if it fails there.

    Parameters
    ----------
    time, event, entry, weights, nan_policy
        As in `nbu2`.
    start : float or timedelta, optional
        Estimate survival given that this age was reached. With late entry, use it to skip the
        young ages at which few units were under watch.
    confidence_level : float
        For the pointwise limits.
    interval : {'linear', 'log-log'}
        The scale on which the limits are symmetric. Linear ones are cut to [0, 1].

    Returns
    -------
    KaplanMeier

    Examples
    --------
    >>> import agingfast as af
    >>> af.kaplan_meier([2, 2, 3], [0, 1, 1]).survival.round(3)
    array([0.667, 0.   ])
    """
    one_of("interval", interval, ("linear", "log-log"))
    return estimate_survival(
        read_sample(time, event, weights, nan_policy, entry=entry),
        confidence_level,
        interval,
        start,
    )
