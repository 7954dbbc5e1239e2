"""The curves that the data show without a model: survival, time on test and cumulative hazard.

Survival is estimated as by Kaplan and Meier (J. Amer. Statist. Assoc. 53, 1958), and for inspected
units as by Turnbull (J. R. Statist. Soc. B 38, 1976).
"""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from .._data.intervals import Intervals, intervals_of
from .._data.risk_table import RiskTable
from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._kernels.bounds import TIE_FACTOR
from .._kernels.kaplan_meier import estimate_curve
from .._types import Floats
from .._util.arguments import number, probability
from .._util.durations import in_time_unit
from .._util.errors import warn
from ..exceptions import FollowUpWarning, UntestableError
from ..results.survival import KaplanMeier
from .share_line import share_lines


def estimate_survival(
    sample: AnySample, confidence_level: float, interval: str, start: Any = None
) -> KaplanMeier:
    level = probability("confidence_level", confidence_level)
    table = sample.risk_table(sample.magnitude)
    if start is not None:
        table = _from_age(table, start, sample)
    if sample.has_late_entry:
        _warn_of_a_gap(table, sample.magnitude)
    times, at_risk, failures, *spare = table
    if sample.magnitude != 1:
        times *= sample.magnitude
    z = -NormalDist().inv_cdf((1 - level) / 2)
    units, events, survival, error, lower, upper = estimate_curve(
        at_risk, failures, spare[0], spare[1], z
    )
    if interval == "log-log":
        margin, inside = z * error, (survival > 0) & (survival < 1)
        margin[inside] /= -survival[inside] * np.log(survival[inside])
        lower, upper = survival ** np.exp(margin), survival ** np.exp(-margin)
    return KaplanMeier(times, survival, units, events, error, lower, upper, level, sample.time_unit)


def _from_age(table: RiskTable, start: Any, sample: AnySample) -> RiskTable:
    age = number("start", in_time_unit("start", start, sample.time_unit), 0)
    first = np.searchsorted(table.age, age / sample.magnitude / TIE_FACTOR)
    if first == len(table.age):
        last = table.age[-1] * sample.magnitude
        raise ValueError(f"start is {age:g}, but no unit was seen after age {last:g}")
    return RiskTable(*(column[first:] for column in table))


def _warn_of_a_gap(table: RiskTable, magnitude: float) -> None:
    gaps = np.flatnonzero((table.at_risk == table.failures + table.censored)[:-1])
    if len(gaps) == 0:
        return
    wiped_out = gaps[table.censored[gaps] == 0]
    shown = wiped_out[0] if len(wiped_out) else gaps[0]
    effect = "the curve is 0 from there on" if len(wiped_out) else "failures in the gap are unseen"
    # The youngest age that leaves out every gap with that effect.
    after = table.age[(wiped_out if len(wiped_out) else gaps)[-1] + 1] * magnitude
    warn(
        f"the risk set empties at age {table.age[shown] * magnitude:g}, before later units enter, "
        f"so {effect}; for survival from an age after the gap, pass start={after:.15g}",
        FollowUpWarning,
    )


_SIMULATED_FAILURES = 500
_REPLICATES = 4000


def scaled_time_on_test(sample: AnySample, level: float) -> tuple[Floats, Floats, float]:
    """Shares of failures and of time on test at each failure, and the band's half-width.

    Under a constant rate the failures are a Poisson process in time on test, whatever the
    censoring. So the shares used by the failures before the last are uniform order statistics.
    """
    table = sample.risk_table()
    used = np.cumsum(table.exposure)[table.failures > 0]
    failed = table.failures[table.failures > 0]
    if used[-1] == 0:
        raise ValueError("no time on test precedes any failure: each is at age 0 or on entry")
    # Tied failures show as a level stretch, from the first of them to the last.
    last = np.cumsum(failed)
    corners = np.column_stack([last - failed + 1, last]).ravel()
    distinct = np.diff(corners, prepend=0) > 0
    failures = np.append(0, corners[distinct] / sample.n_events)
    shares = np.append(0, np.repeat(used, 2)[distinct] / used[-1])
    return failures, shares, _half_width(sample.n_events, level)


def adjusted_time_on_test(data: Observations, level: float) -> tuple[Floats, Floats, float]:
    """Return the time-on-test curve and its band, for strata, covariates or rounded times.

    As in the tests, each stratum has its own exposure, weighted by any fitted rates.
    """
    lines = share_lines(data)
    if not lines or len(lines[0].count) == 0:
        raise UntestableError("no failure comes before the end of its own stratum's exposure")
    ranks = np.cumsum(lines[0].count)
    terms = round(ranks[-1]) + 1
    failures, shares = (np.concatenate([[0], x, [1]]) for x in (ranks / terms, lines[0].end))
    return failures, shares, _half_width(terms, level)


