"""The Weibull shape beside covariates, with an interval that allows for their number."""

import math
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np

from .._covariates.age_ranges import stay_of
from .._covariates.newton import NO_RATE, inverse_of
from .._covariates.regression import Regression
from .._covariates.small_samples import histories_of, leverages, nodes
from .._kernels.regression import relative_rates
from .._kernels.weibull_shape import LEAST_SHAPE, root_of_falling
from .._types import Floats
from ..exceptions import UntestableError
from .weibull import FAILURE_AT_0

_NODES = 8


class WeibullRegression:
    """It answers as `ShapeLikelihood` does."""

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
        self.strata = np.flatnonzero(fit.intercepts > NO_RATE / 2)
        exact = sample.n_events * (rows.upper is None)
        self.log_likelihood = fit.value - exact * math.log(sample.magnitude)

    def effects(self) -> tuple[tuple[str, ...], Floats, Floats]:
        """The terms' names, their coefficients for each of their own units, and standard errors."""
        terms = self._data.terms
        spreads = np.array([term.spread for term in terms])
        errors = np.sqrt(np.diag(self._covariance)[:-1])
        return tuple(x.name for x in terms), self._fit.coefficients[:-1] / spreads, errors / spreads

    def scales(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp((self._data.log_units - self._fit.intercepts / self.shape)[self.strata])

    def by_stratum(self) -> Floats:
        """Each one's own score for the shape and its information, shape (strata, 2)."""
        data, fit = self._data, self._fit
        own = data.sums(data.passes.total, self.shape, fit.intercepts, fit.coefficients[:-1])[3]
        own = own[self.strata]
        information = own[:, 3] - own[:, -1] ** 2 / np.maximum(own[:, 1], 1e-300)
        return np.column_stack([own[:, 2], information])

    def deviate(self, shape: float) -> float:
        """Standard normal, to second order, at the true shape. It falls as that rises."""
        fall = self._fit.value - self._data.log_likelihood_at(shape)
        root = math.copysign(math.sqrt(max(2 * fall, 0)), self.shape - shape)
        return (root - self._null_mean) / self._data.null_sd

    def interval(self, level: float) -> tuple[float, float, float]:
        """The limits, and the two-sided p-value against a shape of 1."""
        z, mean, error = NormalDist().inv_cdf((1 + level) / 2), self._null_mean, self.standard_error
        deviate, data = cache(self.deviate), self._data

        def limit(target: float) -> float:
            def excess(shape: float) -> tuple[float, float]:
                # The secant from the peak is a better slope than the one at the peak.
                away = abs(shape - self.shape) > error / 10
                slope = (
                    (deviate(shape) + mean / data.null_sd) / (self.shape - shape)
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
        """Of the signed root of the likelihood ratio, from the score's bias and skewness."""
        data, fit, rows = self._data, self._fit, self._data.sampled
        assert rows.counts is not None
        stay = stay_of(rows, data.exponential, data.log_units, None)[0]
        stratum = np.zeros(len(rows.lower), np.int64) if rows.stratum is None else rows.stratum
        entry = np.zeros(len(stratum)) if stay.entry is None else stay.entry
        rate = relative_rates(rows.x, rows.stratum, fit.intercepts, fit.coefficients[:-1])
        unit = np.exp(data.log_units)[stratum]
        with np.errstate(over="ignore"):
            first, last = (np.minimum((x / unit) ** self.shape, 1e150) for x in (entry, stay.exit))
        hazard, derivatives = rate * (last - first), fit.derivatives
        if (
            rows.upper is not None
        ):  # the constant rate may place a failure far too late in its range
            hazard = np.minimum(hazard, 20)
        means = derivatives.means[stratum].T
        units = histories_of(
            rows.counts, rows.x - means[:-1], hazard, stratum, entry, stay.exit, rows.failed
        )
        shares, weights = nodes(_NODES)
        mass = np.outer(rows.counts * hazard, weights)
        powers = np.maximum(first[:, None] + np.outer(last - first, shares), 1e-300)
        # The score's weight, which is the log of age, less what
        # the strata and the covariates can say of it.
        information = derivatives.profile_information
        covariance = inverse_of(information[:-1, :-1])
        fitted = means[-1] + information[-1, :-1] @ covariance @ units.x
        weight = (np.log(powers) + 1) / self.shape - fitted[:, None]
        so_far = units.earlier[0][:, None] + np.outer(hazard, shares)
        own = np.maximum(derivatives.own_information, 1e-300)[stratum, None]
        bias = np.sum(mass * weight * (leverages(units, covariance, shares) + so_far / own))
        steps = np.outer(hazard, weights) * weight
        carried = np.cumsum(steps, axis=1) - steps / 2
        variance = max(float(np.sum(mass * weight**2)), 1e-100)
        skewness = np.sum(mass * weight**2 * (carried / 2 - weight / 6)) / variance**1.5
        # Intervals hold less information than these imputed times, but bias the shape alike.
        return float(bias / variance / self.standard_error + np.clip(skewness, -0.5, 0.5))
