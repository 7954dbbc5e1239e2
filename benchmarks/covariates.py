"""Covariates against the hardware and against peers: python benchmarks/covariates.py

It rewrites that section of docs/speed.md. It needs Linux, a C compiler and the benchmark extra.
"""

import os

# NumPy gets one thread too, and this must be set before it loads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import warnings
from functools import partial
from typing import Any

import lifelines
import numpy as np
import pandas as pd
import peers
import yardstick
from reporting import publish, table
from timing import best_times, duration, seconds_and_bytes

import agingfast as af


def fleet(rows: int, count: int) -> tuple[Any, Any, Any]:
    """Constant rates, whose logarithm has a standard deviation of two thirds."""
    rng = np.random.default_rng(0)
    x, watch = rng.standard_normal((rows, count)), rng.uniform(0, 2, rows)
    life = rng.standard_exponential(rows) / np.exp(x @ np.full(count, (0.45 / count) ** 0.5))
    return np.minimum(life, watch), life <= watch, x


def with_labels(rows: int) -> tuple[Any, Any, Any]:
    rng = np.random.default_rng(0)
    model, watch = rng.integers(100, size=rows), rng.uniform(0, 2, rows)
    life = rng.standard_exponential(rows) / rng.lognormal(0, 2 / 3, 100)[model]
    return np.minimum(life, watch), life <= watch, pd.Categorical(model)


def job(call: Any, data: tuple[Any, Any, Any]) -> Any:
    return partial(call, *data[:2], covariates=data[2])


def against_the_yardstick() -> str:
    cells: dict[str, list[str]] = {}
    for rows in (10**6, 10**7):
        five = fleet(rows, 5)
        jobs = {
            "`nbu2`, five numbers": job(af.nbu2, five),
            "`screen`, five numbers": job(af.screen, five),
            "`nbu2`, twenty numbers": job(af.nbu2, fleet(rows, 20)),
            "`nbu2`, one number": job(af.nbu2, fleet(rows, 1)),
            "`nbu2`, a categorical of 100 levels": job(af.nbu2, with_labels(rows)),
        }
        least = partial(yardstick.with_covariates, *five)
        # The yardstick fits a constant rate, so its z is only near ours.
        np.testing.assert_allclose(job(af.nbu2, five)().zscore, least(), atol=0.15)
        plain, *times = best_times(least, *jobs.values(), budget=15)
        for name, time in zip(jobs, times, strict=True):
            found = [f"{time / rows * 1e9:.0f} ns", f"{time / plain:.1f}"]
            cells[name] = cells.get(name, [name]) + found
    header = ["Work", "A row of 1e6", "Times the yardstick", "A row of 1e7", "Times the yardstick"]
    return table(header, cells.values())


def against_peers() -> str:
    time, event, x = data = fleet(10**6, 5)
    frame = pd.DataFrame(x).add_prefix("x").assign(time=time, event=event)
    ours, newton = job(af.weibull_shape, data), partial(peers.weibull_regression, *data)
    fit = ours()
    np.testing.assert_allclose([*fit.coefficients, fit.shape], newton(), atol=1e-5)
    others = {
        "a tuned NumPy Newton fit, with no interval": newton,
        "lifelines": lambda: lifelines.WeibullAFTFitter().fit(frame, "time", "event"),
    }
    own, *times = best_times(ours, *others.values(), budget=10)
    rows = [[name, duration(x), f"{x / own:.2g}"] for name, x in zip(others, times, strict=True)]
    rows.insert(0, ["`weibull_shape`, with its interval and its checks", duration(own), 1])
    return table(["Weibull regression on 1e6 rows and five numbers", "Time", "Ratio"], rows)


def time_and_memory() -> str:
    job(af.screen, fleet(10**5, 5))()  # modules that load lazily are not the call's memory
    labelled, many = with_labels(500_000), fleet(10**8, 5)
    jobs = {"`nbu2`, 100 levels, 500,000 rows": job(af.nbu2, labelled)}
    for call in af.nbu2, af.screen, af.weibull_shape:
        jobs[f"`{call.__name__}`, five numbers, 1e8 rows"] = job(call, many)
    measured = ((work, *seconds_and_bytes(call)) for work, call in jobs.items())
    rows = [[work, duration(seconds), f"{peak / 1e6:.0f} MB"] for work, seconds, peak in measured]
    return table(["Work", "Time", "Extra memory"], rows)


def main() -> None:
    warnings.simplefilter("ignore", af.AgingWarning)
    publish("speed.md", "covariate-yardstick", against_the_yardstick())
    publish("speed.md", "covariate-peers", against_peers())
    publish("speed.md", "covariate-memory", time_and_memory())


if __name__ == "__main__":
    main()