@lru_cache(maxsize=64)
def _half_width(failures: int, level: float) -> float:
    if failures > _SIMULATED_FAILURES:
        from scipy.special import kolmogi

        # Kolmogorov's limit, less the mean overshoot of a random walk.
        return float((kolmogi(1 - level) - 0.5826 / np.sqrt(failures)) / np.sqrt(failures))
    arrivals = np.random.default_rng(0).standard_exponential((_REPLICATES, failures)).cumsum(axis=1)
    strays = arrivals / arrivals[:, -1:] - np.arange(1, failures + 1) / failures
    return float(np.quantile(np.abs(strays).max(axis=1), level))


# With late entry, the points start where this share of the most units at risk have entered.
_ENOUGH_AT_RISK = 0.1
_MOST_ROUNDS, _FEWEST_ROUNDS, _ROWS_IN_ALL_ROUNDS = 2000, 30, 3e7


def plotting_positions(
    data: Observations, fitted: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """Return the points of a probability plot: ages, and the cumulative hazard at each.

    With late entry, the `fitted` cumulative hazard stands in for the ages that were not seen.
    """
    sample = data.sample
    if data.upper is None:
        ages, hazards, start = _by_kaplan_meier(data)
    else:
        ages, hazards = _by_turnbull(intervals_of(sample.as_rows, data.upper / sample.magnitude))
        ages, start = ages * sample.magnitude, sample.youngest_entry * sample.magnitude
    hazards = hazards + fitted(start)
    is_drawn = (ages > 0) & (hazards > 0) & np.isfinite(hazards + ages)
    return ages[is_drawn], hazards[is_drawn]


def _by_kaplan_meier(data: Observations) -> tuple[Floats, Floats, float]:
    """An exact failure lies halfway down its step. Rounded ones lie at the end of their range."""
    sample = data.sample
    age, at_risk, failures, _, _ = sample.risk_table(sample.magnitude)
    first = int(np.argmax(at_risk >= _ENOUGH_AT_RISK * at_risk.max()))
    age = age * sample.magnitude
    start = float(age[first - 1]) if first else sample.youngest_entry * sample.magnitude
    steps = first + np.flatnonzero(failures[first:])
    # Where every unit at risk fails and others enter later, half a unit keeps the curve above 0.
    spared = 0.5 * ((at_risk[steps] == failures[steps]) & (steps < len(age) - 1))
    survival = np.cumprod(1 - failures[steps] / (at_risk[steps] + spared))
    if data.grid is None:
        survival, age = (survival + np.append(1, survival[:-1])) / 2, age[steps]
    else:
        age = age[steps] + data.grid.resolution * (1 + data.grid.offset)
    with np.errstate(divide="ignore"):
        return age, -np.log(survival), start


def _by_turnbull(rows: Intervals) -> tuple[Floats, Floats]:
    """Return ages and cumulative hazards for inspected units, by Turnbull's EM algorithm.

    It estimates the hazard between each two neighbouring ages that bound some row.
    """
    rows = rows.merged()
    failed = rows.upper < np.inf
    # An exact failure has a range of its own, just before its age.
    lower = np.where(rows.lower == rows.upper, np.nextafter(rows.lower, 0), rows.lower)
    ages = np.unique(np.concatenate([np.minimum(rows.entry, lower), lower, rows.upper[failed]]))
    entered, first, last = (
        np.searchsorted(ages, x) for x in (np.minimum(rows.entry, lower), lower, rows.upper)
    )

    def so_far(places: np.ndarray, counts: Floats) -> Floats:
        return np.cumsum(np.bincount(places, counts, len(ages)), dtype=float)[:-1]

    watched = so_far(entered, rows.counts) - so_far(first[~failed], rows.counts[~failed])
    first, last, counts = first[failed], last[failed], rows.counts[failed]
    survival = np.linspace(1, 0.01, len(ages))
    for _ in range(int(np.clip(_ROWS_IN_ALL_ROUNDS / len(lower), _FEWEST_ROUNDS, _MOST_ROUNDS))):
        density = counts / np.maximum(survival[first] - survival[last], 1e-200)
        failures = np.maximum(so_far(first, density) - so_far(last, density), 0) * -np.diff(
            survival
        )
        at_risk = np.maximum(watched - np.cumsum(failures) + failures, 1e-200)
        before, survival = (
            survival,
            np.append(1, np.cumprod(np.maximum(1 - failures / at_risk, 1e-9))),
        )
        if np.abs(survival - before).max() < 1e-7 * (1 - survival[-1]):
            break
    kept = np.unique(last)
    kept = kept[
        (survival[kept] > 1e-6)
        & (np.diff(np.append(1, survival[kept])) < -1e-4 * (1 - survival[kept]))
    ]
    return ages[kept], -np.log(survival[kept])
