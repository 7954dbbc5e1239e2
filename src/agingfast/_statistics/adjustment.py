"""What the error of Cox's coefficients does to a weight's sum: it adds variance, and a small bias.

docs/methods.md has the formulas. Both follow from the weight's value in each range of age.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._covariates.cox import CoxFit
from .._covariates.cut_rows import GREATEST_HAZARD_SURVIVED
from .._covariates.newton import inverse_of
from .._covariates.regression import Regression
from .._kernels.design import relative_rates
from .._types import Floats, Integers

# The bias is summed over at most this many failures' terms. It is small where there are more.
_MOST_VALUES, _LEAST_ROWS = 1 << 16, 2000
# Where Cox's fit rests on a few failures, its error comes in jumps. Its variance is therefore taken
# to be greater by that of this share of a failure. benchmarks/covariate_calibration.py measures
# other values.
JUMP_ALLOWANCE = 0.5


class Adjusted(NamedTuple):
    """The effect of fitting the covariates on a sum whose variance would otherwise be 1.

    Attributes
    ----------
    slope
        How fast it falls as each coefficient rises.
    shift
        What Cox's last Newton step takes from it.
    variance, bias
        Its variance and its null mean, after that step.
    """

    slope: Floats
    shift: float
    variance: float
    bias: float


class Adjustment:
    def __init__(self, data: Regression, fit: CoxFit) -> None:
        self._data, self.fit = data, fit
        jumps = fit.covariance @ fit.null_information @ fit.covariance / fit.sums.failures.sum()
        self.covariance = fit.covariance + JUMP_ALLOWANCE * jumps

    def of(self, values: Floats) -> Adjusted:
        """The sum has these `values` at the failures in each range."""
        fit = self.fit
        slope = values * fit.sums.expected @ fit.drift
        pull = fit.covariance @ slope
        by_range, by_term = self._bias_factors
        return Adjusted(
            slope,
            float(pull @ fit.sums.score),
            1 + float(slope @ self.covariance @ slope),
            float(values @ by_range - pull @ by_term),
        )

    @cached_property
    def _curvature_covariance(self) -> Floats:
        """The part of the coefficients' error that precedes the last, linear step."""
        fit = self.fit
        anchored = fit.anchor * fit.null_information
        drawn = inverse_of(fit.information + anchored) @ anchored
        gap = fit.covariance - inverse_of(fit.null_information)
        covariance: Floats = fit.covariance - drawn @ gap @ drawn.T
        return covariance

    @cached_property
    def _bias_factors(self) -> tuple[Floats, Floats]:
        """The bias is linear in the values by range, and in the coefficients' pull on the sum."""
        fit, ranges, terms = self.fit, self.fit.ranges, len(self._data.terms)
        sums, drift, curved = fit.sums, fit.drift, self._curvature_covariance
        counts, place, centred, history = self._failures()
        # A unit that has long survived has pulled its own fitted rate down.
        pulled = history @ fit.covariance
        survival = _row_dots(centred, pulled)
        own = counts * (survival - _row_dots(centred @ curved, centred) / 2)
        at_failures = np.bincount(
            place, own + counts * _row_dots(drift[place], pulled), len(ranges.ends)
        )
        # A failure at the end of its range lies between that range's value and the next one's.
        passed_on = at_failures * (ranges.own_rule < 0) / 2
        passed_on[(np.roll(sums.expected, -1) == 0) | (np.roll(ranges.starts, -1) == 0)] = 0
        by_range = at_failures - passed_on + np.roll(passed_on, 1)
        # The clock is curved in the coefficients, and moves with who is at risk.
        curved_drift = drift @ curved
        by_range -= sums.expected * _row_dots(curved_drift, drift) / 2
        moved = -curved_drift * sums.expected[:, None]
        np.add.at(
            moved.ravel(),
            (place[:, None] * terms + np.arange(terms)).ravel(),
            (counts[:, None] * pulled).ravel(),
        )
        shares = ranges.shares_of(sums.expected)
        moved -= shares[:, None] * ranges.by_stratum(moved)[ranges.stratum]
        at_ends = _row_dots(ranges.sum_so_far(moved), drift + np.roll(drift, -1, axis=0)) / 2
        at_ends[ranges.bounds[1:] - 1] = 0
        return by_range - at_ends + np.roll(at_ends, 1), own @ centred

    def _failures(self) -> tuple[Floats, Integers, Floats, Floats]:
        """Return four arrays for some of the failed rows.

        They are the counts, the ranges of age, the terms less their mean over those at risk, and
        the integral of that over the hazard that each unit has been through.
        """
        data, fit, ranges = self._data, self.fit, self.fit.ranges
        sums, terms = fit.sums, len(data.terms)
        rows = fit.sampled.select(np.flatnonzero(fit.sampled.failed))
        rows = rows.thinned(max(_MOST_VALUES // terms, _LEAST_ROWS), np.diag(fit.covariance))
        assert rows.counts is not None
        rate, entry = relative_rates(rows, sums.intercepts, sums.coefficients), rows.entries
        since = data.earlier_rows.watched_since(entry, rows.strata)
        since = entry - data.earlier_rows.hazard(rate * (entry - since)) / np.maximum(rate, 1e-300)
        rate /= np.maximum(rate * (rows.lower - since) / GREATEST_HAZARD_SURVIVED, 1)
        x, before = rows.matrix(terms), ranges.sum_before(sums.means * ranges.widths[:, None])

        def integral_of_means(ages: Floats, place: Integers) -> Floats:
            found: Floats = (
                before[place] + sums.means[place] * (ages - ranges.starts[place])[:, None]
            )
            return found

        place = ranges.finder.places(rows.lower, rows.stratum)
        history = x * (rows.lower - since)[:, None] - integral_of_means(rows.lower, place)
        if since.any():
            history += integral_of_means(since, ranges.finder.places(since, rows.stratum))
        counts = (
            rows.counts * (sums.risk[place] > 0) * (1 if rows.precision is None else rows.precision)
        )
        return counts, place, x - sums.risk_means[place], history * rate[:, None]


def _row_dots(first: Floats, second: Floats) -> Floats:
    dots: Floats = np.einsum("ij,ij->i", first, second)
    return dots
