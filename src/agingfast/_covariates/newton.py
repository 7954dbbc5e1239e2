"""Newton's method for a likelihood with a few coefficients, and an intercept for each group."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..exceptions import UntestableError

_MOST_STEPS = 200
# A standardised coefficient moves by at most this, plus the size of the largest so far.
_LONGEST_STEP = 10
# A group with no failure gets this for its log rate, which gives it none.
NO_RATE = -1e4


class Derivatives(NamedTuple):
    """A log-likelihood's value and derivatives.

    `cross` is the information between each intercept and each coefficient.
    """

    value: float
    gradient: Floats
    information: Floats
    own_gradient: Floats
    own_information: Floats
    cross: Floats

    @property
    def means(self) -> Floats:
        """How far each intercept moves against each coefficient: the groups' mean covariates."""
        return self.cross / np.maximum(self.own_information, 1e-300)[:, None]

    @property
    def profile_information(self) -> Floats:
        """Return the information of the coefficients, once the intercepts are fitted."""
        return self.information - self.cross.T @ self.means


class Fit(NamedTuple):
    """`derivatives` are from the last point tried, which is all but the best one."""

    intercepts: Floats
    coefficients: Floats
    value: float
    derivatives: Derivatives

    @property
    def covariance(self) -> Floats:
        return inverse_of(self.derivatives.profile_information)

    def moved_to(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """A start for other coefficients, with the intercepts that suit them."""
        return self.intercepts - self.derivatives.means @ (
            coefficients - self.coefficients
        ), coefficients


def inverse_of(information: Floats) -> Floats:
    """A direction that is flat is left out, and one that curves the wrong way is turned round."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    if not np.isfinite(information).all():
        raise no_best_fit()
    scales = np.outer(scale, scale)
    if _is_at_least(information / scales, 1e-13):
        return np.asarray(np.linalg.inv(information / scales) / scales)
    curvature, axes = np.linalg.eigh(information / scales)
    curvature = np.where(np.abs(curvature) > 1e-13, np.abs(curvature), np.inf)
    return np.asarray(axes / curvature @ axes.T / scales)


def _is_at_least(information: Floats, least: float) -> bool:
    """Whether it is so in every direction. This takes a tenth of the time of its eigenvalues."""
    try:
        np.linalg.cholesky(information - least * np.eye(len(information)))
    except np.linalg.LinAlgError:
        return False
    return True


def weighted_products(rows: Floats, weights: Floats) -> Floats:
    """The sum of each row's outer product with itself, times its weight."""
    scaled = rows * np.sqrt(weights)[:, None]
    products: Floats = scaled.T @ scaled  # BLAS does half the work for a matrix and its transpose
    return products


def maximise(
    derivatives_at: Callable[[Floats, Floats], Derivatives | None],
    intercepts: Floats,
    coefficients: Floats,
    tolerance: float,
) -> Fit:
    """Stop once a step would gain less than `tolerance`; that step is still taken.

    `derivatives_at` gives None outside the model. Each call is a pass over the rows.
    """
    # A step that goes too far overflows, and is then halved.
    with np.errstate(over="ignore", invalid="ignore"):
        return _climb(derivatives_at, intercepts, coefficients, tolerance)


def _climb(
    derivatives_at: Callable[[Floats, Floats], Derivatives | None],
    intercepts: Floats,
    coefficients: Floats,
    tolerance: float,
) -> Fit:
    found = derivatives_at(intercepts, coefficients)
    for _ in range(_MOST_STEPS):
        if found is None or not _is_finite(found):
            break
        live = (intercepts > NO_RATE / 2) & (found.own_information > 0)
        own_step = np.where(live, found.own_gradient / np.maximum(found.own_information, 1e-300), 0)
        gradient = found.gradient - own_step @ found.cross
        step = inverse_of(found.profile_information) @ gradient
        gain = float(gradient @ step + own_step @ found.own_gradient) / 2
        # The logarithm makes the step exact for an intercept alone, however far off it is.
        own_step = np.log1p(np.maximum(own_step, -1 + 1e-9)) - live * (found.means @ step)
        if gain < tolerance:
            return Fit(intercepts + own_step, coefficients + step, found.value + gain, found)
        # Where the likelihood is nearly straight, Newton's step is far too long.
        reach = _LONGEST_STEP + np.abs(coefficients).max(initial=0)
        for size in 0.5 ** np.arange(60) * reach / np.abs(step).max(initial=reach):
            tried = derivatives_at(intercepts + size * own_step, coefficients + size * step)
            if tried and _is_finite(tried) and tried.value > found.value - 1e-11 * abs(found.value):
                intercepts, coefficients = intercepts + size * own_step, coefficients + size * step
                break
        else:
            break
        found = tried
    raise no_best_fit()


def no_best_fit() -> UntestableError:
    return UntestableError(
        "no fit is best with these covariates: they can account for the order of the failures all "
        "but exactly; use fewer of them, or more failures"
    )


def _is_finite(found: Derivatives) -> bool:
    return math.isfinite(found.value + found.information.sum() + found.own_information.sum())
