"""A sample as the options say to read it: exact or rounded, with or without a known scale."""

from .._input.arguments import positive
from .._input.columns import in_time_unit
from .._input.options import Settings
from .._input.sample import Sample
from .._model.plan import Plan
from .cells import Cells
from .rounding import Grid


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
        self.known_scale = _duration("scale", settings.scale, sample)
        step = _duration("resolution", settings.resolution, sample)
        if step is not None:
            grid = Grid(sample, step, settings.rounding)
            self.sample = grid.centred() if form == "score" else grid.spread(settings.rng)
            self.scale = self.sample.scale
            if form == "score" and grid.is_coarse:
                self.cells, self.scale = grid.cells(settings.exact_censoring)
        if self.known_scale is not None:
            self.scale = self.known_scale
            if not 1e-20 < self.known_scale / sample.scale < 1e20:
                raise ValueError(
                    f"scale is {self.scale:g}, but the times are near {sample.scale:g}"
                )

    def statistic(self, plan: Plan) -> float:
        if self.cells is not None:
            return self.cells.score(plan.test.weight())
        return plan.observe(self.sample, self.known_scale)


def _duration(name: str, value: object, sample: Sample) -> float | None:
    return None if value is None else positive(name, in_time_unit(name, value, sample.time_unit))
