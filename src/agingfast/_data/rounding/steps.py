"""Ages measured in steps of a grid."""

from typing import Any

import numpy as np

from ..._kernels.bounds import STEP_SLACK
from ..._types import Flags, Floats, Rounding
from ..._util.arrays import first_where
from ...exceptions import DataError

# A recorded time v, in steps, stands for the cell from v + offset to v + offset + 1.
OFFSETS = {"up": -1.0, "nearest": -0.5, "down": 0.0}


def nearest_multiples(steps: Floats) -> tuple[Floats, Flags]:
    """The nearest whole numbers, and whether each is too far to have been meant."""
    nearest = np.rint(steps)
    excess = np.abs(steps - nearest)
    excess -= 1e-7 * nearest
    return nearest, excess > STEP_SLACK


def lies_on_grid(ages: Floats, step: float) -> bool:
    return not nearest_multiples(ages / step)[1].any()


def check_failures_on_grid(
    time: Floats, event: Any, step: float, magnitude: float = 1.0
) -> tuple[Floats, Flags]:
    """Refuse a failure time that is not on it; return what `nearest_multiples` does."""
    if not time.max(initial=0) < 2**53 * step:
        raise ValueError(
            f"resolution {step * magnitude:g} is finer than the times can show; leave it out"
        )
    nearest, off_grid = nearest_multiples(time / step)
    if (row := first_where(off_grid if event is None else off_grid & event)) is not None:
        raise DataError(
            f"resolution is {step * magnitude:g}, but the failure time "
            f"{time[row] * magnitude:.10g} is not a multiple of it"
        )
    return nearest, off_grid


def entries_on_grid(time: Floats, entry: Floats, step: float, rounding: Rounding) -> Floats:
    """The entries rounded as the times were, which leaves each unit the same whole cells.

    A unit that leaves before its first whole cell is made to enter as it leaves.
    """
    steps = entry / step
    nearest, off_grid = nearest_multiples(steps)
    rounded = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding](steps)
    rounded = np.where(off_grid, rounded, nearest)
    late = (rounded > 0) | off_grid
    leaves_first = late & (time / step < rounded + OFFSETS[rounding] + 1 - STEP_SLACK)
    # A late entry must not become a 0, which means a new unit.
    return np.where(leaves_first, time, np.maximum(rounded, late / 4) * step)
