"""The tables of docs/speed.md that are no races. They need the whole benchmark extra."""

import runpy
import subprocess
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path
from timeit import timeit

import hardware
import numpy as np
import pandas as pd
from cases import scipy_pvalue, shapiro
from reporting import CLASSICAL_TESTS, DOCS, TESTS, table
from timing import best_times, censored, complete, duration

import agingfast as af

# Those at which a method is about to give way to a faster one are among them.
SMALL_SIZES = (50, 60, 150, 190, 1000, 1600, 2000, 10**4, 30_000, 10**5)
SCREENED_SIZES = (10, 30, 50, 51, 300, 2000, 10**4, 10**5, 500_000, 10**6)


def classical_times() -> str:
    x, data = complete(10_000), censored(10**6)
    rows = []
    for test in CLASSICAL_TESTS:
        call = getattr(af, test)
        times = best_times(partial(call, x), partial(call, *data), budget=1)
        rows.append([test, call(x).method, *map(duration, times)])
    return table(
        ["Test", "p-value at n = 10,000", "Complete, n = 10,000", "Censored, n = 1e6"], rows
    )


def slowest_defaults() -> str:
    fresh_seed, rows = count(1), []

    def multiple(test: str, data: tuple, budget: float) -> float:
        ours, theirs = best_times(
            lambda: getattr(af, test)(*data, rng=next(fresh_seed)), shapiro().call, budget=budget
        )
        return ours / theirs

    for test in TESTS:
        cells = []
        for samples in ([(complete(n),) for n in SMALL_SIZES], list(map(censored, SMALL_SIZES))):
            data = max(samples, key=partial(multiple, test, budget=0))
            method = getattr(af, test)(*data).method
            cells += [f"{multiple(test, data, 2):.0f}", f"{len(data[0]):,}, {method}"]
        rows.append([test, *cells])
    return table(["Test", "Complete", "At n", "Censored", "At n"], rows)


def behind_pysatl() -> str:
    example = runpy.run_path(str(DOCS.parent / "examples" / "behind_pysatl.py"))
    samples, rows = np.random.default_rng(0).weibull(1.2, (1000, 50)), []
    for name in example["NAMES"]:
        gains = example["gains"](name, samples)
        rows.append([name, *(f"{x:.2f}" if x < 10 else f"{x:,.0f}" for x in gains)])
    return table(["Statistic", "One sample in a call", "1,000 in a call"], rows)


def fft_sums() -> str:
    rows = []
    for n in (10**5, 10**6, 10**7):
        data = censored(n)
        call = partial(af.statistic, "nbu2", *data, form="published")
        fft, curve = best_times(partial(call, algorithm="fft"), partial(af.kaplan_meier, *data))
        result = af.nbu2(*data, form="published", algorithm="fft", n_resamples=2)
        error = f"{abs(result.statistic - call()):.0e}" if n < 200_000 else ""
        rows.append(
            [f"{n:,}", duration(fft), f"{fft / curve:.1f}", error, f"{result.error_bound:.0e}"]
        )
    return table(["n", "Time", "Times `kaplan_meier`'s", "Error", "Stated bound"], rows)


def seconds_after_numpy(code: str) -> float:
    script = f"import numpy, time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(9))


def whole_jobs() -> str:
    data = censored(50_000)
    simulated = partial(af.nbu2, *data, form="published", algorithm="fft")
    first_call = "import agingfast; agingfast.nbu2([1, 2, 4], method='asymptotic')"
    measured = {
        "the published `nbu2` by FFT, with 9,999 replicates, n = 50,000": timeit(
            simulated, number=1
        ),
        "`import agingfast`, beyond NumPy": seconds_after_numpy("import agingfast"),
        "the same and a first test": seconds_after_numpy(first_call),
    }
    return table(["Work", "Time"], ([work, duration(time)] for work, time in measured.items()))


def screens() -> str:
    fresh_seed, rows = count(1), []
    peer = partial(scipy_pvalue, complete(100))

    def uncached(*data: object) -> object:
        return af.screen(*data, rng=next(fresh_seed))

    for n in SCREENED_SIZES:
        *ours, theirs = best_times(
            partial(uncached, complete(n)), partial(uncached, *censored(n)), peer
        )
        rows.append([f"{n:,}", *(f"{duration(x)} ({x / theirs:.2f})" for x in ours)])
    return table(["n", "Complete", "Censored"], rows)


def command_line() -> str:
    rows = []
    for n in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path, (time, event) = Path(folder) / "units.csv", censored(n)
            pd.DataFrame({"time": time.round(4), "event": event * 1}).to_csv(path, index=False)
            ours, process, call = best_times(
                partial(subprocess.check_output, [sys.executable, "-m", "agingfast", "test", path]),
                partial(
                    subprocess.check_output,
                    [
                        sys.executable,
                        "-c",
                        "import pandas, sys; pandas.read_csv(sys.argv[1])",
                        path,
                    ],
                ),
                partial(pd.read_csv, path),
            )
        shown = (f"{duration(x)} ({ours / x:.1f})" for x in (process, call))
        rows.append([f"{n:,}", duration(ours), *shown])
    return table(
        ["Rows", "`agingfast test`", "A process that calls `read_csv`", "That call alone"], rows
    )


TABLES = {
    "slowest": slowest_defaults,
    "pysatl": behind_pysatl,
    "screen": screens,
    "command-line": command_line,
    "classical": classical_times,
    "fft": fft_sums,
    "whole-jobs": whole_jobs,
    "instruction-sets": hardware.instruction_sets,
    "large": hardware.large_samples,
}
