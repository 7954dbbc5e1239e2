"""Made-up studies with covariates, under a constant rate or one that only rises or only falls."""

from collections.abc import Callable
from typing import Any

import numpy as np
from peers import Floats

# The units for each failure that is expected.
DESIGNS = {
    "complete": 1,
    "censored": 2,
    "vintage": 3,
    "rounded": 2,
    "start-stop": 1.35,
    "year of make": 17,
    "stresses 10 times apart": 1,
    "stresses 100 times apart": 1,
    "brief watches": 100,
    "200 strata": 3,
}
# Each turns the age of a unit with a constant rate into that of one with another. The second
# argument is the age by which the first had four fifths of their failures.
Truth = Callable[[Floats, float], Floats]


def weibull(shape: float) -> Truth:
    return lambda age, _: age ** (1 / shape)


def step(share: float, factor: float) -> Truth:
    """The rate is multiplied by `factor` from this share of the second argument on."""
    return lambda age, late: (
        np.minimum(age, share * late) + np.maximum(age - share * late, 0) / factor
    )


CONSTANT = weibull(1)
RISING = {
    "Weibull 1.3": weibull(1.3),
    "Weibull 4": weibull(4),
    "early rise": step(0.2, 4),
    "late rise": step(1, 4),
}
FALLING = {
    "Weibull 0.8": weibull(0.8),
    "Weibull 0.4": weibull(0.4),
    "early fall": step(0.2, 0.25),
    "late fall": step(1, 0.25),
}


def draw(
    rng: np.random.Generator, design: str, covariates: int, failures: int, truth: Truth = CONSTANT
) -> dict[str, Any]:
    """The first covariate multiplies the rate by e for each sd. Every third is skewed."""
    n = round(DESIGNS[design] * failures)
    x = rng.normal(size=(n, covariates))
    x[:, 1::3] = rng.lognormal(size=x[:, 1::3].shape)
    entry, watch, more = np.zeros(n), rng.exponential(size=n), {}
    if design in ("rounded", "brief watches"):
        x[:, 0] = rng.exponential(size=n) - 1
    if design.startswith("stresses"):
        x[:, 0] = np.arange(n) % 3 * np.log(float(design.split()[1]))
    life = rng.exponential(size=n) / np.exp(x[:, 0])
    if design in ("vintage", "brief watches", "200 strata"):
        entry = np.maximum(1 + 0.5 * x[:, 0] + 0.3 * rng.normal(size=n), 0)
        watch = rng.uniform(0, 0.007 if design == "brief watches" else 0.75, n)
    elif design == "year of make":  # which has no effect
        entry, watch, life = rng.uniform(2, 9, n), 2.0, rng.exponential(33, n)
        x[:, 0] = 2020 - np.floor(entry)
    elif design not in ("censored", "rounded"):
        watch = 2.0 if design == "start-stop" else np.inf
    if design == "200 strata":
        more["strata"] = rng.integers(200, size=n)
    data = {"time": entry + np.minimum(life, watch), "event": life <= watch, "covariates": x}
    late = float(np.quantile(data["time"][data["event"]], 0.8)) if data["event"].any() else 1.0
    data = in_periods(rng, data) if design == "start-stop" else data | {"entry": entry}
    data |= {name: truth(data[name], late) for name in ("time", "entry")}
    if design == "rounded":
        more = {"resolution": 1, "rounding": "up", "exact_censoring": False}
        more["time"] = np.ceil(10 * data["time"])
    return data | more


def in_periods(rng: np.random.Generator, data: dict[str, Any]) -> dict[str, Any]:
    """A row for each half of a mean life. Any last covariate but the first changes in each."""
    periods = np.ceil(2 * data["time"]).astype(int)
    unit = np.repeat(np.arange(len(periods)), periods)
    entry = (np.arange(len(unit)) - (np.cumsum(periods) - periods)[unit]) / 2
    time, x = np.minimum(entry + 0.5, data["time"][unit]), data["covariates"][unit]
    if x.shape[1] > 1:
        x[:, -1] += rng.normal(size=len(unit))
    event = data["event"][unit] & (time == data["time"][unit])
    return {"time": time, "event": event, "entry": entry, "covariates": x}
