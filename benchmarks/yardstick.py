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


def _integrals(sums: Floats, top: int) -> tuple[Floats, Floats, Floats]:
    """Each bin's exposure, that times age, and its width. The bins run from the oldest down.

    `sums` holds the exits less the entries, and those times the age and its square.
    """
    edges = ((top + 1 - np.arange(BINS + 1)) << 48).view(np.float64)
    ends, starts = edges[:-1], np.append(edges[1:-1], 0)
    leaving, ages, squares = sums
    older = np.cumsum(leaving, axis=1) - leaving
    exposure = ages + older * ends - (older + leaving) * starts
    moment = (squares + older * ends**2 - (older + leaving) * starts**2) / 2
    return exposure, moment, ends - starts


def _lines(exposure: Floats, moment: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The weight in each bin, as its value at age 0 and its slope."""
    shares = exposure / exposure.sum(axis=-1, keepdims=True)
    middle, reach = np.cumsum(shares, axis=-1) - shares / 2, shares / 12**0.5
    early, late = _weight(middle + reach), _weight(middle - reach)
    slope = (late - early) * 3**0.5 / widths
    return (early + late) / 2 - slope * moment / np.maximum(exposure, 1e-300), slope


def by_bins(time: Floats, event: Flags, entry: Any = None, strata: Any = None) -> float:
    """For strata of many rows."""
    top = int(time.max().view(np.int64)) >> 48
    table = np.zeros((1 if strata is None else int(strata.max()) + 1, 3, BINS, 4))
    _run("count_rows", len(time), time, event, entry, strata, top, BINS, table)
    net = np.moveaxis(table[:, 0] + table[:, 1] - table[:, 2], -1, 0)[:3]
    level, slope = _lines(*_integrals(net, top))
    failures, failure_ages = table[:, 1, :, 0], table[:, 1, :, 1]
    total = np.sum(failures * level + failure_ages * slope)
    return float(total / (NULL_SD * failures.sum() ** 0.5))


def with_covariates(time: Floats, event: Flags, x: Floats) -> float:
    """By a constant-rate fit: a start from some of the rows, and then two passes over them all."""
    top, count = int(time.max().view(np.int64)) >> 48, x.shape[1]

    def newton(fitted: Floats, *columns: Any) -> tuple[Floats, Floats, Floats]:
        table, totals = np.zeros((BINS, 4, 8)), np.zeros((9, 8))
        for start in range(0, len(columns[0]), 1 << 14):
            ages, flags, terms = (each[start : start + (1 << 14)] for each in columns)
            rate = np.exp(terms @ fitted[1:] + fitted[0])
            _run(
                "regress_rows", len(rate), count, terms, rate, ages, flags, top, BINS, table, totals
            )
        covariance = np.linalg.inv(totals[1 : count + 2, : count + 1])
        return covariance @ totals[0, : count + 1], covariance, table

    some = [each[:: 1 + len(time) // 20_000].copy() for each in (time, event, x)]
    fitted = np.append(np.log(some[1].sum() / some[0].sum()), np.zeros(count))
    for columns in [some] * 5 + [(time, event, x)]:
        fitted += newton(fitted, *columns)[0]
    step, covariance, table = newton(fitted, time, event, x)
    exposure, moment, widths = _integrals(table[:, :3, : count + 1].transpose(1, 2, 0), top)
    level, slope = _lines(exposure[0], moment[0], widths)
    overlap, (failures, failure_ages) = exposure @ level + moment @ slope, table[:, 3, :2].T
    total = failures @ level + failure_ages @ slope - overlap[0] - overlap @ step
    return float(total / (NULL_SD**2 * failures.sum() - overlap @ covariance @ overlap) ** 0.5)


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
