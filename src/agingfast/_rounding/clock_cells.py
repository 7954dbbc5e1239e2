"""Lays the cells of rounded times along the exposure clock of each stratum."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from .cell_counts import Tally


class ClockCells(NamedTuple):
    """The cells that hold exposure, stratum after stratum.

    Attributes
    ----------
    age
        Where each ends, in steps.
    left_before, left_after
        The share of the stratum's exposure that is still to come at its two ends.
    failures, expected, variance, doubt
        As in `Cells`. The failure that ends a stratum's exposure is left out.
    """

    stratum: Integers
    age: Floats
    left_before: Floats
    left_after: Floats
    failures: Floats
    expected: Floats
    variance: Floats
    doubt: Floats | None


def clock_cells(tallies: Iterable[Tally], ends_with_failure: Flags) -> ClockCells:
    parts = [_one_stratum(*each) for each in zip(tallies, ends_with_failure, strict=True)]
    kept = [part for part in parts if part is not None]
    stratum = np.repeat(np.arange(len(kept)), [part.shape[1] for part in kept])
    age, before, after, failures, expected, variance, doubt = np.hstack([np.empty((7, 0)), *kept])
    return ClockCells(
        stratum, age, before, after, failures, expected, variance, doubt if doubt.any() else None
    )


def _one_stratum(tally: Tally, ends_with_failure: bool) -> Floats | None:
    """The rows of `ClockCells` from `age` on, or None if the stratum can show nothing."""
    if not tally.failures.any():
        return None
    with np.errstate(all="ignore"):
        failures, expected, chance, doubt, rate = tally.expectation(least_failures=1)
    if not (np.isfinite(rate[0]) and chance[-1] < 1 - 1e-9):
        return None
    # Each unit in each cell is a trial, and the failures fall among the trials at random.
    trials = expected.sum() / chance[-1]
    last = np.flatnonzero(tally.failures)[-1]
    dropped = bool(ends_with_failure and failures[last] > 0)
    failures[last] -= dropped
    expected[last] = max(expected[last] - dropped * chance[last], 1e-9 * failures[last])
    used = expected > 1e-12 * chance
    if not failures.any() or np.count_nonzero(used) < 2:
        return None
    shares = expected[used] / expected[used].sum()
    before = np.cumsum(shares[::-1])[::-1]
    expected = shares * failures.sum()
    variance = expected * (1 - chance[used]) * trials / max(trials - 1 - dropped, 1)
    doubt = np.zeros(len(shares)) if doubt is None else doubt[used] - shares * doubt[used].sum()
    age, after = np.cumsum(tally.width)[used], np.append(before[1:], 0)
    return np.array([age, before, after, failures[used], expected, variance, doubt])
