"""Finds a grid that failure times were rounded to, when the caller declared none."""

from typing import Any

import numpy as np

from .._data.sample import PIECE, Sample
from .._kernels.grid import common_step, has_ties
from .._types import Floats
from .steps import check_failures_on_grid

_PROBES = 4096
# So many different times, each this near to a multiple, are no chance.
_LEAST_TIMES, _LOOSE_SLACK = 8, 0.1


def _probed_rows(rows: int) -> Any:
    """Spread unevenly, since every k-th row of a sorted table would lie on a grid of its own."""
    if rows <= _PROBES:
        return slice(None)
    probes = np.arange(_PROBES)
    return np.minimum(probes * rows // _PROBES + probes * probes // 7 % 3, rows - 1)


def undeclared_step(sample: Sample, finest: float) -> float:
    """The step, or 0 if there is none as coarse as `finest`."""
    view = sample.view(streamed=True)
    step = common_step(view, finest)
    # Rounded times repeat, unless the repeats were merged into counts.
    if sample.counts is not None or has_ties(view):
        rows = _probed_rows(sample.rows)
        time = sample.time_of(rows)
        loose = _loose_step(time if sample.event is None else time[sample.event[rows]], finest)
        if loose > 1.5 * step:
            return loose
    return step


def _loose_step(time: Floats, finest: float) -> float:
    """For times that were converted and rounded again, such as whole months stored as days."""
    values = np.unique(time[time > 0])
    if len(values) < _LEAST_TIMES:
        return 0.0
    gaps = np.sort(np.diff(values[:40]))
    step = float(gaps[len(gaps) // 4])
    if step < finest or values[-1] > 1e9 * step:
        return 0.0
    step = float(gaps[np.abs(gaps / step - 1) < 0.3].mean())
    # Each fit is good enough to count the steps in the next, longer stretch.
    for count in 2 ** np.arange(1, len(values).bit_length() + 1):
        multiples = np.rint(values[:count] / step)
        if multiples[0] == 0:
            return 0.0
        step = float(values[:count] @ multiples / (multiples @ multiples))
    return step if np.abs(values / step - multiples).max() < _LOOSE_SLACK else 0.0


def usable_resolution(sample: Sample, step: float) -> str | None:
    """The step in the caller's unit, with as few digits as `resolution` accepts for this sample."""
    for digits in (6, 9, 12, 17):
        text = f"{step * sample.magnitude:.{digits}g}"
        try:
            for start in range(0, sample.rows, PIECE):
                rows = slice(start, start + PIECE)
                event = None if sample.event is None else sample.event[rows]
                check_failures_on_grid(sample.time_of(rows), event, float(text) / sample.magnitude)
        except ValueError:
            continue
        return text
    return None
