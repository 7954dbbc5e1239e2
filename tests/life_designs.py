"""Weibull samples of scale 1, as they are seen in several designs. benchmarks/life.py uses them."""

import numpy as np

# The share of the units that are seen to fail in each design.
DESIGNS = {"complete": 1, "type II": 0.3, "few fail": 0.05, "random": 0.5, "late entry": 0.57}
DESIGNS |= {"inspected": 0.78, "inspected once": 0.57, "rounded": 1}


def weibull_sample(rng, design, shape, failures):
    """The arguments of `weibull_shape`, with about so many failures."""
    n = round(failures / DESIGNS[design])
    before = rng.uniform(0, 1, n) * (design == "late entry")
    life = (before + rng.exponential(size=n)) ** (1 / shape)
    if design == "rounded":
        return {"time": np.ceil(life * 20) / 20, "resolution": 0.05, "rounding": "up"}
    if design.startswith("inspected"):
        visits = np.array([0, 0.1, 0.3, 0.7, 1.5, np.inf])[:, None] ** (1 / shape) + np.zeros(n)
        if design == "inspected once":
            visits = np.array(
                [np.zeros(n), rng.uniform(0, 2, n) ** (1 / shape), np.full(n, np.inf)]
            )
        passed = (visits < life).sum(axis=0)
        return {"time": visits[passed - 1, np.arange(n)], "upper": visits[passed, np.arange(n)]}
    end = {
        "complete": np.inf,
        "type II": np.sort(life)[failures - 1],
        "few fail": (-np.log(0.95)) ** (1 / shape),
        "random": rng.weibull(shape, n),
        "late entry": (before + rng.uniform(0, 2, n)) ** (1 / shape),
    }[design]
    return {"time": np.minimum(life, end), "event": life <= end, "entry": before ** (1 / shape)}
