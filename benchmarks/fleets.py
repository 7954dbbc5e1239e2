"""Field data against the hardware: python benchmarks/fleets.py

It times whole calls beside the plain C loops of yardstick.py, and rewrites those tables of
docs/speed.md. It needs a C compiler and the benchmark extra.
"""

import os

# NumPy and Arrow get one thread too, and this must be set before they load.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import contextlib
import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.dataframe
import numpy as np
import pyarrow as pa
import yardstick
from pyarrow import parquet
from reporting import publish, table
from timing import best_times, duration

import agingfast as af
from agingfast.cli import main as command_line

Job = Callable[[], Any]


def fleet(rows: int, strata: int = 1, late: bool = False) -> dict[str, Any]:
    """A constant rate, with 43% of the units censored."""
    rng = np.random.default_rng(0)
    life, watch = rng.standard_exponential(rows), rng.uniform(0, 2, rows)
    data = {"time": np.minimum(life, watch), "event": life <= watch}
    if late:
        data["entry"] = rng.uniform(0, 2, rows)
        data["time"] += data["entry"]
    return data | ({"strata": rng.integers(strata, size=rows)} if strata > 1 else {})


def as_groups(data: dict[str, Any]) -> dict[str, Any]:
    return {"groups" if name == "strata" else name: column for name, column in data.items()}


def calls(rows: int) -> Iterator[tuple[str, Job, Job]]:
    """Each call, with the yardstick's work on the same rows."""
    designs = {
        "one clock": (1, False),
        "entry": (1, True),
        "10 strata": (10, False),
        "200 strata": (200, False),
        "entry and 200 strata": (200, True),
        "10,000 strata": (10_000, False),
    }
    for name, (strata, late) in designs.items():
        data = fleet(rows, strata, late)
        least = partial(yardstick.by_bins if strata < 1000 else yardstick.by_sorting, **data)
        ours = partial(af.nbu2, **data, form="exposure")
        np.testing.assert_allclose(ours().statistic, least(), atol=0.03, err_msg=name)
        yield f"`nbu2`, {name}", ours, least
    data = fleet(rows)
    least, days = partial(yardstick.by_bins, **data), np.ceil(1000 * data["time"]).astype(np.int32)
    in_days = partial(af.nbu2, days, data["event"], resolution=1, rounding="up")
    yield "`nbu2`, int32 days with `resolution`", in_days, least
    stopped = np.minimum(data["time"], 0.5), data["event"] & (data["time"] < 0.5)
    yield "`nbu2`, a study that ends at one age", partial(af.nbu2, *stopped, form="exposure"), least
    in_order = np.sort(data["time"]), data["event"]
    yield "`nbu2`, rows in order of age", partial(af.nbu2, *in_order, form="exposure"), least
    yield "`summarize`", partial(af.summarize, **data), least
    yield "`screen`", partial(af.screen, **data), least
    data = fleet(rows, 150, late=True)
    least = partial(yardstick.by_bins, **data)
    yield "`screen`, entry and 150 strata", partial(af.screen, **data), least
    yield "`by_group` on those", partial(af.by_group, "nbu2", **as_groups(data)), least
    shapes = partial(af.by_group, "weibull_shape", **as_groups(data))
    yield "their Weibull shapes, by `by_group`", shapes, least


def against_the_yardstick() -> str:
    cells: dict[str, list[str]] = {}
    for rows in (10**6, 10**7):
        for name, ours, least in calls(rows):
            times = [each / rows * 1e9 for each in best_times(ours, least, budget=2.5)]
            found = [f"{times[0]:.1f} ns", f"{times[0] / times[1]:.1f}"]
            cells[name] = cells.get(name, [name]) + found
    header = ["Work", "A row of 1e6", "Times the yardstick", "A row of 1e7", "Times the yardstick"]
    return table(header, cells.values())


def write_models(path: Path, rows: int) -> None:
    """Drives of 150 models that wear out, first seen at any age up to 1,000 days."""
    rng = np.random.default_rng(1)
    model = rng.integers(150, size=rows, dtype=np.int32)
    scale, entry = rng.uniform(800, 4000, 150)[model], rng.uniform(0, 1000, rows)
    life = scale * ((entry / scale) ** 1.3 + rng.standard_exponential(rows)) ** (1 / 1.3)
    end, names = entry + rng.uniform(0, 1000, rows), [f"drive {x}" for x in range(150)]
    labels = pa.DictionaryArray.from_arrays(model, names).cast(pa.string())
    columns = {"time": np.minimum(life, end), "event": life <= end, "entry": entry, "model": labels}
    parquet.write_table(pa.table(columns), path)


def whole_jobs() -> str:
    rows = []

    def race(name: str, ours: Job, other_name: str, other: Job) -> None:
        times = best_times(ours, other, budget=8)
        shown = duration(times[0]), other_name, duration(times[1]), f"{times[0] / times[1]:.1f}"
        rows.append([name, *shown])

    def quietly(arguments: list[str]) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            np.testing.assert_equal(command_line(arguments), 0)

    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        path = Path(folder) / "fleet.parquet"
        write_models(path, 10**7)
        command = ["test", str(path), "--group", "model"]
        name, read = (
            "`agingfast test fleet.parquet --group model`",
            partial(parquet.read_table, path),
        )
        race(name, partial(quietly, command), "pyarrow's read", read)
        reads = "import sys, pyarrow.parquet as p; p.read_table(sys.argv[1])"
        race(
            "the same, from the start of its process",
            partial(subprocess.check_output, [sys.executable, "-m", "agingfast", *command]),
            "a process that reads the file",
            partial(subprocess.check_output, [sys.executable, "-c", reads, path]),
        )
        frame = dask.dataframe.read_parquet(path, split_row_groups=True)
        sums = frame.time.sum(), frame.event.sum(), frame.entry.sum(), frame.model.count()
        race(
            "`screen` on that file through Dask",
            partial(af.screen, frame.time, frame.event, entry=frame.entry, strata=frame.model),
            "Dask's read and sums",
            partial(dask.compute, *sums),
        )
    data = as_groups(fleet(10**7, 200))
    data |= {"time": np.ceil(100 * data["time"]), "resolution": 1, "rounding": "up"}
    by_group = partial(af.by_group, "nbu2", **data, exact_censoring=False)
    exposure = partial(by_group, form="exposure")
    race("`by_group` on 200 groups in whole days", by_group, "its exposure form", exposure)
    one = partial(af.screen, **fleet(4 * 10**7, 150, late=True))
    race("`screen` on 4e7 rows, with `workers=2`", partial(one, workers=2), "one thread", one)
    return table(["Work on 1e7 rows", "Time", "Against", "Its time", "Ratio"], rows)


def scaling() -> str:
    counts, rows = (1, 10, 100, 1000, 3000, 10_000, 100_000), []
    for size in (10**6, 10**7, 10**8):
        data, cells = fleet(size, late=True), []
        for count in counts:
            strata = np.random.default_rng(2).integers(count, size=size, dtype=np.int32)
            call = partial(af.nbu2, **data, strata=strata)
            cells.append(f"{best_times(call)[0] / size * 1e9:.0f}")
        rows.append([f"{size:,}", *cells])
    return table(["Rows", *(f"{count:,}" for count in counts)], rows)


def main() -> None:
    studies = {"yardstick": against_the_yardstick, "fleet-jobs": whole_jobs, "strata": scaling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=studies)
    only = parser.parse_args().only
    warnings.simplefilter("ignore", af.AgingWarning)
    for name in [only] if only else studies:
        publish("speed.md", name, studies[name]())


if __name__ == "__main__":
    main()
