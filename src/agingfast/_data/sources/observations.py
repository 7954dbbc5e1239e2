"""What every analysis starts from, whichever way the data came."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from ..._kernels.bounds import SCALE_RATIO_RANGE
from ..._options import Settings, is_stated
from ..._types import Floats, Rounding
from ..._util.arguments import positive
from ..._util.durations import in_time_unit
from ..rounding.grid import Grid
from ..sample import AnySample

Found = TypeVar("Found")


class Observations:
    """A checked sample, and what is known of how it was recorded.

    Attributes
    ----------
    grid
        Set if the times were rounded.
    known_scale
        The mean lifetime, if the caller gave it.
    is_binned
        Whether some ages are known only by their bins. On a grid, `sample` then has the units
        counted by step.
    upper
        Set for inspected units: the age by which each had failed. The times are then lower bounds.
    kind
        The fields of `rules.DataKind`. A plain tuple is quicker to make.
    """

    has_covariates = False
    upper: Floats | None = None

    def __init__(self, sample: AnySample, settings: Settings, is_binned: bool = False) -> None:
        self.sample, self.settings, self.is_binned = sample, settings, is_binned
        self.remembered: dict[Any, Any] = {}
        self.grid = self.known_scale = None
        if settings.resolution is not None and (step := settings.step_in(sample.time_unit)):
            self.grid = Grid(sample.as_rows, step, settings.rounding, settings.exact_censoring)
        rounded, late, strata = self.grid is not None, sample.has_late_entry, sample.has_strata
        self.kind = sample.n, sample.censored, late, strata, rounded, self.has_covariates
        if settings.scale is not None:
            scale = in_time_unit("scale", settings.scale, sample.time_unit)
            self.known_scale = positive("scale", scale)
            low, high = SCALE_RATIO_RANGE
            if not low < self.known_scale / sample.scale < high:
                raise ValueError(
                    f"scale is {self.known_scale:g}, but the times are near {sample.scale:g}"
                )

    @cached_property
    def rounded_the_other_way(self) -> Observations | None:
        """Return the data as if rounded the other way, if the way was not stated and it matters.

        Rounding down leaves failures at 0, and rounding up leaves none.
        """
        grid = self.grid
        if grid is None or is_stated(grid.rounding) or not grid.clock_needs_cells:
            return None
        rounding: Rounding = "down" if np.any(grid.failed & (grid.recorded == 0)) else "up"
        return self._read_with(self.settings._replace(rounding=rounding))

    def _read_with(self, settings: Settings) -> Observations:
        return Observations(self.sample, settings, self.is_binned)

    @property
    def midpoints(self) -> AnySample:
        """The sample, with any rounded time at the middle of its cell."""
        return self.sample if self.grid is None else self.grid.centred


def once_per_sample(find: Callable[[Observations], Found]) -> Callable[[Observations], Found]:
    """Remember a function's result with the data, since all the tests of a screen ask for it."""

    @wraps(find)
    def remembering(data: Observations) -> Found:
        if find not in data.remembered:
            data.remembered[find] = find(data)
        found: Found = data.remembered[find]
        return found

    return remembering
