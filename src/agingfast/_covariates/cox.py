"""Cox's regression: the coefficients, with a rate that is free in each range of age.

Where ages are exact this is the partial likelihood (Cox, 1972), with Breslow's rule for ties. In
bins it is the piecewise exponential model (Holford, 1980).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._data.sources.observations import Observations, once_per_sample
from .._types import Floats
from ..exceptions import UntestableError
from .age_ranges import AgeRanges, RangeSums, ranges_of, sum_by_range
from .coded_rows import CodedRows, Passes
from .newton import NO_RATE, Derivatives, inverse_of, maximise, weighted_products
from .regression import Regression, at_expected_ages

# For the tests, the constant-rate likelihood is added to Cox's, as if it came from this many
# failures for each coefficient. benchmarks/covariate_calibration.py measures other values.
ANCHOR_FAILURES = 30
# A pass is repeated if the base rate that it was given proves to be off by this share.
_STALE_BASE_RATE = 0.05
# Cox's likelihood has no finite peak if it knows less of some coefficient than this share of what
# a constant rate would.
_NEGLIGIBLE_INFORMATION = 1e-6
_NO_INTERCEPTS = np.empty(0)


class CoxLikelihood:
    """Cox's log-likelihood, plus `anchor` times that of a constant rate.

    The information needs the base rate, which is known only after a pass. So each pass takes it
    from the one before, moved along with the coefficients.

    Attributes
    ----------
    latest
        The sums at the best point so far. Their rates are scaled so that a constant base rate of 1
        would explain each stratum's failures.
    information, staleness
        That of Cox's likelihood there; and how far off the base rate was, as a share of the
        failures.
    """

    def __init__(
        self, ranges: AgeRanges, passes: Passes, anchor: float, start: RangeSums | Floats
    ) -> None:
        """`start` is an earlier pass over these ranges, or else each stratum's intercept."""
        self._ranges, self._passes, self._anchor = ranges, passes, anchor
        self._start, self._best, self.staleness = start, -math.inf, math.inf

    @property
    def latest(self) -> RangeSums:
        assert isinstance(self._start, RangeSums)
        return self._start

    def __call__(self, _: Floats, coefficients: Floats) -> Derivatives:
        """Return the derivatives that `maximise` needs, with the intercepts profiled out."""
        found, sums, information, staleness = self._one_pass(coefficients, self._start)
        is_better = self._best - 1e-11 * abs(self._best) < found.value < math.inf
        if is_better and not staleness < _STALE_BASE_RATE:
            found, sums, information, staleness = self._one_pass(coefficients, sums)
        if is_better:
            self._start, self._best = sums, found.value
            self.information, self.staleness = information, staleness
        return found

    def _base_rate(self, coefficients: Floats, start: RangeSums | Floats) -> tuple[Floats, Floats]:
        """Each stratum's intercept, and the base rate's hazard over each range."""
        ranges = self._ranges
        if not isinstance(start, RangeSums):
            return start, np.zeros(len(ranges.ends))
        # Terms may have been added, with coefficients of 0.
        step = coefficients[: len(start.coefficients)] - start.coefficients
        moved, in_risk = start.means @ step, start.risk_means @ step
        totals = _positive(ranges.by_stratum(start.expected))
        overall = ranges.by_stratum(start.expected * moved) / totals
        change = np.exp(np.clip(overall[ranges.stratum] - in_risk, -50, 50))
        return start.intercepts - overall, start.failures / _positive(start.risk) * change

    def _one_pass(
        self, coefficients: Floats, start: RangeSums | Floats
    ) -> tuple[Derivatives, RangeSums, Floats, float]:
        ranges, anchor = self._ranges, self._anchor
        intercepts, hazards = self._base_rate(coefficients, start)
        found = sum_by_range(ranges, self._passes, intercepts, coefficients, hazards, anchor)
        failures, expected, means = found.failures, found.expected, found.means
        counted, totals = ranges.by_stratum(failures), _positive(ranges.by_stratum(expected))
        overall = ranges.by_stratum(means * expected[:, None]) / totals[:, None]
        at_failures = found.failed_terms @ coefficients + counted @ intercepts
        value = at_failures - failures @ np.log(_positive(found.risk))
        value += anchor * (at_failures - counted @ np.log(totals))
        gradient = found.score + anchor * (found.failed_terms - counted @ overall)
        fitted = hazards * found.risk
        within = found.products - weighted_products(found.risk_means, fitted)
        information = within - anchor * weighted_products(overall, totals)
        # Within ranges, the two likelihoods differ only in how they weigh them.
        within -= anchor * weighted_products(means, expected)
        errors = np.abs(np.cumsum(fitted - failures)).max(), np.abs(totals - counted).sum()
        staleness = (errors[0] + anchor * errors[1]) / (1 + anchor) / max(counted.sum(), 1e-300)
        scale = (counted / totals)[ranges.stratum]
        logs = np.where(counted > 0, np.log(_positive(counted / totals)), -np.inf)
        sums = found._replace(
            intercepts=np.maximum(intercepts + logs, NO_RATE),
            failed_rates=found.failed_rates * scale,
            expected=expected * scale,
            at_start=found.at_start * scale,
            risk=found.risk * scale,
        )
        unused = np.empty(0), np.empty(0), np.empty((0, len(gradient)))
        derivatives = Derivatives(float(value), gradient, information, *unused)
        return derivatives, sums, within / (1 + anchor), float(staleness)


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-290)


