"""The Weibull shape beside covariates, with an interval that allows for their number."""

import math
from functools import cache, cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._covariates.coded_rows import CodedRows, add_each
from .._covariates.cut_rows import EarlierRows
from .._covariates.newton import NO_RATE, Fit, inverse_of
from .._covariates.regression import Regression
from .._covariates.survey import Levels, Numbers
from .._kernels.design import relative_rates
from .._kernels.weibull_shape import LEAST_SHAPE, root_of_falling
from .._types import Floats
from ..exceptions import UntestableError
from .weibull import FAILURE_AT_0

_NODES = 8
# Over a wider range of a covariate, the rate ratio for a step of 1 is too near 1 to read.
_WIDEST_SPAN_FOR_1 = 100
# The correction's integrals are taken over this many rows at a time.
_ROWS_AT_A_TIME = 4096


class WeibullRegression:
    """The likelihood of the Weibull shape with covariates.

    It has the methods of `ShapeLikelihood`.
    """

    def __init__(self, data: Regression) -> None:
        self._data, sample, rows = data, data.sample, data.sampled
        at_0 = sample.failures_at_0 if rows.upper is None else rows.failed & (rows.upper == 0)
        if np.any(at_0):
            raise UntestableError(FAILURE_AT_0)
        self._fit = fit = data.weibull
        self.shape, self._covariance = float(fit.coefficients[-1]), fit.covariance
        self.standard_error = math.sqrt(self._covariance[-1, -1])
        if not (self.shape > LEAST_SHAPE and 0 < self.standard_error < 100 * self.shape):
            raise UntestableError("no Weibull shape fits best: the likelihood has no finite peak")
        # Fitting the coefficients widens the deviate, to second order.
        self._null_sd = math.sqrt(1 + len(data.terms) / sample.n_events)
        self.strata = np.flatnonzero(fit.intercepts > NO_RATE / 2)
        exact = sample.n_events * (rows.upper is None)
        self.log_likelihood = fit.value - exact * math.log(sample.magnitude)

    def effects(self) -> dict[str, Any]:
        """The fields of a `WeibullShape` that describe the covariates."""
        terms, columns = self._data.terms, list(self._data.survey.columns.values())
        spreads = np.array([term.spread for term in terms])
        return {
            "covariate_names": tuple(term.name for term in terms),
            "coefficients": self._fit.coefficients[:-1] / spreads,
            "standard_errors": np.sqrt(np.diag(self._covariance)[:-1]) / spreads,
            "covariate_steps": tuple(_step_within(columns[term.column]) for term in terms),
        }

    def scales(self) -> Floats:
        """Return each stratum's scale, for a unit with the mean of each covariate."""
        data, coefficients = self._data, self._fit.coefficients[:-1]
        moved = float(data.typical_unit @ coefficients)
        if abs(moved) > 300 * max(self.shape, 1):
            raise data.no_typical_unit(coefficients)
        with np.errstate(over="ignore"):
            logs = data.log_units - (self._fit.intercepts + moved) / self.shape
            return np.exp(logs[self.strata])

    def by_stratum(self) -> Floats:
        """Return each stratum's own score for the shape and its information, shape (strata, 2)."""
        data, fit = self._data, self._fit
        sums = data.sums(data.passes, self.shape, fit.intercepts, fit.coefficients[:-1])
        lost_to_the_scale = sums.cross[:, -1] ** 2 / np.maximum(sums.intercept_information, 1e-300)
        information = sums.shape_information - lost_to_the_scale
        return np.column_stack([sums.shape_gradient, information])[self.strata]

    def deviate(self, shape: float) -> float:
        """Standard normal, to second order, at the true shape. It falls as that rises."""
        fall = self._fit.value - self._data.log_likelihood_at(shape)
        root = math.copysign(math.sqrt(max(2 * fall, 0)), self.shape - shape)
        return (root - self._null_mean) / self._null_sd

    def interval(self, level: float) -> tuple[float, float, float]:
        """The limits, and the two-sided p-value against a shape of 1."""
        z, mean, error = NormalDist().inv_cdf((1 + level) / 2), self._null_mean, self.standard_error
        deviate = cache(self.deviate)

        def limit(target: float) -> float:
            def excess(shape: float) -> tuple[float, float]:
                # The secant from the peak is a better slope than the one at the peak.
                away = abs(shape - self.shape) > error / 10
                slope = (
                    (deviate(shape) + mean / self._null_sd) / (self.shape - shape)
                    if away
                    else 1 / error
                )
                return deviate(shape) - target, slope

            relative = error / self.shape
            start = self.shape * math.exp(min(max(-(target + mean) * relative, -2), 2))
            return root_of_falling(excess, start, 1e-3 * min(1, relative))

        lower, upper = limit(z), limit(-z)
        return (
            0.0 if lower == LEAST_SHAPE else lower,
            upper,
            math.erfc(abs(deviate(1.0)) / math.sqrt(2)),
        )

    @cached_property
    def _null_mean(self) -> float:
        """Return the null mean of the signed root, from the score's bias and skewness."""
        data = self._data
        # Each stratum adds to the bias, so with many of them no sample will do.
        passes = data.passes.only(data.sampled) if data.can_start_on_the_sample else data.passes
        rates = None
        if data.sampled.upper is not None:
            null = data.rough_exponential
            rates = null.intercepts - data.log_units, null.coefficients
        derivatives = self._fit.derivatives
        information = derivatives.profile_information
        covariance = inverse_of(information[:-1, :-1])
        fitted = derivatives.means, covariance, covariance @ information[-1, :-1]
        moments = _ScoreMoments(self._fit, *fitted, data.log_units, data.earlier_rows, rates)
        bias, variance, third = passes.total(moments.add_rows, add_each)
        skewness = np.clip(third / max(variance, 1e-100) ** 1.5, -0.5, 0.5)
        # Intervals hold less information than these imputed times, but bias the shape alike.
        return float(bias / max(variance, 1e-100) / self.standard_error + skewness)


