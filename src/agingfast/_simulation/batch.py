"""Statistics for many samples at once."""

from collections.abc import Sequence

import numpy as np

from .._kernels.replicates import Source, scaled_rows, tabulate
from .._statistics.plan import Plan
from .._types import Floats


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


def null_statistics(plans: Sequence[Plan], source: Source, count: int) -> Floats:
    """The same for samples whose mean lifetime is 1, which is then any known scale too."""
    return statistics_from(plans, source, count, scale=float(plans[0].known_scale))
