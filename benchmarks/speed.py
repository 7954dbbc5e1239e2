"""Runs every speed benchmark, and writes docs/speed.md: python benchmarks/speed.py"""

import os

# The peers get one thread too, and this must be set before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from timeit import timeit

import against_peers as races
import field_calls
import hardware
from against_peers import Peer, Race
from pysatl_criterion.statistics import exponent  # its statistics only, never its tables
from reporting import CLASSICAL_TESTS, processor, publish, table
from timing import best_times, censored, complete, duration

import agingfast as af
from agingfast._kernels import simd


def classical_races() -> Iterator[Race]:
    # pysatl-criterion's class, the size that it can manage, and its value on our scale.
    rivals = {
        "total_time_on_test": ("Gini", 10_000, lambda value, n: (n - 1) * (1 - value)),
        "hollander_proschan_nbu": (
            "HollanderProshan",
            100,
            lambda v, n: v * n * (n - 1) * (n - 2) / 2,
        ),
        "deshpande": ("Deshpande", 1000, lambda value, n: value),
        "kochar": ("Kochar", 10_000, lambda value, n: value),
        "epps_pulley": ("EppsPulley", 10_000, lambda value, n: value),
    }
    for test, (name, n, convert) in rivals.items():
        x, rival = complete(n), getattr(exponent, f"{name}ExponentialityGofStatistic")()

        def theirs(x=x, rival=rival, convert=convert) -> float:
            return convert(rival.execute_statistic(x.copy()), len(x))

        yield Race(
            f"{test}, n = {n:,}", partial(af.statistic, test, x), [Peer("pysatl-criterion", theirs)]
        )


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


def machine() -> str:
    names = ("numpy", "scipy", "pandas", "pyarrow", "numba", "lifelines", "pysatl-criterion")
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {processor()}, {os.cpu_count()} cores, {simd.active()}; "
        f"Python {sys.version.split()[0]}, {versions}."
    )


TABLES = {
    "machine": machine,
    "peers": lambda: races.run(
        [*races.streaming_races(), *races.simulation_races(), *races.other_races()]
    ),
    "field-peers": lambda: races.run(list(field_calls.races())),
    "beside-one-test": field_calls.beside_one_test,
    "screen": field_calls.screens,
    "command-line": field_calls.command_line,
    "classical-peers": lambda: races.run(list(classical_races())),
    "classical": classical_times,
    "fft": fft_sums,
    "whole-jobs": whole_jobs,
    "instruction-sets": hardware.instruction_sets,
    "large": hardware.large_samples,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*TABLES, "picture"])
    warnings.simplefilter("ignore", af.AgingWarning)
    for name in parser.parse_args().only or [*TABLES, "picture"]:
        if name == "picture":
            hardware.plot_scaling()
        else:
            publish("speed.md", name, TABLES[name]())


if __name__ == "__main__":
    main()