class _ScoreMoments(NamedTuple):
    """Sums the null mean, variance and skewness of the shape's score, as integrals over each row's
    hazard. `constant_rates` are the intercepts and coefficients that place a failure in its range.
    """

    fit: Fit
    # Each stratum's mean terms; their covariance at a fixed shape; and the shape's slope on them.
    means: Floats
    covariance: Floats
    slopes: Floats
    log_units: Floats
    earlier_rows: EarlierRows
    constant_rates: tuple[Floats, Floats] | None

    def add_rows(self, so_far: tuple[Any, ...] | None, rows: CodedRows) -> tuple[Any, ...]:
        sums = so_far or (0.0, 0.0, 0.0)
        for start in range(0, len(rows.lower), _ROWS_AT_A_TIME):
            sums = add_each(sums, self._of(rows.select(slice(start, start + _ROWS_AT_A_TIME))))
        return sums

    def _of(self, rows: CodedRows) -> tuple[float, float, float]:
        fit, stratum, entry = self.fit, rows.strata, rows.entries
        shape, derivatives = fit.coefficients[-1], fit.derivatives
        rate = relative_rates(rows, fit.intercepts, fit.coefficients[:-1])
        unit = np.exp(self.log_units[stratum])
        with np.errstate(over="ignore"):
            earliest, first, last = (
                np.minimum((x / unit) ** shape, 1e150)
                for x in (self.earlier_rows.watched_since(entry, stratum), entry, self._exits(rows))
            )
        # Each row's hazard, and that which its unit went through in earlier rows.
        hazard = rate * (last - first)
        earlier = self.earlier_rows.hazard(rate * (first - earliest))
        if rows.upper is not None:  # the constant rate may place a failure far too late
            hazard = np.minimum(hazard, 20)
        means = self.means[stratum]
        x = rows.matrix(len(fit.coefficients) - 1) - means[:, :-1]
        shares, weights = _nodes()
        mass = np.outer(hazard if rows.counts is None else rows.counts * hazard, weights)
        powers = np.maximum(first[:, None] + np.outer(last - first, shares), 1e-300)
        # The score's weight, which is the log of age, less what
        # the strata and the covariates can say of it.
        fitted = means[:, -1] + x @ self.slopes
        weight = (np.log(powers) + 1) / shape - fitted[:, None]
        so_far = earlier[:, None] + np.outer(hazard, shares)
        own = np.maximum(derivatives.own_information[stratum, None], 1e-300)
        # A unit that is still at risk has pulled its own fitted rate down, by its leverage times
        # its hazard so far. Half of the leverage comes back from the curvature of the exponential.
        leverage = np.einsum("ij,ij->i", x @ self.covariance, x)
        # The fit has drawn a row's hazard towards its flag, which hides that much of the effect.
        leverage *= 1 + 2 * np.minimum(leverage * (hazard + earlier), 1)
        bias = np.sum(mass * weight * (leverage[:, None] * (so_far - 0.5) + so_far / own))
        steps, squares = np.outer(hazard, weights) * weight, mass * weight**2
        carried = np.cumsum(steps, axis=1) - steps / 2
        return (
            float(bias),
            float(squares.sum()),
            float(np.sum(squares * (carried / 2 - weight / 6))),
        )

    def _exits(self, rows: CodedRows) -> Floats:
        """Return the exit ages.

        A row that leaves within a range gets the age that a constant rate expects.
        """
        if rows.upper is None or self.constant_rates is None:
            return rows.lower
        hazard = np.maximum(relative_rates(rows, *self.constant_rates) * rows.last_widths, 1e-4)
        return rows.exits_within(hazard, 1 / hazard - 1 / np.expm1(np.minimum(hazard, 700)))


def _step_within(column: Numbers | Levels) -> float:
    span = 1.0 if isinstance(column, Levels) else min(column.greatest - column.least, 1e308)
    return 1.0 if 1 <= span < _WIDEST_SPAN_FOR_1 else float(10.0 ** math.floor(math.log10(span)))


@cache
def _nodes() -> tuple[Floats, Floats]:
    """Shares of a row's hazard, and their weights. They crowd at its start, as the weights vary."""
    roots, weights = np.polynomial.legendre.leggauss(_NODES)
    roots = (roots + 1) / 2
    return roots**2, weights * roots
