"""Fleets whose truth is known, and ways to watch them. benchmarks/conclusions.py uses them too."""

import numpy as np
from scipy import special

AGES = np.geomspace(1e-30, 1e4, 6000)
# Cumulative hazards.
BATHTUB = (AGES / 3) ** 0.5 + (AGES / 1.5) ** 4
HUMP = -special.log_ndtr(-np.log(AGES)) + 1e-9 * AGES


def weibulls(low, high):
    """Shapes that are spread evenly in their logarithm, over strata whose scales differ too."""
    return lambda place: (AGES ** (low * (high / low) ** place), 2 ** (np.cos(40 * place) / 2))


# For a stratum's place from 0 to 1: its cumulative hazard and its scale of ages. Then the
# conclusions that are true.
ANY_CHANGE = {"not constant", "undetermined"}
TURNS = ANY_CHANGE | {"rising", "falling"}
TRUTHS = {
    "constant rates": (weibulls(1, 1), {"undetermined", "nearly constant"}),
    "all rise, shapes 1.2 to 4": (weibulls(1.2, 4), ANY_CHANGE | {"rising"}),
    "all fall, shapes 0.4 to 0.85": (weibulls(0.4, 0.85), ANY_CHANGE | {"falling"}),
    "shapes 1 to 2": (weibulls(1, 2), ANY_CHANGE | {"rising"}),
    "shapes 0.6 to 2": (weibulls(0.6, 2), TURNS | {"mixed"}),
    "one bathtub": (lambda _: (BATHTUB, 1), TURNS | {"bathtub"}),
    "a bathtub, scales 1 to 8": (lambda x: (BATHTUB, 8**x / 2), TURNS | {"bathtub"}),
    "a bathtub, rates 1 to 8": (lambda x: (BATHTUB * 8**x / 2, 1), TURNS | {"bathtub"}),
    "a hump, scales 1 to 8": (lambda x: (HUMP, 8**x / 4), TURNS | {"hump"}),
}
DESIGNS = (
    "complete",
    "censored",
    "uneven follow-up",
    "late entry",
    "vintages",
    "rounded",
    "a covariate",
)


def watch_stratum(rng, truth, design, place, units):
    hazard, scale = TRUTHS[truth][0](place)
    entry, load = np.zeros(units), rng.normal(size=units) * (design == "a covariate")
    end = rng.uniform(0, 3, units)
    if design == "complete":
        end = np.full(units, np.inf)
    elif design == "uneven follow-up":
        end = np.full(units, 0.3 + 2 * place)
    elif design == "late entry":
        entry = rng.uniform(0, 1, units)
        end = entry + end / 2
    elif design == "vintages":
        entry = 1.4 * place + rng.uniform(0, 0.1, units)
        end = entry + 0.4
    logs = np.log(hazard), np.log(AGES * scale)
    before = np.exp(np.interp(np.log(entry + 1e-300), *logs[::-1])) * (entry > 0)
    spent = before + rng.exponential(size=units) * np.exp(-load / 2)
    life = np.maximum(np.exp(np.interp(np.log(spent), *logs)), entry)
    return np.minimum(life, end), life <= end, entry, load


def fleet(rng, truth, design, strata, units):
    """The arguments of `screen`, for so many strata of so many units."""
    places = np.linspace(0, 1, strata)
    parts = (watch_stratum(rng, truth, design, place, units) for place in places)
    time, event, entry, load = map(np.concatenate, zip(*parts, strict=True))
    data = {"time": time, "event": event, "strata": np.repeat(np.arange(strata), units)}
    if design == "rounded":
        rounding = {"resolution": 1 / 32, "rounding": "up", "exact_censoring": False}
        return data | rounding | {"time": np.ceil(time * 32) / 32}
    return data | ({"covariates": load} if load.any() else {"entry": entry} if entry.any() else {})


def load_doubles_on_a_date(rng, shape=1.0, units=2000):
    """Units installed over five years, whose rate doubles in mid year 3. With the install dates."""
    installed = rng.uniform(0, 5, units)
    before, spent = np.maximum(3.5 - installed, 0) ** shape, rng.exponential(20, units)
    life = np.where(spent < before, spent, before + (spent - before) / 2) ** (1 / shape)
    return np.minimum(life, 5 - installed), life <= 5 - installed, installed


def cut_at_a_date(time, event, installed, date):
    """The manual's recipe for calendar time."""
    age_then = date - installed
    before, after = age_then > 0, time > age_then
    return {
        "time": np.append(np.minimum(time, age_then)[before], time[after]),
        "event": np.append((event & ~after)[before], event[after]),
        "entry": np.append(np.zeros(before.sum()), np.maximum(age_then, 0)[after]),
        "strata": ["before"] * before.sum() + ["after"] * after.sum(),
    }


def repaired_units(rng, units, failures, shape=1.0):
    """Start-stop rows of units that differ in their rates, and that repairs leave as they were."""
    end = rng.uniform(0.5, 1.5, units)
    counts = rng.poisson(failures * end * rng.gamma(2, 0.5, units))
    unit = np.repeat(np.arange(units), counts + 1)
    event = np.append(np.diff(unit) == 0, False)
    time = end[unit] * np.where(event, rng.random(len(unit)) ** (1 / shape), 1)
    time = time[np.lexsort((time, unit))]
    entry = np.where(np.append(False, event[:-1]), np.roll(time, 1), 0)
    return {"time": time, "event": event, "entry": entry, "strata": unit}
