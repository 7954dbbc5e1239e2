"""The points of a probability plot: ages, and the cumulative hazard that the data show at each.

For inspections it is Turnbull's estimate: B. W. Turnbull, "The empirical distribution function with
arbitrarily grouped, censored and truncated data", J. R. Statist. Soc. B 38 (1976).
"""

from collections.abc import Callable

import numpy as np

from .._data.intervals import Intervals, intervals_of
from .._data.sources.observations import Observations
from .._types import Floats

# With late entry, the points start where this share of the most units at risk have entered.
_ENOUGH_AT_RISK = 0.1
_MOST_ROUNDS, _FEWEST_ROUNDS, _ROWS_IN_ALL_ROUNDS = 2000, 30, 3e7


def plotting_positions(
    data: Observations, fitted: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """With late entry, the `fitted` cumulative hazard stands in for the ages that were not seen."""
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
    """By the EM algorithm, on the hazard between each two ages that bound some row."""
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
