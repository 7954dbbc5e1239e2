"""Large samples: python benchmarks/large.py

It measures how far bins move z, the size of the tests on a million rows, the memory of a call, and
1e9 rows on a cluster.
"""

import argparse
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask.dataframe
import numpy as np
import pyarrow.parquet
from distributed import Client
from reporting import TESTS, publish, table
from sizes import observed
from timing import censored, duration, seconds_and_bytes

import agingfast as af
from agingfast._api import preparing
from agingfast._data.sources.observations import Observations
from agingfast._inference.decision import Decision
from agingfast._statistics.catalogue import find_test

ROWS_IN_A_FILE, REPLICATES = 2_000_000, 4000
DESIGNS = (
    "uniform censoring",
    "a study that ends at one age",
    "1 unit in 1,000 fails",
    "late entry",
    "late entry, cut into rows",
    "ages from 1,000 to 1,004",
    "brief watches",
    "30 decades of age",
    "heavy ties: whole days",
)
SIZED_DESIGNS = (
    ("a study that ends at one age", 1),
    ("ages from 1,000 to 1,004", 1),
    ("brief watches", 1),
    ("30 decades of age", 1),
    ("1 unit in 1,000 fails", 10),
    ("late entry", 200),
    ("late entry, cut into rows", 200),
)


