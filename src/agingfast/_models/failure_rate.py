"""The failure rate by age: failures over exposure, in ranges that hold about equally many."""

from statistics import NormalDist

import numpy as np

from .._covariates.regression import Regression
from .._data.rounding.cell_counts import CellCounts, count_by_cell
from .._data.sources.observations import Observations
from .._statistics.clocks import clock_of, describing_clock
from .._statistics.covariate_clock import CovariateClock, RoundedCovariateClock
from .._types import Floats
from ..exceptions import UntestableError
from ..results.shape import FailureRate
from .shape import RateShape

_FAILURES_PER_RANGE, _MOST_EVEN_RANGES = 8, 16
# The first and the last range are halved again and again, down to this many failures.
_FAILURES_AT_AN_END, _MOST_HALVINGS = 50, 6


def estimate_rate(
    data: Observations, shape: RateShape, level: float, tolerance: float
) -> FailureRate:
    from scipy.special import gammainccinv, gammaincinv

    sample = data.sample
    ages, failures, exposure, covariates = _steps(data)
    starts = _range_starts(failures, exposure)
    failures, exposure = (np.add.reduceat(each, starts) for each in (failures, exposure))
    # Garwood's limits for a Poisson count, at the level that makes all of them hold together.
    tail = -np.expm1(np.log(level) / len(starts)) / 2
    lower, upper = gammaincinv(failures, tail), gammainccinv(failures + 1, tail)
    if covariates is not None and isinstance(clock := describing_clock(data), CovariateClock):
        # The error of the coefficients moves a range's rate by its units' distance from typical.
        means = np.add.reduceat(covariates, starts) / exposure[:, None]
        margin = NormalDist().inv_cdf(tail) ** 2 * np.sum(
            means @ clock.fit.covariance * means, axis=1
        )
        lower, upper = (
            failures * np.exp(way * np.minimum(np.sqrt(np.log(limit / failures) ** 2 + margin), 50))
            for way, limit in ((-1, lower), (1, upper))
        )
    return FailureRate(
        edges=np.append(ages[starts], ages[-1]),
        rate=failures / exposure,
        lower=lower / exposure,
        upper=upper / exposure,
        failures=np.rint(failures).astype(np.int64),
        exposure=exposure,
        rises=shape.rises,
        falls=shape.falls,
        shape=shape.shape,
        n=sample.n_given,
        n_events=sample.n_events,
        confidence_level=level,
        tolerance=tolerance,
        time_unit=sample.time_unit,
    )


def _steps(data: Observations) -> tuple[Floats, Floats, Floats, Floats | None]:
    """The edges of the finest ranges, and their failures and exposure, in the caller's unit.

    With covariates the exposure is a typical unit's, and its products with the terms follow.
    """
    if isinstance(data, Regression):
        return _typical_steps(data)
    if (grid := data.grid) is not None and grid.clock_needs_cells:
        ages, failures, exposure = _cells(count_by_cell(grid)[0])
        return ages * grid.resolution, failures, exposure * grid.resolution, None
    table, sample = clock_of(data).table, data.midpoints
    ages = np.append(sample.youngest_entry, table.age)
    return ages * sample.magnitude, table.failures, table.exposure * sample.magnitude, None


def _typical_steps(data: Regression) -> tuple[Floats, Floats, Floats, Floats]:
    clock, sample = describing_clock(data), data.sample
    assert isinstance(clock, CovariateClock)
    fit, expected = clock.fit, clock.fitted
    sums, ranges, coefficients = fit.sums, fit.ranges, fit.sums.coefficients + fit.step
    if isinstance(clock, RoundedCovariateClock):
        failures, origin = clock.counts.used_failures, 0.0
        # The fit counts each failure by its precision, and its exposure alike.
        expected = expected * np.maximum(failures / np.maximum(sums.failures, 1e-300), 1)
    else:
        failures, origin = clock.table.failures[ranges.steps], sample.youngest_entry
    if not np.any(expected > 0) or failures.sum() < 2:
        raise UntestableError("resolution is too coarse: a rate needs two failures and two steps")
    # The last step moved each range's expected failures by its drift alone.
    overall = np.average(sums.means, 0, sums.expected) @ fit.step
    with np.errstate(over="ignore"):
        unit = np.exp(overall - sums.intercepts[0] - data.typical_unit @ coefficients)
    if not 0 < (unit := unit * sample.magnitude) < np.inf:
        raise data.no_typical_unit(coefficients)
    first, last = np.flatnonzero((expected > 0) | (failures > 0))[[0, -1]]
    edges, kept = np.append(origin, ranges.ends)[first : last + 2], slice(first, last + 1)
    exposure = expected[kept] * unit
    from_typical = (sums.means[kept] - data.typical_unit) * exposure[:, None]
    return edges * sample.magnitude, failures[kept], exposure, from_typical


def _cells(counts: CellCounts) -> tuple[Floats, Floats, Floats]:
    failures, expected, chance = counts.used_failures, counts.expected, counts.chance
    if not (counts.shows_a_rate[0] and failures.sum() >= 2):
        raise UntestableError("resolution is too coarse: a rate needs two failures and two steps")
    # A unit that fails in a cell misses a little over half of it.
    missed = 1 / chance - 1 / (counts.rates[0] * counts.width)
    exposure = counts.width * (expected / chance - failures * missed)
    first, last = np.flatnonzero(expected > 0)[[0, -1]]
    edges = np.append(0, counts.end)
    return edges[first : last + 2], failures[first : last + 1], exposure[first : last + 1]


def _range_starts(failures: Floats, exposure: Floats) -> np.ndarray:
    seen = np.cumsum(failures)
    total = seen[-1]
    even = int(np.clip(total // _FAILURES_PER_RANGE, min(2, total), _MOST_EVEN_RANGES))
    ends = 2.0 ** -np.arange(1, _MOST_HALVINGS + 1) / even
    ends = ends[ends * total >= _FAILURES_AT_AN_END]
    fractions = np.concatenate([np.arange(1, even) / even, ends, 1 - ends])
    last_steps = np.unique(np.searchsorted(seen, fractions * total))
    # Each range needs some exposure, and the last one a failure.
    spent = np.cumsum(exposure)
    last_steps = last_steps[(seen[last_steps] < total) & (spent[last_steps] < spent[-1])]
    last_steps = last_steps[np.diff(spent[last_steps], prepend=0) > 0]
    return np.append(0, last_steps + 1)
