"""Gives a sample the exposure clock that suits it: plain, rounded, or with covariates."""

from .._covariates.cox import anchored_fit, finite_fit
from .._covariates.regression import Regression
from .._data.sources.observations import Observations, once_per_sample
from ..exceptions import Caution
from .covariate_clock import CovariateClock, covariate_clock
from .exposure import ExposureClock
from .rounded_exposure import RoundedExposureClock


@once_per_sample
def clock_of(data: Observations) -> ExposureClock:
    if isinstance(data, Regression):
        clock = covariate_clock(data, anchored_fit(data), takes_last_step=False)
        clock.caution_about_age()  # which may be a refusal
        return clock
    if data.grid is not None and data.grid.clock_needs_cells:
        return RoundedExposureClock(data.grid)
    return ExposureClock(data.midpoints)


def caution_about_age(data: Regression, for_a_weibull_fit: bool = False) -> Caution | None:
    clock = clock_of(data)
    assert isinstance(clock, CovariateClock)
    return clock.caution_about_age(for_a_weibull_fit)


@once_per_sample
def describing_clock(data: Observations) -> ExposureClock:
    """The clock that shows the rate's shape. Its coefficients do not assume a constant rate."""
    clock = clock_of(data)
    if not isinstance(data, Regression):
        return clock
    return covariate_clock(data, finite_fit(data), takes_last_step=True)
