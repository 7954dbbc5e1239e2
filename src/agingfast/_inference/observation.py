"""A sample as the options say to read it: exact or rounded, with or without a known scale."""

import math

from .._input.arguments import positive
from .._input.columns import in_time_unit
from .._input.options import Settings
from .._input.sample import Sample
from .._model.plan import Plan
from .._rounding.cells import Cells
from .._rounding.grid import Grid
from .._rounding.tally import Tally, TallyDesign
from .._simulation.designs import Design, design_of

# On a grid with more cells than this, the null law is that of unrounded times.
_MOST_SIMULATED_CELLS = 100


class Observation:
    """Computes statistics on a sample.

    Attributes
    ----------
    sample : Sample
        The times that stand for the data in a simulation or an unrounded formula.
    cells : Cells or None
        Failures and their expectation in each step of the grid, for a rounded score.
    scale : float
        The mean lifetime under the null, in the caller's unit.
    """

    def __init__(self, sample: Sample, settings: Settings, form: str) -> None:
        self.sample, self.scale = sample, sample.scale
        self.cells: Cells | None = None
        self._tally: Tally | None = None
        self._form = form
        self.known_scale = _duration("scale", settings.scale, sample)
        step = _duration("resolution", settings.resolution, sample)
        self.rounded = step is not None
        if step is not None:
            grid = Grid(sample, step, settings.rounding)
            self.sample = grid.centred() if form == "score" else grid.spread(settings.rng)
            self.scale = self.sample.scale
            if form == "score" and grid.is_coarse:
                self._tally = grid.tally(settings.exact_censoring)
                self.cells, rate = self._tally.fit()
                self._rate = float(rate[0])
                self.scale = step / self._rate
        if self.known_scale is not None:
            self.scale = self.known_scale
            if not 1e-20 < self.known_scale / sample.scale < 1e20:
                raise ValueError(
                    f"scale is {self.scale:g}, but the times are near {sample.scale:g}"
                )

    def statistic(self, plan: Plan) -> float:
        if self.cells is None:
            return plan.observe(self.sample, self.known_scale)
        value = float(self.cells.score(plan.test.weight()))
        if math.isnan(value):
            advice = "; if the censoring times are exact, pass exact_censoring=True"
            raise ValueError(
                f"resolution is too coarse for {plan.test.name}: it needs two whole steps that "
                f"it weighs differently{'' if self._tally is None or self._tally.exact else advice}"
            )
        return value

    def design(self) -> Design:
        """How samples like this one arise under the null hypothesis."""
        if self._tally is not None and len(self._tally.width) <= _MOST_SIMULATED_CELLS:
            return TallyDesign.like(self._tally, self._rate)
        return design_of(self.sample, self._form, self.known_scale)


def _duration(name: str, value: object, sample: Sample) -> float | None:
    return None if value is None else positive(name, in_time_unit(name, value, sample.time_unit))
