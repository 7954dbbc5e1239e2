"""Times calls side by side, and makes the data that they run on."""

import ctypes
import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from peers import Flags, Floats


def best_times(*calls: Callable[[], object], budget: float = 2.0) -> list[float]:
    """Each call's best time. They take turns, so that a noisy machine slows them alike.

    One that takes twice the whole budget has a single turn.
    """
    best, rounds, started = [math.inf] * len(calls), 0, time.perf_counter()
    while rounds < 3 or time.perf_counter() - started < budget:
        for index, call in enumerate(calls):
            turn = time.perf_counter()
            while time.perf_counter() - turn < 0.05 and not (rounds and best[index] > 2 * budget):
                before = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - before)
        rounds += 1
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def complete(n: int | tuple[int, int]) -> Floats:
    return np.random.default_rng(1).exponential(100, n)


def censored(n: int) -> tuple[Floats, Flags]:
    """Exponential lifetimes, a quarter of them censored."""
    lifetimes, limits = complete(n), np.random.default_rng(2).exponential(300, n)
    return np.minimum(lifetimes, limits), lifetimes <= limits


def _resident_bytes(field: str) -> int:
    return 1000 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def seconds_and_bytes(call: Callable[[], object]) -> tuple[float, int]:
    """The kernels' tables are beyond `tracemalloc`, so this asks Linux."""
    ctypes.CDLL(None).malloc_trim(0)  # or memory that earlier calls freed would hide this one's
    Path("/proc/self/clear_refs").write_text("5")
    before, start = _resident_bytes("VmRSS"), time.perf_counter()
    call()
    return time.perf_counter() - start, max(_resident_bytes("VmHWM") - before, 0)
