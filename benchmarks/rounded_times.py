"""Size and power with `resolution=`: python benchmarks/rounded_times.py"""

from collections.abc import Callable
from itertools import product

import numpy as np
from reporting import publish, table
from resuming import run_cells, study_options
from sizes import default_pvalues, percent

from agingfast._types import Flags, Floats

# Weights that stress middle, young and old ages; the other tests lie between these.
TESTS = ("nbu2", "nbufr", "rnbul", "total_time_on_test")
ROUND = {"up": np.ceil, "nearest": np.rint, "down": np.floor}
# The chance of being still under watch at each age, for a mean lifetime of 1 and a grid step.
SCHEMES: dict[str, Callable[[Floats, float], Floats]] = {
    "none": lambda t, step: np.ones_like(t),
    "exponential, rounded too": lambda t, step: np.exp(-t / 2),
    "uniform, rounded too": lambda t, step: np.maximum(1 - t / 2, 0),
    "uniform, on the grid": lambda t, step: np.maximum(1 - np.floor(t / step) * step / 2, 0),
    "study ends on the grid": lambda t, step: 1.0 * (t < 1.6),
    "study ends within a step": lambda t, step: 1.0 * (t < 1.6 + 0.3 * step),
}
CASES = [*((scheme, None) for scheme in SCHEMES), ("uniform, on the grid", True)]
SIZES, STEPS = (100, 3000, 10**5, 10**6), (0.02, 0.2)
SLICES = 200


def outcomes(scheme: str, step: float, rounding: str, shape: float) -> tuple[Floats, Flags, Floats]:
    """Every recorded (time, flag) of Weibull lifetimes, and its chance, from thin slices of age."""
    edges = np.arange(round(25 / step) * SLICES + 1) / SLICES
    middles, alive = (edges[1:] + edges[:-1]) / 2, np.exp(-((edges * step) ** shape))
    watched = SCHEMES[scheme](middles * step, step)
    leaving = alive[1:-1] * -np.diff(watched)
    # Units that leave at a slice's edge count to its left, unless that edge is on the grid.
    exact = "on the grid" in scheme
    left_at = edges[1:-1].round() if exact else ROUND[rounding](middles[:-1])
    failed = np.bincount(ROUND[rounding](middles).astype(int), -np.diff(alive) * watched)
    censored = np.bincount(left_at.astype(int), leaving)
    time = np.append(np.arange(len(failed)), np.arange(len(censored))) * step
    chance = np.append(failed, censored)
    return time, np.arange(len(time)) < len(failed), chance / chance.sum()


def rejections(
    n: int,
    step: float,
    scheme: str,
    rounding: str,
    samples: int,
    exact: bool | None,
    shape: float = 1,
) -> Floats:
    """The shares rejected at 5%, shape (tests, tails)."""
    rng = np.random.default_rng([n, round(1 / step), list(SCHEMES).index(scheme), len(rounding)])
    time, event, chance = outcomes(scheme, step, rounding, shape)
    options = {"resolution": step, "rounding": rounding, "exact_censoring": exact}
    pvalues = [
        default_pvalues(
            TESTS, time, event, index + 1, index == 0, weights=rng.multinomial(n, chance), **options
        )
        for index in range(samples)
    ]
    return np.mean(np.array(pvalues) <= 0.05, axis=0)


def power_row(n: int, shape: float, scheme: str, samples: int) -> list[object]:
    """nbu2's power, on a grid fine enough to stand for exact times, and on coarse ones."""
    truth = "on the grid" in scheme
    cases = [(0.005, truth), (0.02, None), (0.2, None), (0.2, truth)]
    powers = [rejections(n, step, scheme, "up", samples, exact, shape) for step, exact in cases]
    return [n, shape, scheme, *(f"{power[0, 0]:.2f}" for power in powers)]


def main() -> None:
    options = study_options(__doc__, 1500)
    samples = options.samples
    cells = [
        (n, step, scheme, way, samples, exact)
        for n, step, (scheme, exact), way in product(SIZES, STEPS, CASES, ROUND)
    ]
    results, rows = run_cells(rejections, cells, options), []
    for (scheme, exact), step in product(CASES, STEPS):
        row = [scheme, "" if exact is None else exact, step]
        for n in SIZES:
            sizes = np.array([results[n, step, scheme, way, samples, exact] for way in ROUND])
            # The range is unpooled, since biases can cancel between the directions.
            pooled, lowest, highest = sizes.mean(axis=0), sizes.min(), sizes.max()
            shown = [percent(x, 3 * samples) for x in pooled[0]]
            shown += [percent(x, samples) for x in (lowest, highest)]
            row.append("{} / {} ({} to {})".format(*shown))
        rows.append(row)
    header = ["Censoring", "`exact_censoring`", "Step", *(f"n = {n:,}" for n in SIZES)]
    publish("calibration.md", "rounded", table(header, rows))
    schemes = [scheme for scheme in SCHEMES if "within" not in scheme]
    cells = [
        (n, shape, scheme, samples)
        for (n, shape), scheme in product([(100, 1.25), (10**4, 1.025)], schemes)
    ]
    header = ["n", "Shape", "Censoring", "Step 0.005", "0.02", "0.2", "0.2, declared"]
    publish("power.md", "rounded", table(header, run_cells(power_row, cells, options).values()))


if __name__ == "__main__":
    main()
