"""Size, direction and power with covariates: python benchmarks/covariate_calibration.py"""

import os

# Each process gets one thread, and this must be set before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from covariate_designs import CONSTANT, DESIGNS, FALLING, RISING, Truth, draw, weibull
from reporting import TESTS, publish, size_range, table
from resuming import run_cells, study_options
from sizes import observed, percent

import agingfast as af
from agingfast._covariates import cox
from agingfast._inference.screening import Screening
from agingfast._models.weibull_regression import WeibullRegression
from agingfast._statistics import adjustment
from agingfast._types import Floats
from agingfast.exceptions import UntestableError

# A design, its covariates and its failures. Fewer than 15 failures a coefficient get a warning.
SMALL = [
    (design, *size)
    for design in list(DESIGNS)[:5]
    for size in ((1, 15), (1, 20), (3, 45), (3, 60), (10, 150), (10, 200))
]
OTHERS = [
    ("complete", 1, 100),
    ("censored", 3, 150),
    ("vintage", 1, 670),
    ("year of make", 1, 120),
    ("stresses 10 times apart", 1, 90),
    ("stresses 100 times apart", 1, 90),
]
# These are binned, and take a quarter as many samples.
LARGE = [("brief watches", 3, 2000), ("200 strata", 3, 300_000)]
BAR = NormalDist().inv_cdf(0.95)


def tails(data: dict[str, Any]) -> Floats:
    """Whether each test finds aging at 5%, and whether it finds the opposite: shape (tests, 2)."""
    return _tails_of(_screened(**data)[0])


def _screened(time: Floats, event: Any, **options: Any) -> tuple[Screening, Any]:
    data = observed(time, event, alternative="two-sided", n_resamples=599, **options)
    return Screening(data, data.settings), data.settings


def _tails_of(screening: Screening) -> Floats:
    names = [plan.test.name for plan in screening.plans]
    pairs = zip(screening._laws, screening.values.tolist(), strict=True)
    scores = np.array([law.normal_score(value) for law, value in pairs])
    return np.column_stack([scores > BAR, scores < -BAR])[list(map(names.index, TESTS))]


