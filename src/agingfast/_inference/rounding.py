"""Times that were rounded to a grid. docs/rounding.md explains the method."""

import math

import numpy as np

from .._input.sample import Sample
from .._limits import MAX_ROWS, refuse_beyond
from .._types import Floats, Rounding, Seed
from .cells import Cells

# A recorded time v, in steps, stands for the cell from v + offset to v + offset + 1.
_OFFSETS = {"up": -1.0, "nearest": -0.5, "down": 0.0}
# How far from a multiple a time may be, in steps: files often keep only a few decimals.
_SLACK = 0.02
# On a grid with more cells than this, midpoints are as good as the times themselves.
_MAX_CELLS = 1_000_000


class Grid:
    """A sample whose failure times were rounded to multiples of `step`."""

    def __init__(self, sample: Sample, step: float, rounding: Rounding) -> None:
        self._sample, self._step = sample, step / sample.magnitude
        self._offset = _OFFSETS[rounding]
        if not sample.longest < 2**53 * self._step:
            raise ValueError(f"resolution {step:g} is finer than the times can show; leave it out")
        steps = sample.time / self._step
        nearest = np.rint(steps)
        off_grid = np.abs(steps - nearest) > _SLACK + 1e-7 * nearest
        self._failed = np.ones(len(steps), bool) if sample.event is None else sample.event
        strays = sample.time[off_grid & self._failed]
        if len(strays):
            raise ValueError(
                f"resolution is {step:g}, but the failure time "
                f"{strays[0] * sample.magnitude:.10g} is not a multiple of it"
            )
        # Censoring times that are off the grid were evidently not rounded.
        self._censoring_on_grid = not off_grid.any()
        self._recorded = np.where(self._failed | self._censoring_on_grid, nearest, steps)
        self.is_coarse = sample.longest < _MAX_CELLS * self._step

    def _bounds(self, recorded: Floats) -> tuple[Floats, Floats]:
        """The start and width, in steps, of the cells of recorded times."""
        # A 0 that was rounded up can only belong to the first cell.
        start = np.maximum(recorded, self._offset == -1) + self._offset
        return np.maximum(start, 0), 1 + np.minimum(start, 0)

    def centred(self) -> Sample:
        """The sample with each rounded time at the middle of its cell."""
        start, width = self._bounds(self._recorded)
        time = np.where(self._failed | self._censoring_on_grid, start + width / 2, self._recorded)
        return self._sample.with_rows(time * self._step, self._sample.event, self._sample.counts)

    def spread(self, rng: Seed) -> Sample:
        """A complete sample with each time drawn within its cell, as the null would have it."""
        refuse_beyond(MAX_ROWS, self._sample.n, "rows", "use form='score', which needs none")
        order = np.argsort(self._recorded)
        recorded, counts = self._recorded[order], self._sample.counts
        if counts is not None:
            recorded = np.repeat(recorded, counts[order].astype(np.int64))
        start, width = self._bounds(recorded)
        rate = self._step / (self.cells(True)[1] if self.is_coarse else self._sample.scale)
        rate *= self._sample.magnitude
        # A seed of its own, since the caller may have made the data from this very one.
        generator = np.random.default_rng(np.random.default_rng(rng).integers(2**63, size=2))
        within = -np.log1p(generator.random(len(start)) * np.expm1(-rate * width)) / rate
        return self._sample.with_rows((start + within) * self._step, None, None)

    def cells(self, exact_censoring: bool) -> tuple[Cells, float]:
        """The cells under the fitted failure rate, and the mean lifetime that it implies."""
        sample, failed, recorded = self._sample, self._failed, self._recorded
        counts = np.ones(len(recorded)) if sample.counts is None else sample.counts
        exact = exact_censoring or not self._censoring_on_grid or not sample.censored
        first = -self._offset % 1  # cell i ends at i + 1 - first
        if self._offset == -1:  # a unit censored at 0 was never at risk
            counts = np.where(failed | (recorded > 0), counts, 0)
        cell = np.maximum(recorded - (self._offset == -1), 0)
        if exact:
            cell = np.where(failed, cell, np.floor(recorded + first))
        index = cell.astype(np.int64)
        failures = np.bincount(index, counts * failed)
        censored = np.bincount(index, counts * ~failed)
        at_risk = np.cumsum((failures + censored)[::-1])[::-1]
        width = np.ones(len(at_risk))
        width[0] -= first
        leavers = index[~failed], counts[~failed], cell[~failed] + 1 - first - recorded[~failed]

        def expected_at(rate: float) -> Floats:
            """Expected failures: the units at risk, less what the censored ones missed."""
            chance = -np.expm1(-rate * width)
            if exact:
                missed = -leavers[1] * np.expm1(-rate * leavers[2])
                lost = np.bincount(leavers[0], missed, len(width))
            else:
                lost = censored * (1 - (1 - chance) * rate * width / chance)
            expected: Floats = chance * at_risk - lost
            return expected

        rate = self._step * sample.n_events / self.centred().total
        kept = expected_at(rate) > 1e-9 * rate * width * at_risk
        # Where a study ended within its last cell is unknown, and everyone left depends on it.
        kept[-1] &= exact or censored[-1] == 0
        if kept.sum() < 2 or failures[kept].sum() < 2 or failures[0] == at_risk[0]:
            advice = (
                "" if exact else "; if the censoring times are exact, pass exact_censoring=True"
            )
            raise ValueError(f"resolution is too coarse: a test needs two whole steps{advice}")
        for _ in range(1000):
            factor = failures[kept].sum() / expected_at(rate)[kept].sum()
            rate *= factor
            if math.isclose(factor, 1, rel_tol=1e-14):
                break
        expected, chance = expected_at(rate)[kept], -np.expm1(-rate * width[kept])
        cells = Cells(
            time=rate * (np.cumsum(width) - width / 2)[kept],
            residual=failures[kept] - expected,
            variance=expected * (1 - chance),
            doubt=None if exact else censored[kept] * chance / 2,
            failures=sample.n_events,
            units=sample.n,
        )
        return cells, float(self._step * sample.magnitude / rate)
