"""A sample as the options say to read it: exact or rounded, with or without a known scale."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arguments import positive
from .._data.age_groups import exposure_cells
from .._data.cells import Cells
from .._data.progressive import progressive_removals
from .._data.sample import Sample
from .._durations import in_time_unit
from .._errors import UntestableError
from .._kernels.bounds import SCALE_RATIO_RANGE
from .._limits import MOST_ROWS_UNSUMMARIZED
from .._options import Settings
from .._rounding.cell_counts import Tally
from .._rounding.grid import Grid
from .._rounding.grid_search import probed_rows, undeclared_step
from .._sources.sources import digest_in_memory
from .._summaries.table_rows import stand_in
from .._types import Floats
from .exposure import ExposureClock, RoundedExposureClock
from .hazard_weight import HazardWeight
from .plan import Plan

# A weight may be correlated this much with a fall in the rate; in a large sample, less.
_HARMLESS_CORRELATION = 0.05
# A summary stands for rows that are at hand only if it can move z by no more than this.
HARMLESS_BLUR = 0.02
_ENOUGH_PROBED, _PLAIN_CORRELATION = 1000, 0.03
_YOUNG = 0.1  # of the scale


class FittedTally(NamedTuple):
    """Rounded times counted by cell, and the constant rate per step that fits them."""

    tally: Tally
    cells: Cells
    rate: float


class PreparedSample:
    """A sample with the options that describe it. Each reading of it is made once, when needed.

    `exact_failures` comes with the rows that stand for a summary.
    """

    def __init__(
        self, sample: Sample, settings: Settings, exact_failures: Floats | None = None
    ) -> None:
        self.sample, self.settings, self._exact_failures = sample, settings, exact_failures
        self.exact_censoring = settings.exact_censoring
        self.known_scale = self.step = self.grid = None
        if settings.resolution is not None:
            self.step = _duration("resolution", settings.resolution, sample)
            self.grid = Grid(sample, self.step, settings.rounding)
        self._undeclared = 0.0, 0.0
        self._scores: dict[HazardWeight, list[float]] = {}
        if settings.scale is not None:
            self.known_scale = _duration("scale", settings.scale, sample)
            low, high = SCALE_RATIO_RANGE
            if not low < self.known_scale / sample.scale < high:
                raise ValueError(
                    f"scale is {self.known_scale:g}, but the times are near {sample.scale:g}"
                )

    def as_recorded(self) -> Sample:
        """Rows whose failure times are the caller's own, and so show any grid."""
        sample, ages = self.sample, self._exact_failures
        if sample.stored_time.itemsize < 8:
            return sample.select(probed_rows(sample.rows))
        if ages is None or len(ages) == 0:
            return sample
        # With counts, the search does not wait to see a tie.
        return sample.with_rows(ages / sample.magnitude, None, np.ones(len(ages)))

    def undeclared_step(self, finest: float) -> float:
        """Every test of a screen asks for the same one."""
        if self._undeclared[0] != finest:
            self._undeclared = finest, undeclared_step(self.as_recorded(), finest)
        return self._undeclared[1]

    def rows(self, form: str) -> float:
        """How many rows or cells a form works on, without making them."""
        rows = self.sample.rows
        if self.grid is None or form == "score":
            return rows
        if form == "exposure":
            return max(rows, self.grid.cell_count()) if self.clock_has_cells else rows
        return self.sample.n

    def times(self, form: str) -> Sample:
        """The times that stand for the data in a simulation or an unrounded formula."""
        if self.grid is None:
            return self.sample
        return self.grid.centred if form in ("score", "exposure") else self._spread

    def fitted(self, form: str) -> FittedTally | None:
        """The cells that stand for the data in the score, if there are any."""
        coarse = self.grid is not None and self.grid.is_coarse
        return self._fitted if coarse and form == "score" else None

    def scale(self, form: str) -> float:
        """The mean lifetime under the null, in the caller's unit."""
        if self.step is None:
            return self.known_scale or self.sample.scale
        if fitted := self.fitted(form):
            return self.step / fitted.rate
        return self.known_scale or self.times(form).scale

    def statistic(self, plan: Plan) -> float:
        return self.statistic_with_error(plan)[0]

    def statistic_with_error(self, plan: Plan) -> tuple[float, float]:
        """That, and how far an approximate sum can have moved it."""
        form = plan.form
        if form == "exposure":
            value = self.clock.statistic(plan.test.hazard_weight())
        elif form != "score":
            return plan.observe(self.times(form), self.known_scale)
        elif fitted := self.fitted(form):
            value = float(fitted.cells.score(plan.test.hazard_weight().over(fitted.cells)))
        else:
            value = self._bounded_score(plan.test.hazard_weight())[0] if self._scores else math.nan
            return (value, 0.0) if math.isfinite(value) else plan.observe(self.times(form))
        if math.isnan(value):
            raise self._too_coarse()
        return value, 0.0

    def contrast(self, plan: Plan) -> tuple[Floats, Cells] | None:
        """For a statistic that sums over the cells of rounded times: its coefficients, and them."""
        weight = plan.test.hazard_weight()
        if plan.form == "exposure" and isinstance(self.clock, RoundedExposureClock):
            return self.clock.contrast(weight), self.clock.cells
        fitted = self.fitted(plan.form)
        return fitted and (fitted.cells.contrast(weight.over(fitted.cells)), fitted.cells)

    @cached_property
    def clock_has_cells(self) -> bool:
        return self.grid is not None and self.grid.coarsens_the_clock()

    @cached_property
    def _stand_in(self) -> Sample | None:
        """For a long sample of plain times that a test streams over, the rows of its summary."""
        sample = self.sample
        plain = self.grid is None and all(
            x is None for x in (sample.counts, sample.entry, sample.strata)
        )
        if not plain or sample.rows <= MOST_ROWS_UNSUMMARIZED:
            return None
        columns = {"time": sample.stored_time} | (
            {} if sample.event is None else {"event": sample.event}
        )
        digest = digest_in_memory(columns, Settings())
        assert digest is not None
        found = stand_in(digest, self.settings)
        return sample.with_rows(*found.columns[:3]) if found.blur <= HARMLESS_BLUR else None

    @cached_property
    def clock(self) -> ExposureClock:
        if self.grid is None or not self.clock_has_cells:
            return ExposureClock(self._stand_in or self.times("exposure"))
        return RoundedExposureClock(self.sample, self.grid, self.exact_censoring)

    @cached_property
    def removals(self) -> Floats | None:
        """The units removed at each failure, if the censoring was progressive."""
        return progressive_removals(self.sample)

    @cached_property
    def exposure_cells(self) -> Cells:
        """The exposure by scaled age, which is all that the score's null law depends on."""
        fitted = self.fitted("score")
        return fitted.cells if fitted else exposure_cells(self._stand_in or self.times("score"))

    def could_point_the_wrong_way(self, weight: HazardWeight) -> bool:
        """Whether some rise in the failure rate would lower the score, given this exposure."""
        if not (self.sample.censored and weight.falls_at_first()):
            return False
        sample = self.sample
        if self.grid is None and sample.counts is None and sample.rows > MOST_ROWS_UNSUMMARIZED:
            # A plain case shows in a few of the rows, which spares a pass over them all.
            probe = sample.select(probed_rows(sample.rows))
            typical = probe.n_events > _ENOUGH_PROBED and abs(probe.scale / sample.scale - 1) < 0.1
            if typical and _misleads(weight, exposure_cells(probe), _PLAIN_CORRELATION):
                return True
        harmless = min(_HARMLESS_CORRELATION, sample.n_events**-0.5)
        return _misleads(weight, self.exposure_cells, harmless)

    def score_is_skewed(self, weight: HazardWeight, limit: float) -> bool:
        """Whether the score's null skewness exceeds a limit, given this exposure."""
        if self.fitted("score") is None and self._bounded_score(weight)[1] <= limit:
            return False
        cells = self.exposure_cells
        return abs(float(cells.contrast(weight.over(cells)) ** 3 @ cells.variance)) > limit

    def _bounded_score(self, weight: HazardWeight) -> list[float]:
        """The score and a bound on its skewness, which mostly spares a pass over the rows."""
        if weight not in self._scores:
            self._scores[weight] = self.times("score").run(weight.score_kernel(bounded=True))
        return self._scores[weight]

    @cached_property
    def _spread(self) -> Sample:
        assert self.grid is not None
        return self.grid.spread(self.settings.rng)

    @cached_property
    def _fitted(self) -> FittedTally:
        assert self.grid is not None
        tally = self.grid.tally(self.exact_censoring)
        cells, rate = tally.fit()
        if math.isnan(rate[0]):
            raise self._too_coarse()
        return FittedTally(tally, cells, float(rate[0]))

    def _too_coarse(self) -> UntestableError:
        in_doubt = self.sample.censored and not self.exact_censoring
        advice = "; if the censoring times are exact, pass exact_censoring=True" if in_doubt else ""
        return UntestableError(
            "resolution is too coarse: a test needs two failures, and two whole steps that it "
            f"weighs differently{advice}"
        )


def _misleads(weight: HazardWeight, cells: Cells, harmless: float) -> bool:
    """Whether the weight is correlated with some fall in the rate by more than is harmless."""
    # Where the weight falls over much of the exposure, the rest hangs on a few old units.
    if cells.variance[cells.time < _YOUNG].sum() > cells.variance.sum() / 4:
        return True
    # Every rising rate is a mixture of steps, so it is enough to try a step at each age.
    shares = np.cumsum(cells.variance)[:-1] / cells.variance.sum()
    drift = np.cumsum(cells.contrast(weight.over(cells)) * cells.variance)[:-1]
    spread = np.sqrt(np.maximum(shares * (1 - shares), 1e-12) * cells.variance.sum())
    return bool(np.any(drift > harmless * spread))


def _duration(name: str, value: object, sample: Sample) -> float:
    return positive(name, in_time_unit(name, value, sample.time_unit))
