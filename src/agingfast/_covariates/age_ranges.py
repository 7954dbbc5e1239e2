"""Sums the rows' fitted exposure over ranges of age, and fits a free rate to each range."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._kernels import regression as kernels
from .._kernels.bounds import TIE_FACTOR
from .._kernels.risk_table import sums_onwards
from .._types import Floats, Integers
from .coded_rows import CodedRows
from .newton import NO_RATE, Derivatives, Fit, maximise, no_best_fit
from .regression import Regression

# A standardised coefficient with this standard error is running off to infinity.
_UNBOUNDED_ERROR = 300


class AgeGrid(NamedTuple):
    """Consecutive ranges from age 0, stratum after stratum. Each stratum has at least one."""

    ends: Floats
    bounds: Integers

    @property
    def starts(self) -> Floats:
        starts = np.append(0, self.ends[:-1])
        starts[self.bounds[:-1]] = 0
        return starts

    @property
    def stratum(self) -> Integers:
        return np.repeat(np.arange(len(self.bounds) - 1, dtype=np.int64), np.diff(self.bounds))

    def place(self, ages: Floats, stratum: Integers | None, entering: bool = False) -> Integers:
        """An age at the end of a range is in it, unless it is one of entry."""
        factor = TIE_FACTOR if entering else 1 / TIE_FACTOR
        return kernels.locate(self.ends, self.bounds, stratum, ages, factor)

    def sum_onwards(self, values: Floats) -> Floats:
        """Over each range and the later ones of its stratum, along the first axis."""
        return sums_onwards(values, self.bounds)


class Stay(NamedTuple):
    """Each row's time at risk, with a failure in a cell at its expected age there.

    `precision` is the share of its information that the rounding leaves.
    """

    entry: Floats | None
    exit: Floats
    precision: Any


def stay_of(
    rows: CodedRows, null: Fit, log_units: Floats, step: float | None
) -> tuple[Stay, Floats]:
    """That, and each row's rate under the constant-rate fit."""
    rate = kernels.relative_rates(
        rows.x, rows.stratum, null.intercepts - log_units, null.coefficients
    )
    if rows.upper is None:
        return Stay(rows.entry, rows.lower, 1.0), rate
    width = np.where(rows.upper < np.inf, rows.upper - rows.lower, 0)
    hazard = np.maximum(rate * width, 1e-4)
    share = 1 / hazard - 1 / np.expm1(np.minimum(hazard, 700))
    if rows.seen is not None and rows.fading is not None:
        share = np.where(rows.failed, share, rows.seen * np.exp(-rows.fading * hazard))
    half = np.clip(rate * (step or 0) / 2, 1e-8, 300)
    return Stay(rows.entry, rows.lower + share * width, (half / np.sinh(half)) ** 2), rate


class Exposure(NamedTuple):
    """Sums over the rows for each range of age.

    Attributes
    ----------
    expected
        The failures that the fit expects, without the range's own rate if that is free.
    precise, covariates
        The same, times each row's precision; and that times each term, shape (ranges, terms).
    products
        The last, times each term again, and summed over the ranges at their own rates.
    at_risk, failed, leaving, rejoining
        The sums of the rates of the rows that are at risk, that fail, that leave, and that
        enter just as the range ends.
    failures, failed_covariates
        Those in each range; and the terms summed over the failures, by range.
    """

    expected: Floats
    precise: Floats
    covariates: Floats
    products: Floats
    at_risk: Floats
    failed: Floats
    leaving: Floats
    rejoining: Floats
    failures: Floats
    failed_covariates: Floats


def exposure_in(
    ranges: AgeGrid,
    data: Regression,
    coefficients: Floats | None = None,
    rates: Floats | None = None,
) -> Exposure:
    """Under the constant-rate fit, or else with these coefficients and a rate for each range."""
    widths = ranges.ends - ranges.starts
    levels = np.ones(len(widths)) if rates is None else rates
    # The cumulative rate at the start of each range, less that at the end of its stratum.
    baseline = -ranges.sum_onwards(levels * widths), levels
    step = data.grid.step if data.grid else None
    find = partial(_sums, ranges, data.exponential, data.log_units, step, coefficients, baseline)
    sums, plain, products, *others = data.passes.total(find)

    def spent(of: Floats) -> Floats:
        later = ranges.sum_onwards(of[..., 0]) - of[..., 0]
        exposure: Floats = later * widths[:, None] + of[..., 1]
        return exposure

    precise, rated = spent(sums), sums if step is None else plain
    expected = precise[:, 0] if step is None else spent(plain)[:, 0]
    at_risk = ranges.sum_onwards(rated[:, 0, 0]) - rated[:, 0, 0] + others[1]
    # Where nobody is at risk, rounding error is all that entries and exits leave.
    noise = (
        1e-13 * np.maximum.reduceat(np.abs(at_risk), ranges.bounds[:-1])[ranges.stratum] * widths
    )
    real = expected > (noise if data.sample.has_late_entry else 0)
    return Exposure(
        expected * real,
        precise[:, 0] * real,
        precise[:, 1:] * real[:, None],
        products,
        at_risk,
        *others,
    )


