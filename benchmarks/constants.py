"""Fits the library's tuned constants again, or tries other values: python benchmarks/constants.py

The two constants of the tests with covariates are in covariate_calibration.py.
"""

import itertools
import math
import warnings
from contextlib import suppress
from functools import partial
from unittest import mock

import numpy as np
import shapes
from field_designs import watched
from reporting import TESTS, publish, table
from resuming import run_cells, study_options
from scipy import stats

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._data.summaries import binned_sample
from agingfast._models import shape
from agingfast._options import Settings
from agingfast._reading import pooling
from agingfast._reading.parsed import ParsedRows
from agingfast._statistics import exposure
from agingfast._statistics.catalogue import find_test
from agingfast._statistics.hazard_weight import null_moments

WEIGHTS = {name: find_test(name, {}).hazard_weight() for name in TESTS}
STRATUM_SIZES, UNITS = (2, 3, 5, 10, 30, 100, 300), 480_000
BIAS_CONSTANTS = (
    "_LEFT_IN_A_SMALL_STRATUM",
    "_LEFT_BY_TURNOVER",
    "_LEFT_BY_A_RISING_TAIL",
    "_LEFT_BY_A_LONE_FAILURE",
)
# For n units: the ages at which they enter, and for how long each is watched at the most.
WATCHING = {
    "stopped early": lambda rng, n: (0, 0.3),
    "stopped at the median": lambda rng, n: (0, math.log(2)),
    "stopped late": lambda rng, n: (0, 2),
    "censored at random": lambda rng, n: (0, rng.exponential(2, n)),
    "censored heavily": lambda rng, n: (0, rng.uniform(0, 1, n)),
    "staggered entry": lambda rng, n: (rng.uniform(0, 1, n), 1),
    "entry far apart, watched briefly": lambda rng, n: (rng.uniform(0, 10, n), 0.5),
    "entry far apart": lambda rng, n: (rng.uniform(0, 10, n), 1),
    "entry far apart, watched long": lambda rng, n: (rng.uniform(0, 10, n), 4),
}


def _constant_rate(watching, rng, n):
    entry, watch = WATCHING[watching](rng, n)
    return watched(np.full(n, entry, float), rng.standard_exponential(n), watch)


def _clock(columns):
    return exposure.ExposureClock(prepare(columns, Settings(form="exposure")).sample)


