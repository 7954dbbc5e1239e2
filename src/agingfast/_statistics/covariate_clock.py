"""The exposure clock run on expected failures, so that units may differ in their rates."""

import math
from collections.abc import Sequence

import numpy as np

from .._covariates.age_ranges import AgeGrid, Exposure, exposure_in, fit_free_rates
from .._covariates.regression import Regression
from .._kernels.exposure import Clock
from .._rounding.cell_counts import CellCounts
from .._types import Flags, Floats
from ..exceptions import Caution, CovariateWarning, UntestableError
from .adjustment import Adjustment
from .aging_tests.total_time_on_test import TotalTimeOnTest
from .exposure import ExposureClock, ExposureNull, clock_on
from .hazard_weight import Weight
from .rounded_exposure import RoundedExposureClock

# Less exposure than this after a stratum's last failure is that of units whose rate is fitted as 0.
_NEGLIGIBLE_EXPOSURE = 1e-7
# Covariates that take up so much of a test's variance get a warning, and then a refusal.
_NEARLY_AGE, _SAME_AS_AGE = 0.9, 0.995


class CovariateClock(ExposureClock):
    """What the two clocks with covariates share.

    With `free_rates`, the coefficients are Cox's, the exposure is a typical unit's, and the clock
    serves to describe the rate rather than to test it.

    Attributes
    ----------
    ranges, exposure, used
        The ranges of age, their sums, and which of them are the clock's own.
    covariance
        That of the coefficients.
    """

    used: Flags

    def _take_exposure(self, data: Regression, ranges: AgeGrid, free_rates: bool) -> Floats:
        self.ranges, self._null_sd = ranges, data.null_sd
        self._has_late_entry = data.sample.has_late_entry
        self._overlaps: dict[Weight, Floats] = {}
        if free_rates:
            fit, self.exposure = fit_free_rates(ranges, data)
            self.covariance = fit.covariance
        else:
            self.exposure = exposure_in(ranges, data)
            self._adjustment = Adjustment(data, ranges, self.exposure)
            self.covariance = self._adjustment.covariance
        expected, stratum = self.exposure.expected, ranges.stratum
        total = np.maximum(np.add.reduceat(expected, ranges.bounds[:-1]), 1e-300)[stratum]
        failures = np.add.reduceat(self.exposure.failures, ranges.bounds[:-1])[stratum]
        at_the_end = ranges.sum_onwards(self.exposure.failures) < 0.5
        left = ranges.sum_onwards(expected / total) * failures
        return np.where((failures == 0) | (at_the_end & (left < _NEGLIGIBLE_EXPOSURE)), 0, expected)

    def caution_about_age(self) -> Caution | None:
        """Refuses covariates that take up all that the data say about aging."""
        weight = TotalTimeOnTest().hazard_weight()
        explained = self._adjustment.explained(self._overlap(weight)) if self.terms else 0.0
        if not explained > _NEARLY_AGE:
            return None
        if not self._has_late_entry:
            return Caution(
                "the covariates set the lifetimes so far apart that they take up "
                f"{explained:.0%} of what this test could see; weibull_shape does not lose that",
                CovariateWarning,
            )
        if explained > _SAME_AS_AGE:
            raise UntestableError(
                "the covariates cannot be told from age, as when one is the age of entry and units "
                "are watched only briefly; leave out any that follows age"
            )
        return Caution(
            f"the covariates can hardly be told from age: they take up {explained:.0%} of what "
            "the data say about aging, and the answer rests on the little that is left",
            CovariateWarning,
        )

    @property
    def is_exact(self) -> bool:
        return False

    def _standard_values(self, weight: Weight) -> Floats:
        return self._adjustment.standard_means(weight.for_complete(self.terms))

    def _overlap(self, weight: Weight) -> Floats:
        if weight not in self._overlaps:
            self._overlaps[weight] = self._adjustment.overlap(self._standard_values(weight))
        return self._overlaps[weight]

    def _sd(self, weight: Weight) -> float:
        return math.sqrt(max(1 - self._adjustment.explained(self._overlap(weight)), 1e-4))

    def statistic(self, weight: Weight) -> float:
        value = super().statistic(weight)
        return value / self._sd(weight) if math.isfinite(value) else value

    def null(self, weight: Weight) -> ExposureNull:
        null, sd = super().null(weight), self._sd(weight)
        bias = self._adjustment.bias(weight.for_complete(self.terms), self._overlap(weight))
        return null._replace(
            mean=(null.mean + bias) / sd, bias_bound=null.bias_bound / sd, sd=self._null_sd
        )

    def correlations(self, weights: Sequence[Weight], without_fit: Floats) -> Floats:
        """Those of the tests' statistics, from what they would be with known coefficients."""
        overlaps = np.array([self._overlap(weight) for weight in weights])
        left = without_fit - overlaps @ self.covariance @ overlaps.T
        sd = np.sqrt(np.maximum(np.diag(left), 1e-4))
        correlations: Floats = left / np.outer(sd, sd)
        return correlations


