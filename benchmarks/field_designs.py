"""Exponential samples as field studies see them. Each design expects so many failures."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Arguments = dict[str, Any]
Design = Callable[[np.random.Generator, int], Arguments]


def watched(entry, lifetimes, watch) -> Arguments:
    time = entry + np.minimum(lifetimes, watch)
    return {"time": time, "event": lifetimes <= watch, "entry": entry}


def staggered(rng, failures):
    n = round(failures / -math.expm1(-1))
    return watched(rng.uniform(0, 1, n), rng.standard_exponential(n), 1.0)


def all_old(rng, failures):
    n = round(failures / 0.568)
    return watched(rng.uniform(10, 12, n), rng.standard_exponential(n), rng.uniform(0, 2, n))


def whole_days(rng, failures):
    n = round(failures / 0.568)
    data = watched(rng.uniform(0, 60, n), rng.exponential(30, n), rng.uniform(0, 60, n))
    days = {name: np.floor(data[name]) for name in ("time", "entry")}
    return data | days | {"resolution": 1, "rounding": "down"}


def daily_checks(rng, failures):
    n = round(failures / -math.expm1(-1))
    data = watched(rng.integers(0, 20, n), np.ceil(rng.exponential(10, n)), 10)
    return data | {"resolution": 1, "rounding": "up", "exact_censoring": True}


def _progressive(rng, removed):
    at_risk = np.cumsum(removed[::-1] + 1)[::-1]
    time = np.cumsum(rng.standard_exponential(len(removed)) / at_risk)
    counts = np.append(np.ones(len(removed)), removed)
    return {
        "time": np.tile(time, 2),
        "event": np.arange(len(counts)) < len(time),
        "weights": counts,
    }


def removal_at_every_failure(rng, failures):
    return _progressive(rng, np.full(failures, 2))


def removal_in_three_batches(rng, failures):
    removed = np.zeros(failures, int)
    removed[[failures // 4, failures // 2, -1]] = np.array([4, 4, 6]) * failures // 10
    return _progressive(rng, removed)


def _strata(
    count: int, limits: Callable[[np.random.Generator, int], Any], failing: float
) -> Design:
    def draw(rng, failures):
        strata = np.arange(round(failures / failing)) % count
        lifetimes, limit = rng.standard_exponential(len(strata)), limits(rng, len(strata))
        time = np.minimum(lifetimes, limit) * np.geomspace(1, 1000, count)[strata]
        return {"time": time, "event": lifetimes <= limit, "strata": strata}

    return draw


def _late_strata(size: int, watch: float) -> Design:
    def draw(rng, failures):
        n = round(failures / -math.expm1(-watch))
        data = watched(rng.uniform(0, 10, n), rng.standard_exponential(n), watch)
        return data | {"strata": np.arange(n) // size}

    return draw


def fleet(rng, failures):
    """A million units watched briefly, and three more run to failure."""
    watch = (failures - 3) / 10**6
    early = rng.binomial(10**6, -math.expm1(-watch))
    time = -np.log1p(rng.random(early) * math.expm1(-watch))
    time = np.concatenate([[watch], time, rng.standard_exponential(3)])
    counts = np.append(10**6 - early, np.ones(early + 3))
    return {"time": time, "event": np.arange(len(time)) > 0, "weights": counts}


def _random_limits(rng, n):
    return rng.exponential(2, n)


def _fixed_limit(rng, n):
    return math.log(2)


_SIZES = (10, 100, 2500)
# Each design, and the failures that it is studied at.
DESIGNS: dict[str, tuple[Design, tuple[int, ...]]] = {
    "staggered entry": (staggered, _SIZES),
    "all enter old": (all_old, _SIZES),
    "entry, whole days": (whole_days, _SIZES),
    "entry, daily checks": (daily_checks, _SIZES),
    "progressive, even": (removal_at_every_failure, _SIZES),
    "progressive, batches": (removal_in_three_batches, _SIZES),
    "5 strata, random": (_strata(5, _random_limits, 2 / 3), _SIZES),
    "5 strata, type I": (_strata(5, _fixed_limit, 1 / 2), _SIZES),
    "100 strata, random": (_strata(100, _random_limits, 2 / 3), (200, 2500)),
    "100 strata, type I": (_strata(100, _fixed_limit, 1 / 2), (2500,)),
    "fleet": (fleet, _SIZES),
    "entry, strata of 200": (_late_strata(200, 1), (250, 2500)),
}
# In these the strata can bias a single test, which then warns, and `screen` allows for it.
SMALL_STRATA: dict[str, tuple[Design, tuple[int, ...]]] = {
    f"entry, strata of {size}, watched for {watch:g}": (_late_strata(size, watch), sizes)
    for size, watch, sizes in (
        (3, 1, (10, 200, 2500)),
        (5, 0.5, (10, 200)),
        (4, 4, (20, 200, 2500)),
        (15, 1, (30, 200, 2500)),
        (50, 1, (200, 2500)),
    )
}
