"""The exposure statistic of `nbu2` at about the least cost that the hardware allows.

It checks no input, makes no correction for censoring, and suits only ages that span a few
octaves. It needs GCC or Clang.
"""

import ctypes
import os
import subprocess
import tempfile
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from peers import Flags, Floats

BINS, NULL_SD = 384, (5 / 432) ** 0.5


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder) / "yardstick.so", Path(__file__).with_suffix(".c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def _run(loop: str, *arguments: Any) -> int:
    given = (
        ctypes.c_int64(x) if isinstance(x, int) else x if x is None else x.ctypes for x in arguments
    )
    return int(getattr(_library(), loop)(*given))


def _weight(left: Floats) -> Floats:
    """By the share of the exposure that is still to come."""
    left = np.maximum(left, 1e-300)
    return -left * (2 * np.log(left) + 1) / 4


def by_bins(time: Floats, event: Flags, entry: Any = None, strata: Any = None) -> float:
    """For strata of many rows. The bins run from the oldest down."""
    top = int(time.max().view(np.int64)) >> 48
    table = np.zeros((1 if strata is None else int(strata.max()) + 1, 3, BINS, 4))
    _run("count_rows", len(time), time, event, entry, strata, top, BINS, table)
    edges = ((top + 1 - np.arange(BINS + 1)) << 48).view(np.float64)
    ends, starts = edges[:-1], np.append(edges[1:-1], 0)
    leaving, ages, squares, _ = np.moveaxis(table[:, 0] + table[:, 1] - table[:, 2], -1, 0)
    older = np.cumsum(leaving, axis=1) - leaving
    exposure = ages + older * ends - (older + leaving) * starts
    moment = (squares + older * ends**2 - (older + leaving) * starts**2) / 2
    shares = exposure / exposure.sum(axis=1, keepdims=True)
    middle, reach = np.cumsum(shares, axis=1) - shares / 2, shares / 12**0.5
    early, late = _weight(middle + reach), _weight(middle - reach)
    failures, failure_ages = table[:, 1, :, 0], table[:, 1, :, 1]
    lean = (failure_ages - failures * moment / np.maximum(exposure, 1e-300)) / (ends - starts)
    total = np.sum(failures * (early + late) / 2 + lean * (late - early) * 3**0.5)
    return float(total / (NULL_SD * failures.sum() ** 0.5))


def by_sorting(time: Floats, event: Flags, strata: Any) -> float:
    """For any number of strata, without late entry."""
    stops = np.cumsum(np.bincount(strata))
    keys, left = np.empty(len(time), np.uint64), np.empty(len(time))
    _run("deal_rows", len(time), time, event, strata, np.append(0, stops), keys)
    for start, stop in pairwise([0, *stops.tolist()]):
        keys[start:stop].sort()
    terms = _run("shares_left", len(stops), stops, keys, left)
    blocks = np.split(left[:terms], range(8192, terms, 8192))
    return float(sum(_weight(block).sum() for block in blocks) / (NULL_SD * terms**0.5))
