"""How often the limits of a Weibull life hold its true value: python benchmarks/life.py"""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from reporting import publish, table
from resuming import run_cells, study_options

import agingfast as af

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from life_designs import DESIGNS, weibull_sample

SHARES, FAILURES, SHAPE = (0.01, 0.1, -np.expm1(-1)), (15, 30, 100, 1000), 1.5


def coverage(design: str, failures: int, samples: int) -> str:
    warnings.simplefilter("ignore", af.AgingWarning)
    rng, held = np.random.default_rng([*design.encode(), failures]), []
    truths = (-np.log1p(-np.array(SHARES))) ** (1 / SHAPE)
    for _ in range(samples):
        with suppress(af.UntestableError):
            fit = af.weibull_shape(**weibull_sample(rng, design, SHAPE, failures))
            _, lower, upper = np.transpose([fit.life(share) for share in SHARES])
            held.append((lower <= truths) & (truths <= upper))
    shown = " / ".join(f"{100 * share:.1f}" for share in np.mean(held, axis=0))
    return shown + f" ({100 * (1 - len(held) / samples):.1f})" * (len(held) < 0.999 * samples)


def main() -> None:
    options = study_options(__doc__, 4000)
    cells = [(design, failures, options.samples) for design in DESIGNS for failures in FAILURES]
    found = iter(run_cells(coverage, cells, options).values())
    rows = [[design, *(next(found) for _ in FAILURES)] for design in DESIGNS]
    publish(
        "calibration.md", "life", table(["Design", *(f"{x:,} failures" for x in FAILURES)], rows)
    )


if __name__ == "__main__":
    main()
