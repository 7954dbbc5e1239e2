"""How far a life table's bins move z from that of the rows. It is seldom more than 0.005."""

import math
from typing import NamedTuple

import numpy as np

from ..._kernels.risk_table import sums_onwards
from ..._types import Floats
from ..risk_table import RiskTables

# Bins stand for rows that are at hand only if their error is below this.
HARMLESS_BINNING_ERROR = 0.01
# The most sensitive of our weights is about this many times the log of a share, in variance.
_MOST_SENSITIVE = 2.5
# With fewer failures, their spread says little about how much of a bin is in use.
_FAILURES_FOR_A_SPREAD = 20


class BinningError(NamedTuple):
    """The root-mean-square gap: for all the strata together, and for each of them alone."""

    in_all: float
    by_stratum: Floats


def binning_error(tables: RiskTables, spread: Floats, failures_by_stratum: Floats) -> BinningError:
    """`spread` is the variance of each bin's failures, as a share of that of evenly spread ones.

    A line misses the curve of a weight like log u by (width / u)^4 / 720 in variance. If a bin's
    ages fill only a part of it, the line has too little slope there. And where units come and go
    within a bin, it hides who was at risk beside each failure, which biases each stratum.
    """
    assert tables.lean is not None
    steps = tables.steps
    shares = tables.shares_of(steps.exposure)
    left = sums_onwards(shares, tables.bounds) - shares / 2
    bins = np.flatnonzero((steps.failures > 0) & ~np.isnan(tables.lean))
    share, left, failures = shares[bins], left[bins], steps.failures[bins]
    bend = (share / np.maximum(np.minimum(left, 1 - left), 1e-15)) ** 2
    unused = np.maximum(1 - np.sqrt(spread[bins]), 0) * (failures > _FAILURES_FOR_A_SPREAD)
    watched, widths = steps.at_risk[bins], steps.age[bins] - steps.age[bins - 1]
    are_brief = 4 * steps.exposure[bins] < watched * widths
    strata, count = tables.by_step(tables.strata)[bins], len(failures_by_stratum)
    variances, biases = (
        _MOST_SENSITIVE * np.bincount(strata, failures * each, count)
        for each in (bend**2 / 720 + (share * unused) ** 2, share / watched * are_brief)
    )
    in_all = math.sqrt((variances.sum() + biases.sum() ** 2) / max(failures_by_stratum.sum(), 1))
    return BinningError(
        in_all, np.sqrt((variances + biases**2) / np.maximum(failures_by_stratum, 1))
    )
