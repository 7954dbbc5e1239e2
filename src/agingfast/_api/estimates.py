"""Estimates: what the lifetimes are like, rather than whether they age."""

from typing import Any, Literal

from .._data.sample import check_sample
from .._data.sources.pieces import named_columns
from .._inference import cautions, rounding_cautions
from .._inference.cautions import (
    caution_about_direction,
    caution_about_first_rate,
    shape_for_either_rounding,
)
from .._inference.weibull_shapes import fit_with_cautions
from .._models.curves import estimate_survival
from .._models.failure_rate import estimate_rate
from .._models.shape import DEFAULT_TOLERANCE, find_shape
from .._options import UNSTATED_ROUNDING, read_settings
from .._types import Data, NanPolicy, Rounding
from .._util.arguments import number, one_of, probability
from .._util.errors import keeps_cautions, warn
from ..results.shape import FailureRate, WeibullShape
from ..results.survival import KaplanMeier
from .naming import takes_data
from .preparing import every_row, one_group, open_source, prepare, prepare_with_bounds


@takes_data()
@keeps_cautions
def kaplan_meier(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    start: Any = None,
    weights: Data = None,
    confidence_level: float = 0.95,
    interval: Literal["linear", "log-log"] = "linear",
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    data: Data = None,
) -> KaplanMeier:
    r"""Estimate the survival curve of right-censored lifetimes.

    Parameters
    ----------
    time, event, entry, weights, nan_policy, data
        As in `nbu2`.
    start : float or timedelta, optional
        Estimate survival given that this age was reached. With late entry, use it to skip the
        young ages at which few units were under watch.
    confidence_level : float
        For the pointwise limits.
    interval : {'linear', 'log-log'}
        The scale on which the limits are symmetric. Linear ones are cut to [0, 1].
    resolution, rounding, exact_censoring
        Taken so that a file's ``arguments()`` can be passed. The curve uses the recorded times.

    Returns
    -------
    KaplanMeier

    See Also
    --------
    failure_rate : The rate at each age.
    agingfast.plot.survival : The curve, as a plot.

    Notes
    -----
    With :math:`d_i` failures among :math:`Y_i` units at risk at the age :math:`t_i`, the curve is

    .. math:: \hat S(t) = \prod_{t_i \le t} \left(1 - \frac{d_i}{Y_i}\right).

    Times within a relative 1e-12 are tied, and at a tie failures come before censorings. A unit is
    at risk after its entry age, or at that age if it fails there.

    Examples
    --------
    >>> import agingfast as af
    >>> af.kaplan_meier([2, 2, 3], [0, 1, 1]).survival.round(3)
    array([0.667, 0.   ])
    """
    one_of("interval", interval, ("linear", "log-log"))
    read_settings(resolution=resolution, rounding=rounding, exact_censoring=exact_censoring)
    settings = read_settings(nan_policy=nan_policy)
    columns = named_columns(one_group(time, "kaplan_meier"), event, weights, entry)
    rows = every_row(open_source(columns, settings), "kaplan_meier")
    sample = check_sample(rows, nan_policy, least_failures=0).as_whole_units()
    return estimate_survival(sample, confidence_level, interval, start)


