"""Statistics for many samples at once."""

from collections.abc import Sequence

import numpy as np

from .._kernels.replicates import ArrayRows, Source, scaled_rows, tabulate
from .._statistics.plan import Plan
from .._types import Flags, Floats, Workers
from .._util.workers import run_all

_BLOCK_ROWS = 1 << 17


def needs_order(plans: Sequence[Plan]) -> bool:
    kernels = [plan.statistic.kernels for plan in plans]
    return not all(kernels) or any(kernel.needs_order for each in kernels for kernel in each)


def statistics_from(plans: Sequence[Plan], source: Source, count: int, scale: float) -> Floats:
    """Each plan's statistic on the same `count` samples, shape (plans, count).

    `scale` 0 divides each sample by its own. Where a statistic is undefined it is not finite.
    """
    if (of_rows := plans[0].statistic.of_rows) is not None:  # such a test is always run alone
        rows = scaled_rows(source, count)
        values, testable = np.full((1, count), np.nan), ~np.isnan(rows[:, 0])
        if testable.any():
            found = of_rows(rows if testable.all() else rows[testable])
            values[0, testable] = plans[0].statistic.formula(found)
        return values
    kernels = [plan.statistic.kernels_for(plan.n) for plan in plans]
    outputs = iter(tabulate(source, [kernel for each in kernels for kernel in each], count, scale))
    values = np.empty((len(plans), count))
    with np.errstate(all="ignore"):
        for row, plan, each in zip(values, plans, kernels, strict=True):
            sums = [next(outputs) for kernel in each for _ in range(kernel.width)]
            row[:] = plan.statistic.formula(*sums)
    return values


def statistics_of_rows(
    plans: Sequence[Plan], time: Floats, flags: Flags | None, scale: float, workers: Workers
) -> tuple[Floats, Floats]:
    """Return each plan's statistic for each row, and each row's time on test per failure."""
    values, scales = np.empty((len(plans), len(time))), np.empty(len(time))
    starts = range(0, len(time), max(1, _BLOCK_ROWS // time.shape[1]))
    presort = flags is None and needs_order(plans)

    def block(start: int) -> None:
        rows = slice(start, start + starts.step)
        times = np.sort(time[rows]) if presort else time[rows]
        source = ArrayRows(
            times, None if flags is None else flags[rows], presort, None, scales[rows]
        )
        values[:, rows] = statistics_from(plans, source, len(times), scale)

    run_all(block, starts, workers if isinstance(workers, int) else 1, lambda *_: None)
    return values, scales


def null_statistics(plans: Sequence[Plan], source: Source, count: int) -> Floats:
    """Return the statistics of samples whose mean is 1, which is any known scale too."""
    return statistics_from(plans, source, count, scale=float(plans[0].known_scale))
