"""The papers' tables of critical values, beside simulated ones."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from reporting import table
from scipy import stats

import agingfast as af
from agingfast._types import Floats

# Means of the lifetimes (None: scaled by the sample), censored shares, and censoring laws.
CENSORING_LAWS = list(
    product(
        (None, 0.25, 0.5, 1, 1.5, 2, 4, 10, 20),
        (0.02, 0.1, 0.25, 0.5, 0.65, 0.8),
        ("expon", "uniform"),
    )
)


def load(name: str) -> tuple[str, Floats, dict[int, Floats]]:
    """The test, the levels, and the printed values for each n."""
    rows = np.genfromtxt(Path(__file__).parent / "printed" / f"{name}.csv", delimiter=",")
    return name.partition("-")[0], rows[0, 1:], {int(row[0]): row[1:] for row in rows[1:]}


def _beside(levels: Floats, printed: dict[int, Floats], computed: dict[int, Floats]) -> str:
    shown = sorted({min(printed), 10, 20, 50, max(printed)})
    rows = [
        [n, *(f"{a:.4f} / {b:.4f}" for a, b in zip(printed[n], computed[n], strict=True))]
        for n in shown
    ]
    return table(["n", *(f"{level:g}" for level in levels)], rows)


def complete(name: str, replicates: int, pair_factor: bool = False) -> tuple[bool, str]:
    """Whether 95% of the entries are within 3.5 of the paper's standard errors, and the table."""
    test, levels, printed = load(name)
    computed, agreeing = {}, []
    for n, values in printed.items():
        found = af.critical_values(test, n, levels, form="published", scale=1, n_resamples=200_000)
        factor = n / (n - 1) if pair_factor else 1
        computed[n] = factor * found.values
        error = factor * found.standard_errors * (1 + 200_000 / replicates) ** 0.5
        agreeing += list(np.abs(values - computed[n]) < 3.5 * error)
    count = f"{sum(agreeing)} of all {len(agreeing)} entries agree within simulation error."
    return np.mean(agreeing) >= 0.95, f"{count}\n\n{_beside(levels, printed, computed)}"


def _censored_quantiles(test: str, n: int, levels: Floats, law: Any, count: int) -> Floats:
    mean, share, shape = law
    rng = np.random.default_rng(n)
    lifetimes, limits = (
        rng.exponential(size=(count, n)),
        getattr(stats, shape).rvs(size=(count, n), random_state=rng),
    )
    limits *= np.quantile(lifetimes / limits, 1 - share)
    usable = (lifetimes <= limits).sum(axis=1) >= 2
    sample = np.minimum(lifetimes, limits)[usable], (lifetimes <= limits)[usable]
    return np.quantile(
        af.statistic(test, *sample, form="published", scale=mean and 1 / mean), levels
    )


def censored(name: str) -> tuple[bool, str]:
    """Searches CENSORING_LAWS for the one that comes closest, since no paper states its own."""
    test, levels, printed = load(name)

    def error(law: Any, sizes: Any, count: int) -> float:
        gaps = [_censored_quantiles(test, n, levels, law, count) - printed[n] for n in sizes]
        return float(np.abs(gaps).mean() / np.abs([printed[n] for n in sizes]).mean())

    best = min(CENSORING_LAWS, key=lambda law: error(law, (10, 20, 50), 1000))
    computed = {n: _censored_quantiles(test, n, levels, best, 5000) for n in printed}
    remaining = error(best, printed, 5000)
    mean = "scaled times" if best[0] is None else f"mean {best[0]}"
    shape = "exponential" if best[2] == "expon" else best[2]
    text = f"The closest law ({mean}, {best[1]:.0%} {shape} censoring) is off by "
    text += f"{remaining:.0%} on average."
    return remaining < 0.05, f"{text}\n\n{_beside(levels, printed, computed)}"
