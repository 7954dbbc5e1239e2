"""The true size of the standard tests, and of defined ones: benchmarks/standard_calibration.py"""

import warnings
from contextlib import suppress

import numpy as np
from calibration import draw
from field_designs import DESIGNS
from reporting import publish, table
from resuming import run_cells, study_options
from sizes import percent

import agingfast as af
from agingfast.exceptions import UntestableError

DISTANCES = ("anderson_darling", "cramer_von_mises", "kolmogorov_smirnov")
CENSORED = {"exponential 50%": 0.5, "type I 40%": 0.6, "type II 50%": 0.5, "uniform 95%": 0.05}
# The larger sizes lie just past the changes to a normal limit, or to a settled law.
SIZES = (10, 50, 201, 2001, 6001)
WEIGHTS = {
    "t^2": lambda t: t**2,
    "-t^-0.25": lambda t: -(t**-0.25),
    "t > 1": lambda t: t > 1,
}


def distance_sizes(design: str, failures: int, samples: int) -> list[str]:
    rng = np.random.default_rng([failures, [*DESIGNS, *CENSORED].index(design), 2])
    warnings.simplefilter("ignore", af.AgingWarning)
    found = []
    while len(found) < samples:
        if design in DESIGNS:
            data = DESIGNS[design][0](rng, failures)
        else:
            time, event = draw(rng, round(failures / CENSORED[design]), design)
            data = {"time": time, "event": event}
        # A sample's own seed also places its rounded failures within their cells.
        seed = len(found) % 20 if "resolution" in data else 0
        with suppress(UntestableError):
            tests = (getattr(af.exponentiality, name) for name in DISTANCES)
            found.append(
                [test(**data, rng=seed, n_resamples=replicates(data)).pvalue for test in tests]
            )
    return [percent(share, samples) for share in np.mean(np.array(found) <= 0.05, axis=0)]


def replicates(data: dict) -> int:
    return 199 if "resolution" in data else 9999


def complete_sizes(test: str, samples: int) -> list[str]:
    shown = []
    for n in SIZES:
        count = samples // (10 if n > 2000 and test in ("ahsanullah", "rossberg") else 1)
        if n > 6000 and test in ("ahsanullah", "rossberg"):
            shown.append("")
            continue
        options = {"alternative": "two-sided", "n_resamples": count}
        size = af.power(test, af.families.exponential(), n, **options).power
        shown.append(percent(size, count))
    return shown


def weight_sizes(weight: str, design: str, failures: int, samples: int) -> str:
    test, found = af.define_test(weight, weight=WEIGHTS[weight]), []
    rng = np.random.default_rng([failures, list(DESIGNS).index(design), 3])
    while len(found) < samples:
        data = DESIGNS[design][0](rng, failures)
        with suppress(UntestableError):
            found.append([test(**data, alternative=way).pvalue for way in ("greater", "less")])
    return " / ".join(percent(x, samples) for x in np.mean(np.array(found) <= 0.05, axis=0))


def main() -> None:
    options = study_options(__doc__)
    sizes = dict.fromkeys(CENSORED, (10, 100, 2500))
    sizes |= {design: studied for design, (_, studied) in DESIGNS.items()}
    cells = [
        (name, size, options.samples // (1 + (size > 1000)))
        for name in sizes
        for size in sizes[name]
    ]
    rows = [
        [*cell[:2], *found] for cell, found in run_cells(distance_sizes, cells, options).items()
    ]
    publish("calibration.md", "distances", table(["Design", "Failures", *DISTANCES], rows))
    cells = [(test, options.samples) for test in af.exponentiality.__all__]
    rows = [[cell[0], *found] for cell, found in run_cells(complete_sizes, cells, options).items()]
    publish("calibration.md", "complete", table(["Test", *(f"n = {n}" for n in SIZES)], rows))
    studied = [("progressive, even", 10), ("staggered entry", 100), ("5 strata, random", 2500)]
    cells = [(weight, *cell, options.samples) for weight in WEIGHTS for cell in studied]
    found = iter(run_cells(weight_sizes, cells, options).values())
    rows = [[f"`{weight}`", *(next(found) for _ in studied)] for weight in WEIGHTS]
    header = ["Weight", *(f"{design}: {size} failures" for design, size in studied)]
    publish("calibration.md", "weights", table(header, rows))


if __name__ == "__main__":
    main()