class CoxFit:
    """The sums at the peak of Cox's likelihood, if `anchor` is 0.

    Otherwise they are drawn towards the constant-rate fit. That point is always finite, and the
    last Newton step towards Cox's own peak is left to whoever uses the sums.
    """

    def __init__(self, data: Regression, anchor: float, start: RangeSums | None = None) -> None:
        self.ranges, self.anchor = ranges_of(data), anchor
        self.passes, self.sampled = _exact_rows(data)
        null = data.rough_exponential
        coefficients = null.coefficients if start is None else start.coefficients
        first: RangeSums | Floats = start or null.intercepts - data.log_units
        if start is None:
            on_the_sample = self.likelihood(self.passes.only(self.sampled), first)
            if rough := data.fit_the_sample(on_the_sample, _NO_INTERCEPTS, coefficients):
                coefficients, first = rough.coefficients, on_the_sample.latest
        likelihood = self.likelihood(self.passes, first)
        self.value = maximise(likelihood, _NO_INTERCEPTS, coefficients, data.tolerance).value
        if likelihood.staleness**2 > 10 * data.tolerance / data.sample.n_events:
            likelihood(_NO_INTERCEPTS, likelihood.latest.coefficients)
        self.sums, self.information = likelihood.latest, likelihood.information

    def likelihood(self, passes: Passes, start: RangeSums | Floats) -> CoxLikelihood:
        return CoxLikelihood(self.ranges, passes, self.anchor, start)

    @cached_property
    def drift(self) -> Floats:
        """The mean terms in each range, less those of its stratum's whole exposure."""
        sums, ranges = self.sums, self.ranges
        totals = ranges.by_stratum(sums.means * sums.expected[:, None])
        overall = totals / _positive(ranges.by_stratum(sums.expected))[:, None]
        drift: Floats = sums.means - overall[ranges.stratum]
        drift[sums.expected == 0] = 0
        return drift

    @cached_property
    def null_information(self) -> Floats:
        """Return the coefficients' information at a constant rate, which compares across ages."""
        return self.information + weighted_products(self.drift, self.sums.expected)

    @cached_property
    def covariance(self) -> Floats:
        """Return the covariance of Cox's coefficients.

        The variance is huge, but finite, for a covariate that is a function of age.
        """
        return inverse_of(self.information + 1e-9 * self.null_information)

    @property
    def step(self) -> Floats:
        """The Newton step that is left."""
        return self.covariance @ self.sums.score


@once_per_sample
def _exact_rows(data: Observations) -> tuple[Passes, CodedRows]:
    """All the rows, and the sample, with any that were rounded at their expected ages."""
    assert isinstance(data, Regression)
    if data.sampled.upper is None:
        return data.passes, data.sampled
    null = data.exponential
    place: Callable[[CodedRows], CodedRows] = partial(
        at_expected_ages, null.intercepts - data.log_units, null.coefficients
    )
    return data.passes.changed(place), place(data.sampled)


@once_per_sample
def anchored_fit(data: Observations) -> CoxFit:
    """The fit for the tests. In a large sample it is as good as Cox's own."""
    assert isinstance(data, Regression)
    return CoxFit(data, ANCHOR_FAILURES * len(data.terms) / data.sample.n_events)


@once_per_sample
def free_fit(data: Observations) -> CoxFit:
    """Cox's own fit, finite or not. It needs no more passes where the anchor made no difference."""
    assert isinstance(data, Regression)
    anchored = anchored_fit(data)
    if anchored.step @ anchored.sums.score / 2 < data.tolerance:
        return anchored
    return CoxFit(data, 0.0, anchored.sums)


def finite_fit(data: Observations) -> CoxFit:
    """Return Cox's own fit, to describe the rate. Refuse if a covariate cannot be told from age."""
    fit = free_fit(data)
    if np.sum(fit.covariance * anchored_fit(data).null_information) * _NEGLIGIBLE_INFORMATION > 1:
        raise UntestableError(
            "units that differ in their covariates are hardly ever at risk at the same ages, so "
            "the covariates' effect cannot be told from that of age; pass such groups as strata, "
            "or use weibull_shape"
        )
    return fit