def rejections(data: dict[str, Any]) -> Floats:
    """Each test's two tails, the Weibull interval's, a two-sided screen, and a model check."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        screening, settings = _screened(**data)
    found = screening.adjusted(settings)
    deviate = 0.0
    with suppress(UntestableError):  # a refusal is no finding, and the tests still count
        deviate = WeibullRegression(screening.data).deviate(1.0)
    doubts = [*map(str, caught), *screening.cautions(found.zscores)]
    is_doubted = any(
        "straight line" in x or "tell nothing" in x or "multiples" in x for x in doubts
    )
    others = [deviate > BAR, deviate < -BAR, found.adjusted.min() <= 0.05, is_doubted]
    return np.append(_tails_of(screening), others)


def check_against_the_public_calls() -> None:
    data = draw(np.random.default_rng(0), "vintage", 3, 45, weibull(3))
    found, fit = rejections(data), af.weibull_shape(**data, confidence_level=0.9)
    public = [getattr(af, name)(**data).reject() for name in TESTS]
    np.testing.assert_array_equal(found[:-4:2], public)
    screen = af.screen(**data, n_resamples=599).pvalue <= 0.05
    np.testing.assert_array_equal(found[-4:-1], [fit.lower > 1, fit.upper < 1, screen])


def _mean_of(find: Callable[..., Floats], cell: tuple, samples: int, truth: Truth) -> Floats:
    design, covariates, failures = cell
    rng = np.random.default_rng([covariates, failures, list(DESIGNS).index(design)])
    warnings.simplefilter("ignore", af.AgingWarning)
    found: list[Floats] = []
    while len(found) < samples:
        with suppress(UntestableError):
            found.append(find(draw(rng, *cell, truth)))
    return np.mean(found, axis=0)


def covariate_sizes(cell: tuple, samples: int) -> Floats:
    return _mean_of(rejections, cell, samples, CONSTANT)


def covariate_tails(cell: tuple, truth: str, samples: int) -> Floats:
    return _mean_of(tails, cell, samples, (RISING | FALLING)[truth])


def with_constants(
    anchor: float, allowance: float, cell: tuple, truth: str, samples: int
) -> Floats:
    cox.ANCHOR_FAILURES, adjustment.JUMP_ALLOWANCE = anchor, allowance
    return _mean_of(tails, cell, samples, (RISING | FALLING).get(truth, CONSTANT))


def sizes(options: argparse.Namespace) -> None:
    cells = [(cell, options.samples) for cell in SMALL + OTHERS]
    cells += [(cell, options.samples // 4) for cell in LARGE]
    results, rows = run_cells(covariate_sizes, cells[::-1], options), []  # the slowest first
    for (cell, samples), found in reversed(results.items()):
        pairs, shown = found[:-2].reshape(-1, 2), partial(percent, samples=samples)
        others = np.delete(pairs[:-1], TESTS.index("rnbul"), axis=0)
        both = [" / ".join(map(shown, pairs[at])) for at in (0, TESTS.index("rnbul"), -1)]
        span = f"{shown(others.min())} to {shown(others.max())}"
        rows.append([*cell, both[0], span, *both[1:], shown(found[-2])])
    header = ["Design", "Covariates", "Failures", "nbu2", "All but rnbul", "rnbul", "Weibull"]
    publish("calibration.md", "covariates", table([*header, "screen"], rows))
    usual = np.array([results[cell, options.samples][:-4] for cell in SMALL + OTHERS[:-1]])
    doubted = max(found[-1] for found in results.values())
    summary = (
        f"Without the last three rows, the {usual.size:,} sizes of the tests {size_range(usual)}. "
        f"The checks of the model warned in at most {100 * doubted:.1f}% of any row's samples."
    )
    publish("calibration.md", "covariate-summary", summary)


def directions(options: argparse.Namespace) -> None:
    designs = (
        [(design, 3, 45) for design in list(DESIGNS)[:5]] + OTHERS + [("year of make", 1, 600)]
    )
    samples = options.samples // 10
    cells = [(cell, truth, samples) for cell in designs for truth in RISING | FALLING]
    results, rows = run_cells(covariate_tails, cells, options), []
    for cell in designs:
        found = {truth: results[cell, truth, samples] for truth in RISING | FALLING}
        wrong = [
            max(found[x][:, 1].max() for x in RISING),
            max(found[x][:, 0].max() for x in FALLING),
        ]
        powers = [found["Weibull 1.3"][0, 0], found["late rise"][0, 0], found["Weibull 0.8"][0, 1]]
        rows.append([*cell, *(f"{100 * each:.1f}" for each in wrong + powers)])
    header = ["Design", "Covariates", "Failures", "Wrong, if it rises", "Wrong, if it falls"]
    header += ["Power: Weibull 1.3", "Late rise", "Weibull 0.8"]
    publish("calibration.md", "covariate-directions", table(header, rows))


def constants(options: argparse.Namespace) -> None:
    """The two constants of the test, each beside other values."""
    anchor, allowance = cox.ANCHOR_FAILURES, adjustment.JUMP_ALLOWANCE
    tried = [(each, allowance) for each in (0.01, 5, anchor, 1000)] + [(anchor, 0), (anchor, 2)]
    cases = [(("complete", 1, 20), "constant"), (OTHERS[-1], "constant")]
    cases += [(("year of make", 1, 120), "late rise"), (OTHERS[-2], "Weibull 4")]
    samples = options.samples // 2
    results = run_cells(with_constants, [(*x, *y, samples) for x in tried for y in cases], options)
    rows = []
    for values in tried:
        small, far, late, steep = (100 * results[(*values, *case, samples)] for case in cases)
        spans = [f"{each.min():.1f} to {each.max():.1f}" for each in (small, far)]
        rows.append([*values, *spans, f"{late[:, 1].max():.1f}", f"{steep[:, 0].min():.0f}"])
    header = ["Anchor", "Allowance", "Sizes, 20 failures", "Sizes, stresses 100 times apart"]
    header += ["Wrong, year of make", "Least power, stresses"]
    publish("calibration.md", "covariate-constants", table(header, rows))


def main() -> None:
    studies = {"sizes": sizes, "directions": directions, "constants": constants}
    options = study_options(__doc__, 4000, list(studies))
    check_against_the_public_calls()
    for name in [options.only] if options.only else studies:
        studies[name](options)


if __name__ == "__main__":
    main()
