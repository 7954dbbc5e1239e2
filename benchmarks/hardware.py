"""How close the streaming kernels come to the hardware, and how they scale."""

import json
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numba_peers
import numpy as np
import peers
from matplotlib.figure import Figure
from reporting import DOCS, PAPER_TESTS, table
from timing import best_times, censored, complete, duration

import agingfast as af
from agingfast._kernels import simd


def passes() -> dict[str, float]:
    """Each statistic's time at n = 1e6, and that of reading its input once."""
    x, (time, event) = complete(10**6), censored(10**6)
    calls = {"complete": x.max, "censored": lambda: (time.max(), np.count_nonzero(event))}
    for test in PAPER_TESTS:
        calls[f"{test}, complete"] = partial(af.statistic, test, x)
        calls[f"{test}, censored"] = partial(af.statistic, test, time, event)
    return dict(zip(calls, best_times(*calls.values(), budget=8), strict=True))


def instruction_sets() -> str:
    measured = {
        name: json.loads(
            subprocess.check_output(
                [sys.executable, __file__], env=os.environ | {"AGINGFAST_SIMD": name}
            )
        )
        for name in simd.supported()
    }
    rows = []
    for work in measured[simd.active()]:
        kind = work.split(", ")[-1]
        cells = (f"{duration(x[work])} ({x[work] / x[kind]:.1f})" for x in measured.values())
        rows.append([f"one pass, {kind}" if work == kind else work, *cells])
    return table(["Statistic", *measured], rows)


def large_samples() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for n, mapped in ((10**6, False), (10**7, False), (10**8, False), (10**8, True)):
            data = censored(n)
            if mapped:
                paths = [Path(folder) / name for name in ("time.npy", "event.npy")]
                list(map(np.save, paths, data))
                data = tuple(np.load(path, mmap_mode="r") for path in paths)
            one, two = (partial(af.nbu2, *data, workers=workers) for workers in (1, 2))
            np.testing.assert_equal(tuple(one()), tuple(two()))
            tracemalloc.start()
            two()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            alone, shared = best_times(one, two, budget=6)
            label = f"{n:,}{', memory-mapped' if mapped else ''}"
            rows.append(
                [
                    label,
                    duration(alone),
                    f"{alone / n * 1e9:.2f} ns",
                    f"{alone / shared:.2f}x",
                    f"{peak / 1e6:.2f} MB",
                ]
            )
    return table(["Rows", "One thread", "Per row", "Gain from `workers=2`", "Extra memory"], rows)


def plot_scaling() -> None:
    figure = Figure((9, 3.8), layout="constrained")
    sizes = [10**power for power in range(2, 8)]
    panels = {
        "complete": (
            lambda n: (complete(n),),
            {
                "NumPy expression": peers.nbu2_expression,
                "tuned NumPy": peers.nbu2,
                "Numba": numba_peers.nbu2,
            },
        ),
        "censored": (
            censored,
            {"NumPy expression": peers.nbu2_score_expression, "tuned NumPy": peers.nbu2_score},
        ),
    }
    for ax, (title, (make, others)) in zip(
        figure.subplots(1, 2, sharey=True), panels.items(), strict=True
    ):
        calls = {"agingfast, with p-value": partial(af.nbu2, method="asymptotic"), **others}
        times = [
            best_times(*(partial(call, *data) for call in calls.values()), budget=0.7)
            for data in map(make, sizes)
        ]
        ax.loglog(sizes, times, marker=".", label=list(calls))
        ax.set(title=f"nbu2, {title}", xlabel="Units")
        ax.grid(alpha=0.3)
        ax.legend()
    figure.axes[0].set_ylabel("Seconds")
    figure.savefig(DOCS / "scaling.png", dpi=100)


if __name__ == "__main__":
    print(json.dumps(passes()))