class UnroundedCovariateClock(CovariateClock):
    def __init__(self, data: Regression, free_rates: bool) -> None:
        sample = data.sample
        super().__init__(sample)
        # A stratum that was never watched gets one empty range, so that its rows have a place.
        steps = np.zeros(len(data.log_units), np.int64)
        steps[self.tables.strata] = np.diff(self.bounds)
        self.used = np.repeat(steps > 0, np.maximum(steps, 1))
        ends = np.zeros(len(self.used))
        ends[self.used] = self.table.age
        ranges = AgeGrid(ends, np.append(0, np.cumsum(np.maximum(steps, 1))))
        exposure = self._take_exposure(data, ranges, free_rates)
        self.table = self.table._replace(exposure=exposure[self.used])
        linked = not free_rates and self._adjustment.histories.are_linked
        _, at_risk, failures, lost, _ = self.table
        if linked:  # a unit that goes on in another row is not lost
            going_on = np.append(at_risk[1:], 0)
            going_on[self.bounds[1:] - 1] = 0
            lost = np.clip(at_risk - failures - going_on, 0, lost)
        if self.tables.lean is not None:  # the centre of a bin's fitted exposure is not known
            self.tables = self.tables._replace(lean=self.tables.lean * 0)
        self._clock = clock_on(self.tables, self.table._replace(censored=lost))
        self.terms = self._clock.terms
        # Among units that enter late, plain counts were measured to correct the censoring better.
        if not free_rates and (not sample.has_late_entry or linked):
            self._by_rate = self._rate_weighted(self.exposure, linked)

    def _rate_weighted(self, sums: Exposure, linked: bool) -> Clock:
        censored = sums.leaving - sums.failed - linked * sums.rejoining
        columns = (sums.at_risk, sums.failed, censored, sums.expected)
        at_risk, failed, censored, expected = (each[self.used] for each in columns)
        return Clock(np.maximum(at_risk, failed), failed, censored, expected, self.bounds)


class RoundedCovariateClock(CovariateClock, RoundedExposureClock):
    def __init__(self, data: Regression, free_rates: bool) -> None:
        assert data.grid is not None
        self._arguments = data, data.grid.step, free_rates
        super().__init__(data.grid)

    def _expectation(
        self, counts: CellCounts, dropped: Floats
    ) -> tuple[Floats, Floats, Floats | None, Flags]:
        data, step, free_rates = self._arguments
        ranges = AgeGrid(counts.end * step, counts.bounds.astype(np.int64))
        self.counts = counts
        expected = self._take_exposure(data, ranges, free_rates) * counts.is_used
        total = np.maximum(counts.by_stratum(expected), 1e-300)
        expected *= counts.by_entry(counts.by_stratum(counts.used_failures) / total)
        # The half cell at the start loses a quarter as much information as a whole one.
        lost = 1 - self.exposure.precise / np.maximum(self.exposure.expected, 1e-300)
        shift = counts.shift_if_exact
        if shift is not None:
            shift = np.nan_to_num(shift * expected / np.maximum(counts.expected, 1e-300))
        return expected, 1 - lost * counts.width**2, shift, total > 1e-300

    def _standard_values(self, weight: Weight) -> Floats:
        values = np.zeros(len(self.used))
        values[self.used] = self.contrast(weight)
        return values * math.sqrt(self._adjustment.failures / (values**2 @ self.exposure.precise))


def covariate_clock(data: Regression, free_rates: bool = False) -> CovariateClock:
    return (RoundedCovariateClock if data.grid else UnroundedCovariateClock)(data, free_rates)
