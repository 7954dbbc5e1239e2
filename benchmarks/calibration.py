"""The true size of every default call, and of `screen`: python benchmarks/calibration.py"""

import math
from collections.abc import Sequence

import numpy as np
from reporting import CLASSICAL_TESTS, PAPER_TESTS, TESTS, publish, size_range, table
from resuming import run_cells, study_options
from scipy.optimize import brentq
from sizes import default_pvalues, percent

import agingfast as af
from agingfast._types import Flags, Floats

# Each scheme's censored share.
SCHEMES = {
    "none": 0.0,
    "exponential 20%": 0.2,
    "exponential 50%": 0.5,
    "exponential 75%": 0.75,
    "uniform 50%": 0.5,
    "type I 40%": 0.4,
    "type II 50%": 0.5,
    "uniform 95%": 0.95,
}
CELLS = [(n, scheme) for n in (10, 30, 100, 1000, 20000) for scheme in SCHEMES]
# Just past the changes to the corrected and to the plain normal limit, which are at their worst.
CELLS += [(61, "none"), (151, "none"), (340, "exponential 50%"), (302, "type II 50%")]
CELLS += [(2001, "none"), (4400, "exponential 50%")]
SCREEN_CELLS = [
    *((30, scheme) for scheme in ("none", "exponential 20%", "exponential 50%")),
    *((n, scheme) for n in (52, 300) for scheme in ("none", "exponential 20%", "type II 50%")),
    (100, "exponential 75%"),
    (2001, "none"),
    (20000, "exponential 20%"),
]


def draw(rng: np.random.Generator, n: int, scheme: str) -> tuple[Floats, Flags]:
    """An exponential sample that a test would accept: two failures or more."""
    share = SCHEMES[scheme]
    while True:
        lifetimes = rng.standard_exponential(n)
        if scheme.startswith("exponential"):
            limits = rng.exponential(1 / share - 1, n)
        elif scheme.startswith("uniform"):
            limits = rng.uniform(0, brentq(lambda t: -math.expm1(-t) / t - share, 1e-3, 99), n)
        elif scheme.startswith("type II"):
            limits = np.sort(lifetimes)[n // 2 - 1]
        else:
            limits = -math.log(share) if share else math.inf
        if np.count_nonzero(lifetimes <= limits) >= 2:
            return np.minimum(lifetimes, limits), lifetimes <= limits


def cell_sizes(n: int, scheme: str, samples: int) -> dict[str, tuple[int, Floats]]:
    """For each test, its number of samples and its sizes, shape (levels, tails)."""
    rng = np.random.default_rng([n, list(SCHEMES).index(scheme)])
    pvalues: dict[str, list[Floats]] = {test: [] for test in TESTS}
    for index in range(samples):
        found = default_pvalues(TESTS, *draw(rng, n, scheme), seed=index + 1, verify=index == 0)
        for test, pair in zip(TESTS, found, strict=True):
            pvalues[test].append(pair)
    return {
        test: (len(found), np.array([np.mean(np.array(found) <= a, axis=0) for a in (0.05, 0.01)]))
        for test, found in pvalues.items()
    }


def screen_size(n: int, scheme: str, samples: int) -> list[object]:
    rng = np.random.default_rng([n, list(SCHEMES).index(scheme), 1])
    verdicts = [
        af.screen(*draw(rng, n, scheme), n_resamples=1999, rng=index + 1).verdict
        for index in range(samples)
    ]
    aging, opposite = (verdicts.count(verdict) / samples for verdict in ("aging", "opposite"))
    shares = (percent(share, samples, judged=False) for share in (aging, opposite))
    return [n, scheme, percent(aging + opposite, samples), *shares]


def is_judged(n: int, scheme: str) -> bool:
    return n * (1 - SCHEMES[scheme]) >= 10


def size_table(results: dict, tests: Sequence[str], which: int) -> str:
    rows = []
    for n, scheme in sorted(results, key=lambda cell: cell[0]):
        judged, level = is_judged(n, scheme), (0.05, 0.01)[which]
        cells = (results[n, scheme][test] for test in tests)
        shown = [
            " / ".join(percent(x, m, level, judged) for x in found[which]) for m, found in cells
        ]
        rows.append([n, scheme + ("" if judged else " †"), *shown])
    return table(
        ["n", "Censoring", *(test.replace("hollander_proschan", "HP") for test in tests)], rows
    )


def summary(results: dict) -> str:
    sizes = np.array(
        [found for cell in results if is_judged(*cell) for _, found in results[cell].values()]
    )
    five, one = sizes[:, 0], sizes[:, 1]
    return (
        f"In the cells that expect 10 failures or more, the {five.size} sizes at a nominal 5% "
        f"{size_range(five)}. At a nominal 1% they run from {one.min():.1%} to {one.max():.1%}."
    )


def main() -> None:
    options = study_options(__doc__)
    cells = [(n, scheme, options.samples // (1 + (n >= 1000))) for n, scheme in CELLS]
    screens = run_cells(
        screen_size, [(*cell, options.samples // 4) for cell in SCREEN_CELLS], options
    )
    results = {cell[:2]: found for cell, found in run_cells(cell_sizes, cells, options).items()}
    publish("calibration.md", "summary", summary(results))
    for name, tests in (("papers", PAPER_TESTS), ("classical", CLASSICAL_TESTS)):
        for which, level in enumerate(("5", "1")):
            publish("calibration.md", f"{name}-{level}", size_table(results, tests, which))
    header = ["n", "Censoring", "Overall", "Aging", "Opposite"]
    publish("calibration.md", "screen", table(header, screens.values()))


if __name__ == "__main__":
    main()
