"""How often the conclusion of `screen` is false for a fleet: python benchmarks/conclusions.py"""

import sys
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from reporting import publish, table
from resuming import run_cells, study_options

import agingfast as af

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import fleet_truths

# The strata, and the units in each.
SIZES = ((2, 60), (2, 1000), (8, 200), (50, 60), (200, 60))
# The units, and the failures that each is expected to have.
REPAIRED = ((1, 30), (5, 10), (30, 3), (200, 2), (2000, 1))


def conclusions(truth: str, design: str, strata: int, units: int, samples: int) -> Counter:
    warnings.simplefilter("ignore", af.AgingWarning)
    rng = np.random.default_rng([*f"{truth}{design}".encode(), strata, units])
    fleets = (fleet_truths.fleet(rng, truth, design, strata, units) for _ in range(samples))
    return Counter(af.screen(**each, n_resamples=999).conclusion for each in fleets)


def calendar_time(shape: float, samples: int) -> list[str]:
    rng, found = np.random.default_rng(0), []
    for _ in range(samples):
        time, event, installed = fleet_truths.load_doubles_on_a_date(rng, shape)
        ways = (
            {"time": time, "event": event},
            {"time": time, "event": event, "strata": installed.astype(int)},
            fleet_truths.cut_at_a_date(time, event, installed, 3.5),
            fleet_truths.cut_at_a_date(time, event, installed, 3.0),
        )
        found.append([af.screen(**each).pvalue <= 0.05 for each in ways])
    return [f"{100 * share:.1f}" for share in np.mean(found, axis=0)]


def repaired(units: int, failures: int, samples: int) -> list[str]:
    warnings.simplefilter("ignore", af.AgingWarning)
    rng, found = np.random.default_rng([units, failures]), []
    while len(found) < samples:
        with suppress(af.UntestableError):  # a lone machine may hardly fail
            result = af.screen(**fleet_truths.repaired_units(rng, units, failures), n_resamples=999)
            if fit := result.weibull_shape:
                found.append([result.pvalue <= 0.05, fit.lower > 1, fit.upper < 1])
    verdicts, above, below = 100 * np.mean(found, axis=0)
    return [f"{verdicts:.1f}", f"{above:.1f} / {below:.1f}"]


def grid_tables(found: dict[tuple, Counter], samples: int) -> tuple[str, str]:
    def false_shares(truth: str, design: str) -> str:
        true = fleet_truths.TRUTHS[truth][1]
        counts = (found[truth, design, *size, samples] for size in SIZES)
        shares = [100 * (1 - sum(each[x] for x in true) / samples) for each in counts]
        return f"{np.mean(shares):.1f} ({max(shares):.1f})"

    designs, mix = fleet_truths.DESIGNS, "shapes 0.6 to 2"
    false = [[x, *(false_shares(x, each) for each in designs)] for x in fleet_truths.TRUTHS]
    power = [
        [x, *(f"{100 * found[mix, x, *size, samples]['mixed'] / samples:.0f}" for size in SIZES)]
        for x in designs
    ]
    sizes = [f"{strata} of {units:,}" for strata, units in SIZES]
    return table(["Truth", *designs], false), table(["Design", *sizes], power)


def main() -> None:
    options = study_options(__doc__, 400)
    many = 5 * options.samples
    found = run_cells(calendar_time, [(1, many), (1.3, many)], options)
    header = ["Weibull shape", "As they are", "Vintage as strata", "Cut at the date"]
    rows = [[shape, *cells] for (shape, _), cells in found.items()]
    publish("fleets.md", "calendar", table([*header, "Cut half a year early"], rows))
    found = run_cells(repaired, [(*size, many) for size in REPAIRED], options)
    header = ["Units", "Failures of each", "A verdict", "Interval above / below 1"]
    rows = [[f"{units:,}", failures, *cells] for (units, failures, _), cells in found.items()]
    publish("fleets.md", "repaired", table(header, rows))
    cells = [
        (truth, design, *size, options.samples)
        for truth in fleet_truths.TRUTHS
        for design in fleet_truths.DESIGNS
        for size in SIZES
    ]
    false, power = grid_tables(run_cells(conclusions, cells, options), options.samples)
    publish("calibration.md", "conclusions", false)
    publish("power.md", "mixed", power)


if __name__ == "__main__":
    main()