def hard_sample(design: str, rows: int, strata: int, seed: int) -> dict[str, Any]:
    """All have a constant rate, though whole days are not declared."""
    rng = np.random.default_rng(seed)
    life, watch, entry = rng.standard_exponential(rows), *rng.uniform(0, 2, (2, rows))
    if design == "a study that ends at one age":
        watch[:] = 0.7
    if design == "1 unit in 1,000 fails":
        life *= 1000
    if design == "30 decades of age":
        watch[::997] = 10 ** rng.uniform(-30, 0, len(watch[::997]))
    data = {"time": np.minimum(life, watch), "event": life <= watch}
    data |= {"strata": rng.integers(strata, size=rows)} if strata > 1 else {}
    if design == "heavy ties: whole days":
        data["time"] = np.ceil(500 * data["time"])
    elif design == "brief watches":
        data |= {"time": entry + data["time"] / 1000, "entry": entry}
    elif design in ("late entry", "ages from 1,000 to 1,004", "late entry, cut into rows"):
        entry += 1000 * design.startswith("ages")
        data |= {"time": entry + data["time"], "entry": entry}
    if design == "late entry, cut into rows":
        data = {name: column[: rows // 2] for name, column in data.items()}
        cut = data["entry"] + rng.random(rows // 2) * (data["time"] - data["entry"])
        halves = data | {"time": cut, "event": cut < 0}, data | {"entry": cut}
        data = {name: np.append(halves[0][name], halves[1][name]) for name in data}
    return data


def results(data: Observations) -> list[af.AgingResult]:
    """Of every test in the exposure form, from one table."""
    settings = data.settings._replace(form="exposure")
    return [Decision(find_test(test, {}), data, settings).result() for test in TESTS]


def gap(found: Observations, exact: Observations) -> str:
    if not found.is_binned:
        return "by rows"
    zscores = np.array([[result.zscore for result in results(data)] for data in (found, exact)])
    return f"{np.max(np.abs(zscores[0] - zscores[1]) / np.maximum(np.abs(zscores[1]) / 10, 1)):.4f}"


def accuracy(_: Path) -> str:
    rows = []
    for design in DESIGNS:
        cells = []
        for n, strata in ((10**7, 1), (10**7, 200), (10**6, 200)):
            data = hard_sample(design, n, strata, 5)
            with patch.object(preparing, "WORKING_BYTES", np.inf):
                exact = observed(**data)
            cells.append(gap(observed(**data), exact))
            if strata == 1:
                parts = ({key: x[part::3] for key, x in data.items()} for part in range(3))
                summary = sum(af.summarize(**part) for part in parts)
                cells.append(gap(observed(summary), exact).replace("by rows", "exact"))
        rows.append([design, *cells])
        print(rows[-1], flush=True)
    header = ["1e7 rows", "Their `Summary`", "1e7 in 200 strata", "1e6 in 200 strata"]
    return table(["Sample", *header], rows)


def tails(design: str, strata: int, seed: int) -> list[float]:
    data = observed(**hard_sample(design, 10**6, strata, seed))
    return [result.pvalue for result in results(data)]


def sizes(_: Path) -> str:
    rows = []
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=["ignore"]) as pool:
        for design, strata in SIZED_DESIGNS:
            seeds = range(len(rows) * REPLICATES, (len(rows) + 1) * REPLICATES)
            pvalues = np.array([*pool.map(partial(tails, design, strata), seeds, chunksize=50)])
            found = (100 * np.mean(tail <= 0.05, axis=0) for tail in (pvalues, 1 - pvalues))
            rows.append([design, strata, *(f"{x.min():.1f}% to {x.max():.1f}%" for x in found)])
            print(rows[-1], flush=True)
    return table(["Sample of 1e6 rows", "Strata", "Found to age", "The opposite"], rows)


def in_memory(_: Path) -> str:
    ages, event = censored(10**8)
    narrow, days = (ages.astype(np.float32), event.astype(np.int64)), np.ceil(ages)
    rounded = {"resolution": 1, "rounding": "up"}
    rng = np.random.default_rng(7)
    entry, strata = rng.random(len(ages)), rng.integers(0, 200, len(ages), np.int16)
    late = {"time": ages + entry, "event": event, "entry": entry}
    calls = {
        "`summarize`": partial(af.summarize, ages, event),
        "`screen`": partial(af.screen, ages, event),
        "`screen`, with entry": partial(af.screen, **late),
        "`screen`, with entry and 200 strata": partial(af.screen, **late, strata=strata),
        "`by_group` on those": partial(af.by_group, "nbu2", **late, groups=strata),
        "`summarize` on those": partial(af.summarize, **late, strata=strata),
        "`screen`, float32 times and int64 flags": partial(af.screen, *narrow),
        "`screen`, rounded": partial(af.screen, days, event, **rounded),
        "`nbu2`, float32 times and int64 flags": partial(af.nbu2, *narrow),
        "`nbu2`, rounded": partial(af.nbu2, days, event, **rounded),
        "`failure_rate`": partial(af.failure_rate, ages, event),
        "`weibull_shape`": partial(af.weibull_shape, ages, event),
    }
    af.screen(*censored(10**6))  # modules that load lazily are not the call's memory
    measured = ((work, *seconds_and_bytes(call)) for work, call in calls.items())
    rows = [[work, duration(seconds), f"{peak / 1e6:.0f} MB"] for work, seconds, peak in measured]
    return table(["Call on 1e8 censored rows", "Time", "Extra memory"], rows)


def write_fleet(folder: Path, rows: int) -> list[str]:
    rng, paths = np.random.default_rng(6), []
    for index in range(rows // ROWS_IN_A_FILE):
        lifetimes, limits = rng.standard_exponential((2, ROWS_IN_A_FILE), np.float32)
        columns = {"hours": np.minimum(lifetimes, 3 * limits), "failed": lifetimes <= 3 * limits}
        paths.append(str(folder / f"{index:04}.parquet"))
        pyarrow.parquet.write_table(
            pyarrow.table(columns), paths[-1], use_dictionary=False, compression="none"
        )
    return paths


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3  # Linux counts kilobytes


def on_a_cluster(folder: Path) -> str:
    paths, rows = write_fleet(folder, 10**9), []
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as c:
        for n in (10**7, 10**8, 3 * 10**8, 10**9):
            start = time.perf_counter()
            frame = dask.dataframe.read_parquet(paths[: n // ROWS_IN_A_FILE])
            result = af.screen(frame.hours, frame.failed)
            seconds, peak = time.perf_counter() - start, max(c.run(peak_megabytes).values())
            np.testing.assert_equal(result.n, n)
            per_row = f"{seconds / n * 1e9:.0f} ns"
            rows.append([f"{n:,}", duration(seconds), per_row, f"{peak:.0f} MB"])
            print(rows[-1], flush=True)
    # The first row only loads the workers' modules.
    return table(["Rows", "Time", "Per row", "Peak memory of a worker"], rows[1:])


def main() -> None:
    # Workers inherit the peak memory of the process that starts them, so they go first.
    studies = {"cluster": on_a_cluster, "memory": in_memory, "accuracy": accuracy, "sizes": sizes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=studies)
    only = parser.parse_args().only
    warnings.simplefilter("ignore", af.AgingWarning)
    for name in [only] if only else studies:
        with tempfile.TemporaryDirectory() as folder:
            publish("speed.md", name, studies[name](Path(folder)))


if __name__ == "__main__":
    main()
