"""The true size with covariates: python benchmarks/covariate_calibration.py"""

import warnings
from contextlib import suppress
from statistics import NormalDist
from typing import Any

import numpy as np
from reporting import TESTS, publish, size_range, table
from resuming import run_cells, study_options
from sizes import percent

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._estimators.weibull_regression import WeibullRegression
from agingfast._inference.screening import Screening
from agingfast._options import read_settings
from agingfast._types import Floats
from agingfast.exceptions import UntestableError

# The units for each failure that is expected.
DESIGNS = {"complete": 1, "censored": 2, "vintage": 3, "rounded": 2, "start-stop": 1.35}
# Covariates and failures. The last has the fewest failures a coefficient that get no warning.
SIZES = ((1, 20), (3, 60), (10, 200), (3, 45))


def draw(rng: np.random.Generator, design: str, covariates: int, failures: int) -> dict[str, Any]:
    """The first covariate multiplies the rate by e for each sd. Every third is skewed."""
    n = round(DESIGNS[design] * failures)
    x = rng.normal(size=(n, covariates))
    x[:, 1::3] = rng.lognormal(size=x[:, 1::3].shape)
    if design == "rounded":
        x[:, 0] = rng.exponential(size=n) - 1
    life, entry = rng.exponential(size=n) / np.exp(x[:, 0]), np.zeros(n)
    watch = {
        "complete": np.inf,
        "vintage": rng.uniform(0, 0.75, n),
        "start-stop": 2.0,
    }.get(design, rng.exponential(size=n))
    if design == "vintage":
        entry = np.maximum(1 + 0.5 * x[:, 0] + 0.3 * rng.normal(size=n), 0)
    data = {"time": entry + np.minimum(life, watch), "event": life <= watch, "covariates": x}
    if design == "rounded":
        rounding = {"resolution": 1, "rounding": "up", "exact_censoring": False}
        return data | rounding | {"time": np.ceil(10 * data["time"])}
    return in_periods(rng, data) if design == "start-stop" else data | {"entry": entry}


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


def rejections(time: Floats, event: Any, verify: bool, **options: Any) -> list[bool]:
    """Each test's two tails, the Weibull interval's, and a two-sided screen."""
    settings = read_settings(alternative="two-sided", n_resamples=599, **options)
    data = prepare(time, event, settings)
    screening = Screening(data, settings)
    found, names = screening.adjusted(settings), [plan.test.name for plan in screening.plans]
    order = list(map(names.index, TESTS))
    rejected, ages = found.pvalues[order] <= 0.1, found.zscores[order] > 0
    deviate, bar = WeibullRegression(data).deviate(1.0), NormalDist().inv_cdf(0.95)
    if verify:
        public = af.screen(time, event, n_resamples=599, **options)
        np.testing.assert_array_equal(found.adjusted.min(), public.pvalue)
        single = af.nbu2(time, event, alternative="two-sided", **options)
        np.testing.assert_array_equal(found.pvalues[order[0]], single.pvalue)
        fit = af.weibull_shape(time, event, **options)
        np.testing.assert_allclose(fit.pvalue, 2 * NormalDist().cdf(-abs(deviate)))
    tails = np.column_stack([rejected & ages, rejected & ~ages]).ravel()
    return [*tails, deviate > bar, deviate < -bar, found.adjusted.min() <= 0.05]


def covariate_sizes(design: str, covariates: int, failures: int, samples: int) -> Floats:
    rng = np.random.default_rng([covariates, failures, list(DESIGNS).index(design)])
    warnings.simplefilter("ignore", af.AgingWarning)
    found: list[list[bool]] = []
    while len(found) < samples:
        with suppress(UntestableError):
            found.append(rejections(verify=not found, **draw(rng, design, covariates, failures)))
    return np.mean(found, axis=0)


def main() -> None:
    options = study_options(__doc__, 4000)
    cells = [(design, *size, options.samples) for design in DESIGNS for size in SIZES]
    results, rows = run_cells(covariate_sizes, cells, options), []
    for (design, covariates, failures, samples), sizes in results.items():
        pairs = sizes[:-1].reshape(-1, 2)
        others = np.delete(pairs[:-1], TESTS.index("rnbul"), axis=0)
        shown = [
            " / ".join(percent(size, samples) for size in pairs[at])
            for at in (TESTS.index("nbu2"), TESTS.index("rnbul"), -1)
        ]
        span = f"{percent(others.min(), samples)} to {percent(others.max(), samples)}"
        rows.append(
            [design, covariates, failures, shown[0], span, *shown[1:], percent(sizes[-1], samples)]
        )
    header = [
        "Design",
        "Covariates",
        "Failures",
        "nbu2",
        "All but rnbul",
        "rnbul",
        "Weibull",
        "screen",
    ]
    publish("calibration.md", "covariates", table(header, rows))
    ample = np.array([sizes[:-3] for cell, sizes in results.items() if cell[2] >= 20 * cell[1]])
    summary = (
        f"With 20 failures for each coefficient, the {ample.size} sizes of the tests "
        f"{size_range(ample)}. Of those, {np.sum(ample.round(8) > 0.06)} are above 6%."
    )
    publish("calibration.md", "covariate-summary", summary)


if __name__ == "__main__":
    main()
