"""The whole family of tests on one sample, with one verdict."""

from typing import Any

from .._data.sources.pieces import named_columns
from .._inference.screening import screen_sample
from .._models.shape import DEFAULT_TOLERANCE
from .._options import UNSTATED_ROUNDING, read_settings
from .._types import Alternative, Data, NanPolicy, Rounding, Seed, Workers
from .._util.arguments import number, probability, whole_number
from .._util.errors import keeps_cautions
from .._util.limits import MAX_SCREEN_RESAMPLES
from ..results.screen import ScreenResult
from .naming import takes_data
from .preparing import prepare


@takes_data()
@keeps_cautions
def screen(
    time: Data,
    event: Data = None,
    *,
    entry: Data = None,
    strata: Data = None,
    covariates: Data = None,
    data: Data = None,
    alternative: Alternative = "two-sided",
    alpha: float = 0.05,
    tolerance: float = DEFAULT_TOLERANCE,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: int = 9999,
    rng: Seed = 0,
    workers: Workers = 1,
    progress: bool = False,
) -> ScreenResult:
    """Run every test at its defaults, and give one verdict that allows for their number.

    Start here. The printed result says whether the failure rate rises, falls or is nearly constant,
    and at which ages.

    Parameters
    ----------
    time, event, entry, strata, covariates, data
        As in `nbu2`.
    alternative : {'two-sided', 'greater', 'less'}
        By default the verdict can be aging or its opposite.
    alpha : float
        The chance of any verdict but 'no evidence' for exponential lifetimes.
    tolerance : float
        The change, as a share of the mean rate, that is too small to matter. A rate that is shown
        to stay within it is called nearly constant, however small the p-value.
    weights, resolution, rounding, exact_censoring, nan_policy, n_resamples, rng, workers, progress
        As in `nbu2`.

    Returns
    -------
    ScreenResult
        Its `conclusion` is the answer. It prints that in plain words, with the ages and the size
        of any change, and then a table. ``to_records()`` gives the rows as dictionaries.

    See Also
    --------
    failure_rate : The rate at each age.
    weibull_shape : How fast it changes.
    by_group : A verdict for each group.

    Notes
    -----
    Each p-value is adjusted by the joint null law of the smallest one (min-p), with most weight on
    `cox_oakes` and `total_time_on_test`. The tests all take the exposure form if one needs it, as
    with late entry, strata or much censoring, and also from 51 units up to 2,000 failures, where it
    spares a long simulation.

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("allogeneic")
    >>> af.screen(data.time, data.event).conclusion
    'falling'
    """
    settings = read_settings(
        alternative=alternative,
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
        n_resamples=whole_number("n_resamples", n_resamples, 1, MAX_SCREEN_RESAMPLES),
        rng=rng,
        workers=workers,
        progress=progress,
    )
    alpha, tolerance = probability("alpha", alpha), number("tolerance", tolerance, 0)
    columns = named_columns(time, event, weights, entry, strata, covariates)
    return screen_sample(prepare(columns, settings), settings, alpha, tolerance)
