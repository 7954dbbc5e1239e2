"""The ranges of age in which Cox's regression leaves the rate free, and sums over them."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.rounding.cell_counts import count_by_cell
from .._data.sources.observations import Observations, once_per_sample
from .._kernels import cox as kernels
from .._kernels.risk_table import sums_onwards
from .._types import Flags, Floats, Integers
from .._util.limits import MAX_AGES_TIMES_COEFFICIENTS
from ..exceptions import WorkLimitError
from .coded_rows import CodedRows, Passes, add_each
from .regression import Regression

# Failures cut short their own exposure in a bin. That is ignored if it moves z by less than about
# half of this, since allowing for it slows each pass by a fifth.
_NEGLIGIBLE_BIAS = 0.02


class AgeRanges:
    """Consecutive ranges from age 0, stratum after stratum. Each stratum has at least one.

    Attributes
    ----------
    is_watched
        Whether any unit spent time in the range.
    own_rule
        As `Range` in cox.pyx has it.
    steps
        For times that are not rounded, the step of the risk tables at which each range ends; -1 in
        a stratum that has no table.
    """

    def __init__(
        self,
        ends: Floats,
        bounds: Integers,
        is_watched: Flags,
        steps: Integers | None = None,
    ) -> None:
        self.ends, self.bounds, self.is_watched = ends, bounds, is_watched
        self.own_rule, self.steps = np.zeros(len(ends)), steps
        self.starts = np.append(0, ends[:-1])
        self.starts[bounds[:-1]] = 0
        self.widths = np.maximum(ends - self.starts, 1e-300)
        self.stratum = np.repeat(np.arange(len(bounds) - 1, dtype=np.int64), np.diff(bounds))
        self.finder = kernels.RangeFinder(ends, bounds)

    def follow_efrons_rule(self, failures: Floats) -> None:
        """Where failures are spread over a range, count the time of one of them twice.

        A failure cuts its own exposure short, which would bias the fit. This undoes that, as
        Efron's rule for ties does (Efron, 1977, JASA 72, 557-565).
        """
        is_spread = (self.own_rule >= 0) & (self.widths > 1e-290)
        self.own_rule[is_spread] = 1 / (self.widths * np.maximum(failures, 1))[is_spread]

    def by_stratum(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values, self.bounds[:-1])
        return sums

    def shares_of(self, values: Floats) -> Floats:
        """Each range's value as a share of its stratum's sum."""
        shares: Floats = values / np.maximum(self.by_stratum(values), 1e-300)[self.stratum]
        return shares

    def sum_onwards(self, values: Floats) -> Floats:
        """Over each range and the later ones of its stratum, along the first axis."""
        return sums_onwards(values, self.bounds)

    def sum_so_far(self, values: Floats) -> Floats:
        """Over each range and the earlier ones of its stratum."""
        return sums_onwards(values[::-1], self.bounds[-1] - self.bounds[::-1])[::-1]

    def sum_before(self, values: Floats) -> Floats:
        """Over the earlier ranges alone."""
        sums = np.roll(self.sum_so_far(values), 1, axis=0)
        sums[self.bounds[:-1]] = 0
        return sums


@once_per_sample
def ranges_of(data: Observations) -> AgeRanges:
    """Cells and bins are ranges as they are. Among exact ages, each range ends at a failure."""
    if data.grid is not None:
        counts = count_by_cell(data.grid)[0]
        ranges = AgeRanges(
            counts.end * data.grid.step, counts.bounds.astype(np.int64), counts.at_risk > 0
        )
        ranges.follow_efrons_rule(counts.failures)
        return ranges
    assert isinstance(data, Regression)
    tables, was_inspected = data.sample.risk_tables, data.sampled.upper is not None
    is_exact = np.full(tables.bounds[-1], not was_inspected)
    if tables.is_binned is not None:
        is_exact &= ~tables.by_step(tables.is_binned)
    kept = ~is_exact | (tables.steps.failures > 0)
    kept[tables.bounds[1:] - 1] = True
    chosen = np.flatnonzero(kept)
    if len(chosen) * len(data.terms) > MAX_AGES_TIMES_COEFFICIENTS:
        raise WorkLimitError(
            f"{len(data.terms)} coefficients at each of {len(chosen):,} ages in small strata are "
            f"over the limit of {MAX_AGES_TIMES_COEFFICIENTS:.0e} sums; merge strata, or use fewer "
            "covariates"
        )
    sizes = np.zeros(max(len(data.sample.labels), 1), np.int64)
    sizes[tables.strata] = np.diff(np.searchsorted(chosen, tables.bounds))
    # A stratum that was never watched gets one empty range, so that its rows have a place.
    used = np.repeat(sizes > 0, np.maximum(sizes, 1))
    steps, is_watched = np.full(len(used), -1, np.int64), used.copy()
    steps[used] = chosen
    is_watched[used] = np.add.reduceat(tables.steps.exposure, np.append(0, chosen[:-1] + 1)) > 0
    is_watched |= used & was_inspected  # the tables know only the lower bounds
    bounds = np.append(0, np.cumsum(np.maximum(sizes, 1)))
    ranges = AgeRanges(tables.steps.age[steps] * used, bounds, is_watched, steps)
    ranges.own_rule[is_exact[steps]] = -1
    failures, at_risk = tables.steps.failures[steps], np.maximum(tables.steps.at_risk[steps], 1)
    bias = (failures / at_risk) @ ~is_exact[steps] / math.sqrt(data.sample.n_events)
    if bias > _NEGLIGIBLE_BIAS or data.sample.has_late_entry:
        ranges.follow_efrons_rule(failures)
    return ranges


class RangeSums(NamedTuple):
    """Sums over the rows, each counted by its rate.

    Attributes
    ----------
    intercepts, coefficients
        They give the rates. Each stratum has an intercept.
    failures, failed_rates
        For each range: the failures, and the sum of their rates.
    expected, centres, means
        Its exposure; the centre of that, in widths of the range; and its mean terms, with the shape
        (ranges, terms).
    at_start
        The units at risk as it starts.
    risk, risk_means
        The units at risk when its failures come, and their mean terms.
    failed_terms, products
        The terms summed over all the failures; and their products, weighted by the rows' hazards.
    """

    intercepts: Floats
    coefficients: Floats
    failures: Floats
    failed_rates: Floats
    expected: Floats
    centres: Floats
    means: Floats
    at_start: Floats
    risk: Floats
    risk_means: Floats
    failed_terms: Floats
    products: Floats

    @property
    def score(self) -> Floats:
        """Return the gradient of Cox's log-likelihood."""
        return self.failed_terms - self.failures @ self.risk_means


