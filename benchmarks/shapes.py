"""The level and power of `failure_rate` and `weibull_shape`: python benchmarks/shapes.py"""

import warnings
from collections import Counter
from contextlib import suppress
from functools import cache, partial

import numpy as np
import rounded_times
from calibration import SCHEMES, draw
from field_designs import DESIGNS
from reporting import publish, table
from resuming import run_cells, study_options

import agingfast as af


def _textbook(scheme, rng, failures):
    time, event = draw(rng, round(failures / (1 - SCHEMES[scheme])), scheme)
    return {"time": time, "event": event}


def _rounded(scheme, exact, rng, units):
    rounding = rng.choice(list(rounded_times.ROUND))
    time, event, chance = _outcomes(scheme, rounding)
    options = {"resolution": 0.2, "rounding": str(rounding), "exact_censoring": exact}
    return {"time": time, "event": event, "weights": rng.multinomial(units, chance), **options}


@cache
def _outcomes(scheme, rounding):
    return rounded_times.outcomes(scheme, 0.2, rounding, 1.0)


def heaped(share, rng, units, shape=1.0):
    """Whole days with a scale of 100, some of them given to the nearest 30, and none declared."""
    days = 100 * rng.weibull(shape, units)
    days = np.where(rng.random(units) < share, 30 * np.rint(days / 30), np.ceil(days))
    time, counts = np.unique(days, return_counts=True)
    return {"time": time, "weights": counts}


def _inspected(times, rng, failures, ages=(0.2, 1.9)):
    """Each unit is inspected at `times` even steps up to an age of its own."""
    n = round(failures / 0.6)
    life, step = rng.standard_exponential(n), rng.uniform(*ages, n) / times
    passed = np.minimum(np.floor(life / step), times)
    return {"time": passed * step, "upper": np.where(passed < times, (passed + 1) * step, np.inf)}


# Exponential lifetimes. Sizes are the failures expected, or for rounded times the units.
NULLS = {
    **{f"censoring: {name}": (partial(_textbook, name), (10, 100, 1000)) for name in SCHEMES},
    **DESIGNS,
    **{
        f"rounded, censoring: {name}{', declared' * bool(exact)}": (
            partial(_rounded, name, exact),
            (20, 3000, 10**6),
        )
        for name, exact in rounded_times.CASES
    },
    "undeclared, all to the nearest 30 days": (partial(heaped, 1), (50, 500, 20_000)),
    "undeclared, a third heaped": (partial(heaped, 1 / 3), (50, 500, 20_000)),
    "inspected four times": (partial(_inspected, 4), (10, 100, 1000)),
    "inspected once": (partial(_inspected, 1), (10, 100, 1000)),
    "inspected once, at 0.42 to 0.75": (partial(_inspected, 1, ages=(0.42, 0.75)), (100, 1000)),
}
# Each law, and the shape that it has.
LAWS = {
    "Weibull(1.3)": (lambda rng, n: rng.weibull(1.3, n), "rising"),
    "Weibull(0.7)": (lambda rng, n: rng.weibull(0.7, n), "falling"),
    "flat, then a step up": (lambda rng, n: _step(rng.standard_exponential(n), 1, 4), "rising"),
    "a step down, then flat": (
        lambda rng, n: _step(rng.standard_exponential(n), 0.2, 0.2),
        "falling",
    ),
    "min(3 Weibull(0.5), 1.5 Weibull(4))": (
        lambda rng, n: np.minimum(3 * rng.weibull(0.5, n), 1.5 * rng.weibull(4, n)),
        "bathtub",
    ),
    "lognormal(1)": (lambda rng, n: rng.lognormal(size=n), "hump"),
}
SIZES = (50, 200, 2000)


def _step(hazard, age, factor):
    return np.where(hazard < age, hazard, age + (hazard - age) / factor)


def null_errors(design: str, size: int, samples: int) -> Counter:
    rng, found = np.random.default_rng([size, list(NULLS).index(design)]), Counter()
    warnings.simplefilter("ignore", af.AgingWarning)
    for _ in range(samples):
        data = NULLS[design][0](rng, size)
        if not data.keys() & {"strata", "upper"}:
            with suppress(ValueError):
                found.update(claimed=int(af.failure_rate(**data).shape != "undetermined"), rates=1)
        if not design.startswith("undeclared"):
            with suppress(ValueError):
                fit = af.weibull_shape(**data)
                found.update(above=int(fit.lower > 1), below=int(fit.upper < 1), fits=1)
    return found


def constancy(ratio: float, n: int, samples: int) -> str:
    """The rate in the first tenth of the exposure is `ratio` times the mean rate."""
    rng, young = np.random.default_rng([n, round(100 * ratio)]), -np.log1p(-ratio / 10)
    # The rate steps at the age by which a share of ratio / 10 has failed.
    factor = (1 - ratio / 10) / 0.9 * (1 / ratio)
    found = (af.screen(_step(rng.standard_exponential(n), young, factor)) for _ in range(samples))
    return f"{100 * np.mean([each.conclusion == 'nearly constant' for each in found]):.1f}"


def shapes_found(law: str, n: int, samples: int) -> Counter:
    rng = np.random.default_rng([n, list(LAWS).index(law)])
    return Counter(af.failure_rate(LAWS[law][0](rng, n)).shape for _ in range(samples))


def null_table(results: dict) -> str:
    rows = []
    for (design, size, samples), found in results.items():
        claimed = f"{100 * found['claimed'] / found['rates']:.1f}" if found["rates"] else ""
        misses = " / ".join(f"{100 * found[side] / samples:.1f}" for side in ("above", "below"))
        no_fit = 100 * (1 - found["fits"] / samples)
        fitted = [misses, f"{no_fit:.1f}" if no_fit else ""] if found["fits"] else ["", ""]
        rows.append([design, f"{size:,}", claimed, *fitted])
    return table(["Design", "Size", "Any shape", "Interval above / below 1", "No fit"], rows)


def power_table(results: dict) -> str:
    shown = {}
    for (law, _, samples), found in results.items():
        turning = sum(found[shape] for shape in ("bathtub", "hump", "irregular"))
        wrong = f" ({100 * turning / samples:.1f})" if LAWS[law][1] in ("rising", "falling") else ""
        shown.setdefault(law, []).append(f"{100 * found[LAWS[law][1]] / samples:.0f}{wrong}")
    rows = [[law, LAWS[law][1], *cells] for law, cells in shown.items()]
    return table(["Lifetimes", "Shape", *(f"n = {n}" for n in SIZES)], rows)


def main() -> None:
    options = study_options(__doc__, 4000)
    ratios, sizes = (1, 1.05, 1.1, 0.9), (5000, 14_000, 100_000)
    cells = [(ratio, n, options.samples // 4) for ratio in ratios for n in sizes]
    found = iter(run_cells(constancy, cells, options).values())
    rows = [[ratio, *(next(found) for _ in sizes)] for ratio in ratios]
    publish("power.md", "constancy", table(["Ratio", *(f"n = {n:,}" for n in sizes)], rows))
    cells = [(law, n, options.samples // 2) for law in LAWS for n in SIZES]
    publish("power.md", "shapes", power_table(run_cells(shapes_found, cells, options)))
    cells = [(name, size, options.samples) for name, (_, sizes) in NULLS.items() for size in sizes]
    publish("calibration.md", "shapes", null_table(run_cells(null_errors, cells, options)))


if __name__ == "__main__":
    main()
