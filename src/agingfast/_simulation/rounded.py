"""Samples of rounded times under the null hypothesis, drawn cell by cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._rounding.cell_counts import Tally
from .._statistics.plan import Plan
from .._types import Floats

_MAX_REDRAWS = 100
_MOST_ADDED_STEPS, _WIDE_CELLS = 100, 24


class TallyDesign(NamedTuple):
    """Replicates of a tally: failures at the fitted rate, and censoring as often as was seen."""

    tally: Tally
    leaving: Floats

    @classmethod
    def like(cls, tally: Tally, rate: float) -> TallyDesign:
        at_risk = tally.at_risk()
        present = at_risk - tally.failures * (1 - tally.missed / tally.width)
        leaving = tally.censored / np.maximum(present, 1e-300)
        outlived = tally.failures[-1] > 0 and tally.missed[-1] >= tally.width[-1] - 1e-9
        if tally.censored[-1] > 0 and not outlived:  # the study ended there, for all that is known
            leaving[-1], more = 1, 0
        else:  # room for all but one unit in thirty replicates
            survivors = at_risk[0] * np.prod(1 - leaving)
            more = max(0, math.ceil(math.log(30 * survivors) / rate) - len(leaving))
        widths = np.ones(min(more, _MOST_ADDED_STEPS))
        if more > _MOST_ADDED_STEPS:  # so low a rate changes little over many steps
            widths = np.diff(more * np.linspace(0, 1, _WIDE_CELLS + 1) ** 1.5)
        more = len(widths)
        padded = tally._replace(
            width=np.append(tally.width, widths),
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
                values[:, missing] = [
                    cells.score(plan.test.hazard_weight().over(cells)) for plan in plans
                ]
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
