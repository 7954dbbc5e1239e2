"""A sample as the options say to read it: exact or rounded, with or without a known scale."""

import math
from functools import cached_property
from typing import NamedTuple

from .._arguments import positive
from .._data.cells import Cells
from .._data.columns import in_time_unit
from .._data.grid import Grid
from .._data.sample import Sample
from .._data.tally import Tally
from .._kernels.bounds import SCALE_RATIO_RANGE
from .._options import Settings
from .plan import Plan


class FittedTally(NamedTuple):
    """Rounded times counted by cell, and the constant rate per step that fits them."""

    tally: Tally
    cells: Cells
    rate: float


class PreparedSample:
    """A sample with the options that describe it. Each reading of it is made once, when needed."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.sample, self._settings = sample, settings
        self.known_scale = _duration("scale", settings.scale, sample)
        self.step = _duration("resolution", settings.resolution, sample)
        self.grid = None if self.step is None else Grid(sample, self.step, settings.rounding)
        if self.known_scale is not None:
            low, high = SCALE_RATIO_RANGE
            if not low < self.known_scale / sample.scale < high:
                raise ValueError(
                    f"scale is {self.known_scale:g}, but the times are near {sample.scale:g}"
                )

    def rows(self, form: str) -> int:
        """How many rows `times` has, without making them."""
        expands = self.grid is not None and form != "score"
        return self.sample.n if expands else len(self.sample.time)

    def times(self, form: str) -> Sample:
        """The times that stand for the data in a simulation or an unrounded formula."""
        if self.grid is None:
            return self.sample
        return self._centred if form == "score" else self._spread

    def fitted(self, form: str) -> FittedTally | None:
        """The cells that stand for the data instead, if there are any."""
        coarse = self.grid is not None and self.grid.is_coarse
        return self._fitted if coarse and form == "score" else None

    def scale(self, form: str) -> float:
        """The mean lifetime under the null, in the caller's unit."""
        fitted = self.fitted(form)
        if fitted is not None and self.step is not None:
            return self.step / fitted.rate
        return self.known_scale or self.times(form).scale

    def statistic(self, plan: Plan) -> float:
        fitted = self.fitted(plan.form)
        if fitted is None:
            return plan.observe(self.times(plan.form), self.known_scale)
        value = float(fitted.cells.score(plan.test.hazard_weight().over(fitted.cells)))
        if math.isnan(value):
            raise _too_coarse(fitted.tally)
        return value

    @cached_property
    def _centred(self) -> Sample:
        assert self.grid is not None
        return self.grid.centred()

    @cached_property
    def _spread(self) -> Sample:
        assert self.grid is not None
        return self.grid.spread(self._settings.rng)

    @cached_property
    def _fitted(self) -> FittedTally:
        assert self.grid is not None
        tally = self.grid.tally(self._settings.exact_censoring)
        cells, rate = tally.fit()
        if math.isnan(rate[0]):
            raise _too_coarse(tally)
        return FittedTally(tally, cells, float(rate[0]))


def _too_coarse(tally: Tally) -> ValueError:
    advice = "" if tally.exact else "; if the censoring times are exact, pass exact_censoring=True"
    return ValueError(
        "resolution is too coarse: a test needs two failures, and two whole steps that it weighs "
        f"differently{advice}"
    )


def _duration(name: str, value: object, sample: Sample) -> float | None:
    return None if value is None else positive(name, in_time_unit(name, value, sample.time_unit))