@takes_data()
@keeps_cautions
def failure_rate(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    covariates: Data = None,
    weights: Data = None,
    confidence_level: float = 0.95,
    tolerance: float = DEFAULT_TOLERANCE,
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    data: Data = None,
) -> FailureRate:
    """Estimate the failure rate by age, and find where it rises and where it falls.

    The rate is failures over time at risk, in ranges of age. No family of lifetimes is assumed.

    Parameters
    ----------
    time, event, entry, weights, resolution, rounding, exact_censoring, nan_policy, data
        As in `nbu2`.
    covariates : array_like or data frame, optional
        As in `nbu2`. The rate is then a typical unit's: one with the mean of each covariate. Their
        effect is fitted by Cox's method, and the limits and claims allow for its error.
    confidence_level : float
        The chance that every rise and fall reported is real, and also that the limits hold
        in all the ranges at once.
    tolerance : float
        A rise or fall counts only if the rate changes over its range by more than this share.
        In a huge sample every wiggle is significant; 0 shows them all.

    Returns
    -------
    FailureRate

    See Also
    --------
    weibull_shape : How fast the rate changes, in one number.
    agingfast.plot.failure_rate : The same, as a plot.

    Notes
    -----
    The rises and falls come from Duembgen and Walther's multiscale test. It looks for ranges of age
    in which the failures crowd towards one end of the time at risk. Tied and heaped times do not
    count as a shape.

    Examples
    --------
    >>> import agingfast as af
    >>> af.failure_rate(af.datasets.load("aarset").time).shape
    'bathtub'
    """
    level = probability("confidence_level", confidence_level)
    tolerance = number("tolerance", tolerance, 0)
    settings = read_settings(
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
    )
    time = one_group(time, "failure_rate")
    observed = prepare(named_columns(time, event, weights, entry, covariates=covariates), settings)
    shape = find_shape(observed, level, tolerance)
    confirmed_shape = shape_for_either_rounding(observed, shape, level, tolerance)
    rate = estimate_rate(observed, confirmed_shape, level, tolerance)
    if caution := rounding_cautions.about_rate_grid(observed, rate):
        warn(caution)
    if confirmed_shape.shape != shape.shape:
        warn(caution_about_direction(observed, "a rise or fall"))
    elif caution := caution_about_first_rate(observed, rate):
        warn(caution)
    for caution in cautions.about_covariates(observed):
        warn(caution)
    return rate


@takes_data()
@keeps_cautions
def weibull_shape(
    time: Data,
    event: Data = None,
    *,
    upper: Data = None,
    entry: Data = None,
    strata: Data = None,
    covariates: Data = None,
    weights: Data = None,
    confidence_level: float = 0.95,
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    data: Data = None,
) -> WeibullShape:
    """Fit the Weibull shape by maximum likelihood, with an interval and a p-value.

    A shape above 1 means a rising failure rate, and one below 1 a falling rate.

    Parameters
    ----------
    time, event
        As in `nbu2`. A `scipy.stats.CensoredData` may hold left and interval censoring too.
    upper : array_like, shape (n,), optional
        For inspections, in place of `event`: the age by which each unit had failed, or inf if it
        had not. `time` is then the last age at which it was seen to work, or 0.
    strata : array_like, shape (n,), optional
        A label for each row. The groups share the shape, and each has its own scale.
    covariates : array_like or data frame, optional
        As in `nbu2`. The fit is then a Weibull regression, and `scale` is a typical unit's.
    entry, weights, resolution, rounding, exact_censoring, nan_policy, data
        As in `nbu2`.
    confidence_level : float

    Returns
    -------
    WeibullShape

    Raises
    ------
    ValueError
        With the reason, if the likelihood has no maximum.

    See Also
    --------
    failure_rate : Finds a bathtub or a hump, which no Weibull shape describes.
    screen : Every aging test, with one verdict.
    by_group : With 'weibull_shape', each group's own shape.

    Notes
    -----
    With the shape :math:`k`, the failure rate at age :math:`t` is proportional to :math:`t^{k-1}`,
    so each doubling of age multiplies it by :math:`2^{k-1}`. The interval is a likelihood-ratio
    one, adjusted for the bias and skewness of small samples.

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("channing")
    >>> round(af.weibull_shape(data.time, data.event, entry=data.entry).shape, 1)
    8.9
    """
    level = probability("confidence_level", confidence_level)
    settings = read_settings(
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
    )
    columns = named_columns(time, event, weights, entry, strata, covariates)
    observed = prepare_with_bounds(columns, upper, settings)
    fit, doubts = fit_with_cautions(observed, level)
    for caution in doubts:
        warn(caution)
    return fit
