"""The exposure clock run on fitted rates, so that units may differ in their rates."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._covariates.cox import CoxFit
from .._covariates.newton import inverse_of
from .._covariates.regression import Regression
from .._data.risk_table import RiskTable
from .._data.rounding.cell_counts import CellCounts
from .._data.summaries.binned_sample import BinnedSample
from .._kernels.exposure import Clock
from .._types import Flags, Floats
from ..exceptions import Caution, CovariateWarning, UntestableError
from .adjustment import Adjusted, Adjustment
from .aging_tests.total_time_on_test import TotalTimeOnTest
from .exposure import ExposureClock, ExposureNull, strata_of
from .hazard_weight import Weight, mean_between, null_moments
from .rounded_exposure import RoundedExposureClock

# Less exposure than this after a stratum's last failure is that of units whose rate is fitted as 0.
_NEGLIGIBLE_EXPOSURE = 1e-7
# We warn if covariates take up the first share of what the data say about aging, and refuse at the
# second.
_NEARLY_AGE, _SAME_AS_AGE = 0.9, 0.995
# We also warn if the error of Cox's coefficients makes up this share of a test's variance.
_NEARLY_ALL_VARIANCE = 0.97
# Beyond this many terms, a sum's law is as good as normal.
_MOST_TERMS = 10**9


class CovariateClock(ExposureClock):
    """What the two clocks with covariates share.

    Attributes
    ----------
    fitted
        The failures that a constant rate expects in each of the fit's ranges of age.
    """

    def _take(self, data: Regression, fit: CoxFit, takes_last_step: bool) -> None:
        """The tests allow for Cox's last step in their sums. To describe the rate, it is taken."""
        self._data, self.fit, ranges = data, fit, fit.ranges
        self._adjusted_by_weight: dict[Weight, Adjusted] = {}
        expected = fit.sums.expected
        if takes_last_step:
            expected = expected * np.exp(fit.drift @ fit.step)
        is_past_failures = ranges.sum_onwards(fit.sums.failures) == 0
        is_negligible = is_past_failures & (ranges.sum_onwards(expected) < _NEGLIGIBLE_EXPOSURE)
        self.fitted = np.where(is_negligible, 0, expected)

    @cached_property
    def _adjustment(self) -> Adjustment:
        return Adjustment(self._data, self.fit)

    def _values(self, weight: Weight) -> Floats:
        """What a failure in each range adds to the standardised sum."""
        raise NotImplementedError

    def _adjusted(self, weight: Weight) -> Adjusted:
        if weight not in self._adjusted_by_weight:
            self._adjusted_by_weight[weight] = self._adjustment.of(self._values(weight))
        return self._adjusted_by_weight[weight]

    def caution_about_age(self, for_a_weibull_fit: bool = False) -> Caution | None:
        """Refuses covariates that take up all that the data say about aging."""
        if not self.terms:
            return None
        fit, has_late_entry = self.fit, self._data.sample.has_late_entry
        slope = self._values(TotalTimeOnTest().hazard_weight()) * fit.sums.expected @ fit.drift
        # A Weibull fit can compare units across ages, as one with a constant rate can.
        taken = float(slope @ inverse_of(fit.null_information) @ slope)
        if has_late_entry and taken > _SAME_AS_AGE:
            raise UntestableError(
                "the covariates cannot be told from age, as when one is the age of entry and units "
                "are watched only briefly; leave out any that follows age"
            )
        of_variance = 1 - 1 / (1 + float(slope @ fit.covariance @ slope))
        if of_variance > _NEARLY_ALL_VARIANCE and not for_a_weibull_fit:
            taken = of_variance
        if not taken > _NEARLY_AGE:
            return None
        if not has_late_entry:
            return Caution(
                "the covariates set the lifetimes so far apart that they take up "
                f"{taken:.0%} of what this test could see; weibull_shape does not lose that",
                CovariateWarning,
            )
        return Caution(
            f"the covariates can hardly be told from age: they take up {taken:.0%} of what "
            "the data say about aging, and the answer rests on the little that is left",
            CovariateWarning,
        )

    @property
    def is_exact(self) -> bool:
        return False

    def statistic(self, weight: Weight) -> float:
        if not math.isfinite(value := super().statistic(weight)):
            return value
        adjusted = self._adjusted(weight)
        return (value - adjusted.shift) / math.sqrt(adjusted.variance)

    def null(self, weight: Weight) -> ExposureNull:
        null, adjusted = super().null(weight), self._adjusted(weight)
        sd = math.sqrt(adjusted.variance)
        # The coefficients' error is about normal, which leaves the skewness of a longer sum.
        terms = round(min(null.terms * adjusted.variance**3, _MOST_TERMS))
        mean, bound = (null.mean + adjusted.bias) / sd, null.bias_bound / sd
        return null._replace(terms=max(terms, null.terms), mean=mean, bias_bound=bound)

    def correlations(self, weights: Sequence[Weight], without_fit: Floats) -> Floats:
        """Return the correlations of the tests' statistics, given those with known coefficients."""
        slopes = np.array([self._adjusted(weight).slope for weight in weights])
        covariances = without_fit + slopes @ self._adjustment.covariance @ slopes.T
        sd = np.sqrt(np.diag(covariances))
        correlations: Floats = covariances / np.outer(sd, sd)
        return correlations


