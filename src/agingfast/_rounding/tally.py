"""Failures and censorings counted in the cells of a grid: their fit, and their replicates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.plan import Plan
from .._types import Floats
from .cells import Cells, total

_MAX_ITERATIONS = 2000
_MAX_REDRAWS = 100


class Tally(NamedTuple):
    """Counts by cell, for one sample or for one sample a row. Lengths are in steps.

    Attributes
    ----------
    width
        Of each cell: 1, but for the half cell that rounding to the nearest starts with.
    missed
        The part of each cell that its censored units did not see.
    exact
        Whether their times are exact, so that `missed` is known rather than typical.
    missed_if_exact
        What `missed` would be if they were exact after all; None if that is not in doubt.
    rate
        A first guess at the failure rate per step.
    """

    failures: Floats
    censored: Floats
    width: Floats
    missed: Floats
    exact: bool
    missed_if_exact: Floats | None
    rate: float
    units: int

    def at_risk(self) -> Floats:
        return np.cumsum((self.failures + self.censored)[..., ::-1], axis=-1)[..., ::-1]

    def fit(self) -> tuple[Cells, Floats]:
        """The cells under a constant failure rate, and that rate; NaN if they cannot show one."""
        at_risk, censored, width = self.at_risk(), self.censored, self.width
        used = (at_risk > censored) | ((at_risk > 0) & (self.missed < width - 1e-9))
        if not self.exact:
            # Where a study ended within its last cell is unknown, and everyone left depends on it.
            used &= (at_risk > self.failures + censored) | (censored == 0)
        failures, at_risk, censored = self.failures * used, at_risk * used, censored * used
        seen = total(failures)
        rate = np.where((seen >= 2) & (used.sum(axis=-1, keepdims=True) >= 2), self.rate, np.nan)
        for _ in range(_MAX_ITERATIONS):
            chance, spared = -np.expm1(-rate * width), -np.expm1(-rate * self.missed)
            expected = chance * at_risk - spared * censored
            factor = seen / total(expected)
            if not np.any(np.abs(factor - 1) > 1e-13):
                break
            slope = total(width * (1 - chance) * at_risk - self.missed * (1 - spared) * censored)
            # Newton's step, kept within sight of the plain proportional one.
            step = (seen - total(expected)) / np.maximum(slope, 0.1 * total(expected) / rate)
            rate = np.maximum(rate + step, rate / 2)
        time, variance = rate * (np.cumsum(width) - width / 2), expected * (1 - chance)
        cells = Cells(time, failures - expected, variance, None, total(self.failures), self.units)
        if self.missed_if_exact is None:
            return cells, rate
        doubt = censored * (spared + np.expm1(-rate * self.missed_if_exact))
        cells = cells._replace(doubt=doubt)
        exactness = np.clip(total(cells.doubt_estimator() * cells.residual), 0, 1)
        return cells._replace(variance=(expected + exactness * doubt) * (1 - chance)), rate


class TallyDesign(NamedTuple):
    """Replicates of a tally: failures at the fitted rate, and censoring as often as was seen."""

    tally: Tally
    leaving: Floats

    @classmethod
    def like(cls, tally: Tally, rate: float) -> TallyDesign:
        at_risk = tally.at_risk()
        present = at_risk - tally.failures * (1 - tally.missed / tally.width)
        leaving = tally.censored / np.maximum(present, 1e-300)
        if tally.censored[-1] > 0:  # the study ended there, for all that is known
            leaving[-1], more = 1, 0
        else:  # room for all but one unit in thirty replicates
            survivors = at_risk[0] * np.prod(1 - leaving)
            more = max(0, math.ceil(math.log(30 * survivors) / rate) - len(leaving))
        padded = tally._replace(
            width=np.append(tally.width, np.ones(more)),
            missed=np.pad(tally.missed, (0, more)),
            missed_if_exact=None
            if tally.missed_if_exact is None
            else np.pad(tally.missed_if_exact, (0, more)),
            rate=rate,
        )
        return cls(padded, np.append(leaving, np.zeros(more)))

    @property
    def rows(self) -> int:
        return 10 * len(self.leaving)  # a cell costs as much as ten lifetimes

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        rng, values = np.random.default_rng(seed), np.full((len(plans), count), np.nan)
        for _ in range(_MAX_REDRAWS):
            missing = ~np.isfinite(values).all(axis=0)
            if not missing.any():
                break
            with np.errstate(all="ignore"):
                cells = self._draw(rng, int(missing.sum())).fit()[0]
                values[:, missing] = [cells.score(plan.test.weight()) for plan in plans]
        return values

    def _draw(self, rng: np.random.Generator, count: int) -> Tally:
        tally = self.tally
        failures, censored = np.zeros((2, count, len(self.leaving)))
        running = np.full(count, tally.units)
        for cell, (width, missed) in enumerate(zip(tally.width, tally.missed, strict=True)):
            missed = missed if self.leaving[cell] else 0.0
            failed = rng.binomial(running, -math.expm1(-tally.rate * (width - missed)))
            running = running - failed
            if self.leaving[cell]:
                left = rng.binomial(running, min(self.leaving[cell], 1))
                later = rng.binomial(running - left, -math.expm1(-tally.rate * missed))
                censored[:, cell], failed, running = left, failed + later, running - left - later
            failures[:, cell] = failed
        failures[:, -1] += running
        return tally._replace(failures=failures, censored=censored)
