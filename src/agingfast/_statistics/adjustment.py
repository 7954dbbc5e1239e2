"""What fitting covariates does to the exposure form: it takes some variance, and adds a bias."""

import math
from functools import cached_property

import numpy as np

from .._covariates.age_ranges import AgeGrid, Exposure, stay_of
from .._covariates.newton import inverse_of
from .._covariates.regression import Regression
from .._covariates.small_samples import Histories, histories_of, leverages, nodes
from .._kernels.regression import add_to_ranges
from .._types import Floats, Integers
from .hazard_weight import Weight, mean_between, null_moments

_NODES = 5
# The integrands are gathered at these clock ages, so that each test needs only a short sum.
_CLOCK_AGES = np.exp(np.arange(-14, 3.5, 0.025))


class Adjustment:
    """For the ranges of age of one clock, with their exposure under the constant-rate fit."""

    def __init__(self, data: Regression, ranges: AgeGrid, exposure: Exposure) -> None:
        self._data, self._ranges, self.exposure = data, ranges, exposure
        starts = ranges.bounds[:-1]
        self._totals = np.add.reduceat(exposure.expected, starts)
        precise = np.maximum(np.add.reduceat(exposure.precise, starts), 1e-300)
        sums = np.add.reduceat(exposure.covariates, starts)
        self._means = sums / precise[:, None]
        self.covariance = inverse_of(exposure.products - sums.T @ self._means)
        self.centred = exposure.covariates - self._means[ranges.stratum] * exposure.precise[:, None]
        self.failures = float(self._totals.sum())
        shares = exposure.expected / np.maximum(self._totals, 1e-300)[ranges.stratum]
        self.left_before = np.maximum(ranges.sum_onwards(shares), shares)
        self.left_after = self.left_before - shares

    def standard_means(self, weight: Weight) -> Floats:
        """A weight's mean over each range, centred and of variance 1 over the exposure."""
        before = np.maximum(self.left_before, 1e-30)
        means = mean_between(weight, before, np.minimum(self.left_after, before))
        return (means - weight.mean_rise()) / null_moments(weight).sd

    def overlap(self, values: Floats) -> Floats:
        """The covariance of the terms' scores with the standardised sum of these values."""
        return values @ self.centred / math.sqrt(self.failures)

    def explained(self, overlap: Floats) -> float:
        """The share of a score's variance that the fit takes up."""
        return float(overlap @ self.covariance @ overlap)

    def bias(self, weight: Weight, overlap: Floats) -> float:
        """The mean that the fit adds to a standardised sum, before its variance is allowed for."""
        by_weight, by_slope, by_term = self._integrands
        sd, values = null_moments(weight).sd, weight.rise(_CLOCK_AGES) - weight.mean_rise()
        slopes = np.gradient(values, _CLOCK_AGES)
        total = (values @ by_weight + slopes @ by_slope) / sd
        return float(total / math.sqrt(self.failures) - overlap @ self.covariance @ by_term)

    @cached_property
    def histories(self) -> Histories:
        data, rows = self._data, self._data.sampled
        stay, rate = stay_of(
            rows, data.exponential, data.log_units, data.grid.step if data.grid else None
        )
        self._stratum = np.zeros(len(rate), np.int64) if rows.stratum is None else rows.stratum
        self._entry = np.zeros(len(rate)) if stay.entry is None else stay.entry
        self._watched = stay.exit - self._entry
        assert rows.counts is not None
        # A row moves the fit only by the information that rounding leaves it.
        counts = rows.counts * stay.precision
        x, hazard = rows.x - self._means[self._stratum].T, rate * self._watched
        # A row that is continued ends with its cell, wherever in it the censoring is placed.
        exit = stay.exit if rows.upper is None else np.where(rows.failed, stay.exit, rows.upper)
        return histories_of(counts, x, hazard, self._stratum, self._entry, exit, rows.failed)

    @cached_property
    def _integrands(self) -> tuple[Floats, Floats, Floats]:
        """The factors of a weight and of its slope at `_CLOCK_AGES`, and of the terms' overlap."""
        rows, ranges, (shares, weights) = self.histories, self._ranges, nodes(_NODES)
        expected, total = rows.counts * rows.hazard, np.maximum(self._totals, 1e-300)[self._stratum]
        mass = np.outer(weights, expected)
        by_weight = mass * leverages(rows, self.covariance, shares).T
        halfway = rows.hazard * (weights @ shares)
        so_far = expected * (rows.earlier[0] + halfway)
        by_term = rows.x @ (by_weight.sum(axis=0) + so_far / total / 2)
        by_term += (rows.earlier[1:] + rows.x * halfway) @ (expected / total) / 2
        ages = self._entry + np.outer(shares, self._watched)
        places = [ranges.place(age, self._stratum) for age in ages]
        # The clock moves with who is at risk, and that goes with the error of the coefficients.
        sums, in_row = np.zeros((len(ranges.ends), 1 + len(rows.x), 2)), rows.x * rows.hazard
        for place, share, each in zip(places, shares, mass, strict=True):
            add_to_ranges(sums, place, each, each, rows.earlier[1:] + share * in_row, 1)
        in_range = np.ascontiguousarray(sums[:, 1:, 0])
        onwards, pull = ranges.sum_onwards(in_range), rows.x.T @ self.covariance

        def pulled(table: Floats, place: Integers) -> Floats:
            found: Floats = np.einsum("ij,ij->i", table.take(place, axis=0), pull)
            return found

        whole, starts = pulled(onwards[ranges.bounds[:-1]], self._stratum), ranges.starts
        widths, spent = np.maximum(ranges.ends - starts, 1e-300), self.left_before - self.left_after
        gathered = np.zeros((2, len(_CLOCK_AGES)))
        for age, place, each, levered in zip(ages, places, mass, by_weight, strict=True):
            passed = (age - starts[place]) / widths[place]
            left = np.clip(self.left_before[place] - passed * spent[place], 1e-13, 1 - 1e-7)
            bridge = left * whole - pulled(onwards, place) + passed * pulled(in_range, place)
            gathered += _gathered(-np.log(left), levered, each * bridge / total / left)
        return gathered[0], gathered[1], by_term


def _gathered(clock_age: Floats, *columns: Floats) -> Floats:
    """Each value shared between the two nearest of `_CLOCK_AGES`."""
    count, logs = len(_CLOCK_AGES), np.log(_CLOCK_AGES[:2])
    position = np.clip((np.log(clock_age) - logs[0]) / (logs[1] - logs[0]), 0, count - 1.001)
    index = position.astype(np.intp)
    shared = np.empty((len(columns), count))
    for row, values in zip(shared, columns, strict=True):
        moved_up = np.bincount(index, values * (position - index), count)
        row[:] = np.bincount(index, values, count) - moved_up + np.roll(moved_up, 1)
    return shared