class UnroundedCovariateClock(CovariateClock):
    def __init__(self, data: Regression, fit: CoxFit, takes_last_step: bool) -> None:
        super().__init__(data.sample)
        self._take(data, fit, takes_last_step)
        steps, share = self.table, data.continuations.share
        if self.tables.continued is not None:  # an entry with other covariates is another unit
            steps = steps._replace(censored=steps.censored + (1 - share) * self.tables.continued)
        self.table = steps._replace(exposure=self._by_step(self.fitted))
        if isinstance(data.sample, BinnedSample):
            assert self.tables.lean is not None
            lean, are_bins = self.tables.lean.copy(), ~np.isnan(self.tables.lean)
            lean[are_bins] += (
                data.sample.centres_of_bins - self._by_step(fit.sums.centres)[are_bins]
            )
            self.tables = self.tables._replace(lean=lean)
        self._clock = Clock(strata_of(self.tables, self.table))
        self.terms = self._clock.terms
        # Among units that enter late, plain counts were measured to correct the censoring better.
        if not data.sample.has_late_entry or (share >= 0.5 and not self.tables.enters_late.any()):
            self._by_rate = strata_of(self.tables, self._counted_by_rate())

    def _by_step(self, values: Floats, elsewhere: float = 0.0) -> Floats:
        """Put each range's value at the step of the risk table that ends the range."""
        steps, found = self.fit.ranges.steps, np.full(len(self.table.age), elsewhere)
        assert steps is not None
        found[steps[steps >= 0]] = values[steps >= 0]
        return found

    def _counted_by_rate(self) -> RiskTable:
        """Return the risk table with each unit counted by its fitted rate.

        Units that are censored before a range's end leave with the failures before them.
        """
        sums, ranges = self.fit.sums, self.fit.ranges
        at_risk = np.where(ranges.own_rule < 0, sums.risk, sums.at_start)
        at_risk = np.maximum(at_risk, sums.failed_rates)
        staying = np.roll(at_risk, -1)
        staying[ranges.bounds[1:] - 1] = 0
        lost = self._by_step(at_risk - sums.failed_rates - staying)
        failed = self._by_step(sums.failed_rates)
        return self.table._replace(
            at_risk=self._by_step(at_risk, 1.0), failures=failed, censored=lost
        )

    @cached_property
    def _left(self) -> tuple[Floats, Floats]:
        """The share of the exposure that is still to come, before and after each range."""
        shares = self.fit.ranges.shares_of(self.fitted)
        before = np.maximum(self.fit.ranges.sum_onwards(shares), 1e-30)
        return before, np.maximum(before - shares, 0)

    def _values(self, weight: Weight) -> Floats:
        fixed = weight.for_complete(self.terms)
        means = mean_between(fixed, *self._left) - fixed.mean_rise()
        return means / (null_moments(fixed).sd * math.sqrt(self.terms))


class RoundedCovariateClock(CovariateClock, RoundedExposureClock):
    def __init__(self, data: Regression, fit: CoxFit, takes_last_step: bool) -> None:
        assert data.grid is not None
        self._take(data, fit, takes_last_step)
        super().__init__(data.grid)

    def _expectation(
        self, counts: CellCounts, dropped: Floats
    ) -> tuple[Floats, Floats, Floats | None, Flags]:
        """The fit counts a failure by its precision, and the rest of it is as good as expected."""
        self.counts, variance = counts, self.fitted * counts.is_used
        expected = variance + np.maximum(counts.used_failures - self.fit.sums.failures, 0)
        shift = counts.shift_if_exact
        if shift is not None:
            shift = np.nan_to_num(shift * expected / np.maximum(counts.expected, 1e-300))
        shown = counts.by_stratum(variance) > 0
        return expected, variance / np.maximum(expected, 1e-300), shift, shown

    def _values(self, weight: Weight) -> Floats:
        values = np.zeros(len(self.used))
        values[self.used] = self.contrast(weight)
        return values


def covariate_clock(data: Regression, fit: CoxFit, takes_last_step: bool) -> CovariateClock:
    kind = RoundedCovariateClock if data.grid else UnroundedCovariateClock
    return kind(data, fit, takes_last_step)