def _in_strata(watching, size, rng, n):
    return _constant_rate(watching, rng, n) | {"strata": np.arange(n) // size}


def parts_of_the_bound(watching: str, size: int) -> np.ndarray:
    """For each test: the bound with each constant at 1 in turn, and the others at 0."""
    clock, parts = _clock(_in_strata(watching, size, np.random.default_rng(0), UNITS)), []
    for constant in BIAS_CONSTANTS:
        with mock.patch.multiple(exposure, **{x: float(x == constant) for x in BIAS_CONSTANTS}):
            parts.append([clock._null(weight).bias_bound for weight in WEIGHTS.values()])
    return np.transpose(parts)


def bias_left(watching: str, size: int, samples: int) -> np.ndarray:
    """For each test: the mean of the corrected z under a constant rate, and its standard error."""
    rng, z = np.random.default_rng([size, list(WATCHING).index(watching)]), []
    for _ in range(samples):
        clock = _clock(_in_strata(watching, size, rng, UNITS))
        z.append([clock.statistic(weight) - clock.null(weight).mean for weight in WEIGHTS.values()])
    return np.column_stack([np.mean(z, axis=0), np.full(len(WEIGHTS), samples**-0.5)])


def fit_bias_bound(options) -> list[list[object]]:
    """Lower each constant, with the others as they are, until some bias escapes the bound.

    A bias counts less three of its standard errors. Larger strata have less, so get more samples.
    """
    cells = [(watching, size, max(size, 20)) for watching in WATCHING for size in STRATUM_SIZES]
    found = np.vstack(list(run_cells(bias_left, cells, options).values()))
    bias = np.abs(found[:, 0]) - 3 * found[:, 1]
    parts = np.vstack([parts_of_the_bound(*cell[:2]) for cell in cells])
    shipped = np.array([getattr(exposure, name) for name in BIAS_CONSTANTS])

    def escaping(constants):
        each = parts * constants
        return bias > each[:, :3].max(axis=1) + each[:, 3]

    print(f"{escaping(shipped).sum()} of {len(bias)} biases escape the bound")
    rows, tried = [], np.arange(0, 10, 0.01)
    for index, name in enumerate(BIAS_CONSTANTS):
        varied = (np.where(np.arange(len(shipped)) == index, value, shipped) for value in tried)
        least = tried[np.argmin([escaping(constants).sum() for constants in varied])]
        rows.append([f"`{name}`", "the bound covers every bias", shipped[index], f"{least:.2f}"])
    return rows


def correction_at(failures: int) -> float:
    """The largest correction for censoring in one stratum, over the designs and the tests."""
    rng, largest = np.random.default_rng(failures), 0.0
    for watching in WATCHING:
        data = _constant_rate(watching, rng, 6 * failures)
        kept = np.searchsorted(np.cumsum(data["event"]), failures)
        clock = _clock({name: column[:kept] for name, column in data.items()})
        largest = max(largest, *(abs(clock.null(weight).mean) for weight in WEIGHTS.values()))
    return largest


def greatest_sensitivity() -> float:
    """The steepest slope of any weight against the log of a share, squared and in its own sd.

    Only the thousandths at the two ends count. Elsewhere a bin is narrow beside its share.
    """
    age = np.geomspace(1e-8, 20, 4000)
    share = -np.expm1(-age)
    per_log_share = np.minimum(share, 1 - share) / (1 - share)
    fixed = [weight.for_complete(10**6) for weight in WEIGHTS.values()]
    slopes = [np.gradient(x.rise(age), age) * per_log_share / null_moments(x).sd for x in fixed]
    return float(np.square(slopes)[:, np.minimum(share, 1 - share) < 1e-3].max())


def inflation_of_the_ratio(groups: int, failures: int, samples: int) -> float:
    """Fit c, where the likelihood ratio of equal groups is its law's over 1 - c parameters / D."""
    rng, n, ratios = np.random.default_rng([groups, failures]), round(1.5 * failures), []
    for _ in range(samples):
        data = _constant_rate("censored at random", rng, n)
        rows = ParsedRows(np.arange(n), data["time"], data["event"].astype(float))
        with suppress(ValueError):
            less, more = pooling._fit(rows), pooling._fit(rows, np.arange(n) % groups)
            freedom = max(more.parameters - less.parameters, 1)
            ratios.append(2 * (more.log_likelihood - less.log_likelihood) / freedom)
    return (1 - 1 / np.mean(ratios)) * failures / (groups + 1)


def rank_correlation_of_a_cause(rate_ratio: float) -> float:
    """Between complete lifetimes and a normal covariate that divides the rate by this, per sd."""
    rng = np.random.default_rng(0)
    cause = rng.standard_normal(10**6)
    return stats.spearmanr(cause, rng.standard_exponential(10**6) * rate_ratio**cause)[0]


def fitted_constants(options) -> str:
    rows = fit_bias_bound(options)
    designs = [(2, 10), (5, 15), (5, 50), (10, 20), (10, 40), (30, 60), (30, 200), (100, 200)]
    cells = [(*design, options.samples) for design in designs]
    inflation = max(run_cells(inflation_of_the_ratio, cells, options).values())
    others = [
        (
            "_MOST_SENSITIVE",
            "no test is more sensitive to bins",
            binned_sample._MOST_SENSITIVE,
            greatest_sensitivity(),
        ),
        (
            "_INFLATION",
            "equal groups get at most their law's mean ratio",
            pooling._INFLATION,
            inflation,
        ),
        (
            "_FOLLOWS_THE_TIME",
            "a cause that changes the rate 3 times in an sd is no outcome",
            pooling._FOLLOWS_THE_TIME,
            rank_correlation_of_a_cause(3),
        ),
    ]
    rows += [[f"`{name}`", aim, value, f"{least:.2f}"] for name, aim, value, least in others]
    return (
        table(["Constant", "Aim", "Value", "Least that meets the aim"], rows)
        + "\n\nA sample with over 100,000 failures is not corrected for censoring. At that size "
        f"the correction moves z by {correction_at(100_000):.3f} at most."
    )


def _of_law(law, n):
    draw, truth = shapes.LAWS[law]
    return lambda rng: {"time": draw(rng, n)}, truth


def _of_null(design, size):
    return lambda rng: shapes.NULLS[design][0](rng, size), None


# For each constant of the search for a shape: the values to try, and the cases. A case draws a
# sample, and names the true shape. None stands for a constant rate, under which any shape is false.
SHAPE_TRIALS = {
    "_WHOLE_RANGE_BONUS": (
        (0, 0.2, 0.5, 1),
        {
            "False shapes, n = 100": (lambda rng: {"time": rng.exponential(size=100)}, None),
            "Weibull(1.3) found, n = 50": _of_law("Weibull(1.3)", 50),
            "Bathtub found, n = 50": _of_law("min(3 Weibull(0.5), 1.5 Weibull(4))", 50),
            "Hump found, n = 200": _of_law("lognormal(1)", 200),
        },
    ),
    "_HEAP_REACH": (
        (0, 0.5, 1, 1.5, 3),
        {
            "False shapes, a third heaped, n = 500": _of_null("undeclared, a third heaped", 500),
            "The same, n = 20,000": _of_null("undeclared, a third heaped", 20_000),
            "Heaped Weibull(1.3) found, n = 500": (
                partial(shapes.heaped, 1 / 3, units=500, shape=1.3),
                "rising",
            ),
        },
    ),
    "_GREATEST_CORRECTED_BIAS": (
        (0.3, 0.6, 1.2, 2.4, math.inf),
        {
            f"False shapes, {strata} strata of 30, stopped late": (
                partial(_in_strata, "stopped late", 30, n=30 * strata),
                None,
            )
            for strata in (5, 20, 80, 320)
        },
    ),
}


def shapes_with(constant: str, value: float, case: str, samples: int) -> str:
    draw, truth = SHAPE_TRIALS[constant][1][case]
    rng = np.random.default_rng(0)
    warnings.simplefilter("ignore", af.AgingWarning)
    shape._null_exceedances.cache_clear()
    with mock.patch.object(shape, constant, value):
        observed = (prepare(draw(rng), Settings()) for _ in range(samples))
        found = [shape.find_shape(data, 0.95, shape.DEFAULT_TOLERANCE).shape for data in observed]
    return f"{100 * np.mean([x == truth if truth else x != 'undetermined' for x in found]):.1f}"


def shape_constants(options) -> str:
    tables = []
    for constant, (values, cases) in SHAPE_TRIALS.items():
        cells = itertools.product([constant], values, cases, [options.samples // 2])
        found = iter(run_cells(shapes_with, cells, options).values())
        labels = [f"**{x}**" if x == getattr(shape, constant) else x for x in values]
        rows = [[label, *(next(found) for _ in cases)] for label in labels]
        tables.append(table([f"`{constant}`", *cases], rows))
    return "\n\n".join(tables)


def main() -> None:
    parts = {"fitted": fitted_constants, "shape": shape_constants}
    options = study_options(__doc__, 4000, parts=list(parts))
    for name, study in parts.items():
        if options.only in (None, name):
            publish("calibration.md", f"{name}-constants", study(options))


if __name__ == "__main__":
    main()