def _sums(
    ranges: AgeGrid,
    null: Fit,
    log_units: Floats,
    step: float | None,
    coefficients: Floats | None,
    baseline: tuple[Floats, Floats],
    rows: CodedRows,
) -> tuple[Any, ...]:
    stay, rate = stay_of(rows, null, log_units, step)
    precision, count, starts = stay.precision, len(ranges.ends), ranges.starts
    if coefficients is not None:
        # With a free rate for each range, the expected ages stand for exact ones.
        rate, precision = kernels.relative_rates(rows.x, None, np.zeros(1), coefficients), 1.0
    counts = np.ones(len(rate)) if rows.counts is None else rows.counts
    weight = rate * counts
    precise = weight * precision
    sums, plain = np.zeros((count, 1 + len(rows.x), 2)), np.zeros((count, 1, 2))

    def add(ages: Floats, place: Integers, sign: int) -> Floats:
        """Returns the cumulative rate at the ages."""
        part = ages - starts[place]
        kernels.add_to_ranges(sums, place, part, precise, rows.x, sign)
        if step is not None:
            kernels.add_to_ranges(plain, place, part, weight, rows.x[:0], sign)
        return ages if coefficients is None else baseline[0][place] + baseline[1][place] * part

    last, rejoining = ranges.place(stay.exit, rows.stratum), np.zeros(count)
    hazard = add(stay.exit, last, 1)
    if stay.entry is not None:
        first = np.minimum(ranges.place(stay.entry, rows.stratum, entering=True), last)
        hazard = hazard - add(stay.entry, first, -1)
        at_an_end = (stay.entry > 0) & (stay.entry <= starts[first] * TIE_FACTOR)
        rejoining += np.bincount(first[at_an_end] - 1, weight[at_an_end], count)
    elif coefficients is not None:
        hazard = (
            hazard - baseline[0][ranges.bounds[:-1]][0 if rows.stratum is None else rows.stratum]
        )
    failing = counts * rows.failed
    failed_covariates = np.zeros((count if coefficients is not None else 0, 1 + len(rows.x), 2))
    if coefficients is not None:
        kernels.add_to_ranges(failed_covariates, last, failing, failing, rows.x, 1)
    by_range = (np.bincount(last, each, count) for each in (weight * rows.failed, weight, failing))
    failed, leaving, failures = by_range
    products = kernels.weighted_products(rows.x, precise * hazard)
    return sums, plain, products, failed, leaving, rejoining, failures, failed_covariates[:, 1:, 0]


def fit_free_rates(ranges: AgeGrid, data: Regression) -> tuple[Fit, Exposure]:
    """Cox's regression: the coefficients, whatever the rate does with age.

    The exposure that comes with it is at those coefficients.
    """
    start = data.exponential.coefficients
    latest = [exposure_in(ranges, data, start)]
    live = (latest[0].failures > 0) & (latest[0].expected > 0)
    failures, observed = latest[0].failures * live, latest[0].failed_covariates[live].sum(axis=0)

    def derivatives_at(intercepts: Floats, coefficients: Floats) -> Derivatives:
        rates = np.exp(np.minimum(intercepts, 600))
        found = latest[0] = exposure_in(ranges, data, coefficients, rates)
        expected, cross = rates * found.expected, rates[:, None] * found.covariates
        value = float(failures @ intercepts + observed @ coefficients - expected.sum())
        gradient = observed - cross.sum(axis=0)
        return Derivatives(value, gradient, found.products, failures - expected, expected, cross)

    intercepts = np.full(len(live), NO_RATE)
    intercepts[live] = np.log(failures[live] / latest[0].expected[live])
    fit = maximise(derivatives_at, intercepts, start, data.tolerance)
    if np.diag(fit.covariance).max(initial=0) > _UNBOUNDED_ERROR**2:
        raise no_best_fit()
    return fit, latest[0]
