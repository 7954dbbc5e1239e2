"""The true size under late entry, strata and the like: python benchmarks/field_calibration.py"""

import warnings
from contextlib import suppress

import numpy as np
from field_designs import DESIGNS, SMALL_STRATA
from reporting import CLASSICAL_TESTS, PAPER_TESTS, TESTS, publish, size_range, table
from resuming import run_cells, study_options
from sizes import percent, screened_pvalues

import agingfast as af
from agingfast._types import Floats
from agingfast.exceptions import UntestableError

COLUMNS = (*TESTS, "screen")


def field_sizes(design: str, failures: int, samples: int) -> Floats:
    """The shares rejected at 5%, shape (COLUMNS, tails), and then those of a two-sided screen."""
    rng = np.random.default_rng([failures, list(DESIGNS).index(design)])
    warnings.simplefilter("ignore", af.AgingWarning)
    found = []
    while len(found) < samples:
        data, seed = DESIGNS[design][0](rng, failures), len(found) + 1
        with suppress(UntestableError):
            found.append(screened_pvalues(seed=seed, verify=not found, **data))
    return np.mean(np.array(found) <= 0.05, axis=0)


def small_strata_sizes(design: str, failures: int, samples: int) -> list[object]:
    rng, found = np.random.default_rng([failures, list(SMALL_STRATA).index(design), 1]), []
    warnings.simplefilter("ignore", af.AgingWarning)
    while len(found) < samples:
        with suppress(UntestableError):
            screen = af.screen(**SMALL_STRATA[design][0](rng, failures))
            alone = next(row for row in screen if row.test == "total_time_on_test").pvalue <= 0.05
            fit = screen.weibull_shape
            by_fit = fit is not None and fit.pvalue <= 0.05
            found.append([screen.pvalue <= 0.05, bool(screen.cautions), alone, by_fit])
    return [design, failures, *(f"{100 * share:.1f}" for share in np.mean(found, axis=0))]


def size_table(results: dict, columns: tuple[str, ...]) -> str:
    rows = []
    for (design, failures, samples), sizes in results.items():
        pairs = (sizes[COLUMNS.index(column)] for column in columns)
        shown = [" / ".join(percent(size, samples) for size in pair) for pair in pairs]
        both = [percent(sizes[-1, 0], samples)] if "screen" in columns else []
        rows.append([design, failures, *shown, *both])
    names = [name.replace("hollander_proschan", "HP") for name in columns]
    return table(["Design", "Failures", *names, *["two-sided"] * ("screen" in columns)], rows)


def main() -> None:
    options = study_options(__doc__)
    cells = [
        (x, size, options.samples // 5) for x, (_, sizes) in SMALL_STRATA.items() for size in sizes
    ]
    header = ["Design", "Failures", "screen", "Warned", "total_time_on_test", "Weibull"]
    rows = run_cells(small_strata_sizes, cells, options).values()
    publish("calibration.md", "small-strata", table(header, rows))
    cells = [
        (name, size, options.samples // (1 + (size > 1000)))
        for name, (_, sizes) in DESIGNS.items()
        for size in sizes
    ]
    results = run_cells(field_sizes, sorted(cells, key=lambda cell: cell[1]), options)
    results = {cell: results[cell] for cell in cells}
    sizes = np.array([np.ravel(found)[:-1] for found in results.values()])
    summary = (
        f"Under field designs, the {sizes.size} sizes of the tests and `screen` "
        f"{size_range(sizes)}."
    )
    publish("calibration.md", "field-summary", summary)
    publish("calibration.md", "field-papers", size_table(results, (*PAPER_TESTS, "screen")))
    publish("calibration.md", "field-classical", size_table(results, CLASSICAL_TESTS))


if __name__ == "__main__":
    main()