def sum_by_range(
    ranges: AgeRanges,
    passes: Passes,
    intercepts: Floats,
    coefficients: Floats,
    hazards: Floats,
    constant_rate: float,
) -> RangeSums:
    """Sum over the rows in each range of age, in one pass.

    The base rate has these `hazards` over the ranges, plus a `constant_rate`.
    """
    is_spread, widths = ranges.own_rule >= 0, ranges.widths
    before = ranges.sum_before(hazards) + constant_rate * ranges.starts
    slopes = np.where(is_spread, hazards / widths, 0) + constant_rate
    table = np.column_stack([ranges.starts, ranges.ends, before, slopes, hazards, ranges.own_rule])
    add_rows = partial(_add_rows, (ranges.finder, table, intercepts, coefficients))
    sums = passes.total(add_rows, add_each, len(table) * (len(coefficients) + 4))
    found = kernels.read_range_sums(sums, ranges.bounds, widths, ranges.is_watched, is_spread)
    return RangeSums._make([intercepts, coefficients, *found])


def _add_rows(model: tuple[Any, ...], so_far: Any, rows: CodedRows) -> Any:
    finder, table, intercepts, coefficients = model
    sums = so_far or kernels.empty_range_sums(len(table), len(coefficients), table[:, -1].any())
    kernels.add_range_sums(rows, finder, table, intercepts, coefficients, sums)
    return sums
