"""Summaries: their accuracy, their memory, and 1e9 rows on a cluster: python benchmarks/large.py"""

import argparse
import ctypes
import resource
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask.dataframe
import numpy as np
import pyarrow.parquet
from distributed import Client
from reporting import TESTS, publish, table
from timing import censored, duration

import agingfast as af
from agingfast._api import preparing

ROWS_IN_A_FILE = 2_000_000


def hard_samples(n: int) -> Iterator[tuple[str, dict[str, Any]]]:
    rng = np.random.default_rng(5)
    lifetimes, limits = rng.standard_exponential(n), rng.exponential(3, n)
    ages, event = np.minimum(lifetimes, limits), lifetimes <= limits
    yield "exponential, 25% censored", {"time": ages, "event": event}
    yield "Weibull(1.01)", {"time": ages ** (1 / 1.01), "event": event}
    yield "1% censored at age 0", {"time": ages * (event | (limits > 0.03)), "event": event}
    entry = rng.uniform(995, 1000, n)
    yield "seen only near age 1000", {"time": entry + ages / 2, "event": event, "entry": entry}
    wide = ages.copy()
    wide[::1000] = 10 ** rng.uniform(-30, 0, n // 1000)
    yield "30 decades of age", {"time": wide, "event": event & (wide == ages)}


def answers(*summary: af.Summary, **rows: Any) -> dict[str, np.ndarray]:
    def zscores(form: str) -> np.ndarray:
        calls = (partial(getattr(af, test), form=form, method="asymptotic") for test in TESTS)
        return np.array([call(*summary, **rows).zscore for call in calls])

    found = {"exposure": zscores("exposure"), "shape": af.weibull_shape(*summary, **rows).shape}
    try:
        return found | {"score": zscores("score")}
    except ValueError:  # late entry has no score form
        return found


def accuracy(folder: Path) -> str:
    rows = []
    for name, data in hard_samples(10**7):
        parts = ({key: x[part::3] for key, x in data.items()} for part in range(3))
        summary = sum(af.summarize(**part) for part in parts)
        summary.save(folder / "summary")
        with patch.object(preparing, "WORKING_BYTES", np.inf):
            exact = answers(**data)
        found = answers(summary)
        gaps = (
            f"{np.max(np.abs(found[key] - exact[key])):.0e}" if key in found else ""
            for key in ("score", "exposure", "shape")
        )
        rows.append([name, *gaps, f"{(folder / 'summary').stat().st_size / 1e6:.1f} MB"])
        print(rows[-1], flush=True)
    return table(["Sample", "Score z", "Exposure z", "Weibull shape", "File"], rows)


def resident_bytes(field: str) -> int:
    return 1000 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def seconds_and_bytes(call: Callable[[], object]) -> tuple[float, int]:
    """The kernels' tables are beyond `tracemalloc`, so this asks Linux."""
    ctypes.CDLL(None).malloc_trim(0)  # or memory that earlier calls freed would hide this one's
    Path("/proc/self/clear_refs").write_text("5")
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    call()
    return time.perf_counter() - start, resident_bytes("VmHWM") - before


def in_memory(_: Path) -> str:
    ages, event = censored(10**8)
    narrow, days = (ages.astype(np.float32), event.astype(np.int64)), np.ceil(ages)
    rounded = {"resolution": 1, "rounding": "up"}
    rng = np.random.default_rng(7)
    entry, strata = rng.random(len(ages)), rng.integers(0, 10, len(ages), np.int8)
    late = {"time": ages + entry, "event": event, "entry": entry}
    x = rng.standard_normal((len(ages), 5), np.float32)
    calls = {
        "`summarize`": partial(af.summarize, ages, event),
        "`screen`": partial(af.screen, ages, event),
        "`screen`, with entry": partial(af.screen, **late),
        "`screen`, with entry and ten strata": partial(af.screen, **late, strata=strata),
        "`screen`, float32 times and int64 flags": partial(af.screen, *narrow),
        "`screen`, rounded": partial(af.screen, days, event, **rounded),
        "`nbu2`, float32 times and int64 flags": partial(af.nbu2, *narrow),
        "`nbu2`, rounded": partial(af.nbu2, days, event, **rounded),
        "`failure_rate`": partial(af.failure_rate, ages, event),
        "`weibull_shape`": partial(af.weibull_shape, ages, event),
        "`nbu2`, five covariates": partial(af.nbu2, ages, event, covariates=x),
        "`weibull_shape`, five covariates": partial(af.weibull_shape, ages, event, covariates=x),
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
    studies = {"cluster": on_a_cluster, "memory": in_memory, "accuracy": accuracy}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=studies)
    only = parser.parse_args().only
    warnings.simplefilter("ignore", af.AgingWarning)
    for name in [only] if only else studies:
        with tempfile.TemporaryDirectory() as folder:
            publish("speed.md", name, studies[name](Path(folder)))


if __name__ == "__main__":
    main()
