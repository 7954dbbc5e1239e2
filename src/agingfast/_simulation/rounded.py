"""Samples of rounded times under the null hypothesis, drawn cell by cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.risk_table import units_at_risk
from .._data.rounding.cell_counts import CellCounts
from .._statistics.plan import Plan
from .._types import Floats

_MAX_REDRAWS = 100
_MOST_ADDED_STEPS, _WIDE_CELLS = 100, 24


class CellDesign(NamedTuple):
    """Replicates of cell counts: failures at the fitted rate, and censoring as it was seen."""

    counts: CellCounts
    leaving: Floats

    @classmethod
    def like(cls, counts: CellCounts) -> CellDesign:
        at_risk, rate = counts.at_risk, float(counts.rates[0])
        present = at_risk - counts.failures * (1 - counts.missed / counts.width)
        leaving = counts.censored / np.maximum(present, 1e-300)
        outlived = counts.failures[-1] > 0 and counts.missed[-1] >= counts.width[-1] - 1e-9
        if counts.censored[-1] > 0 and not outlived:  # the study ended there, for all that is known
            leaving[-1], more = 1, 0
        else:  # room for all but one unit in thirty replicates
            survivors = at_risk[0] * np.prod(1 - leaving)
            more = max(0, math.ceil(math.log(30 * survivors) / rate) - len(leaving))
        widths = np.ones(min(more, _MOST_ADDED_STEPS))
        if more > _MOST_ADDED_STEPS:  # so low a rate changes little over many steps
            widths = np.diff(more * np.linspace(0, 1, _WIDE_CELLS + 1) ** 1.5)
        more = len(widths)
        if_exact = counts.missed_if_exact
        padded = replace(
            counts,
            width=np.append(counts.width, widths),
            repeats=np.ones(len(leaving) + more),
            end=np.append(counts.end, counts.end[-1] + np.cumsum(widths)),
            missed=np.pad(counts.missed, (0, more)),
            is_exact=np.pad(counts.is_exact, (0, more), "edge"),
            missed_if_exact=None if if_exact is None else np.pad(if_exact, (0, more)),
            bounds=np.array([0, len(leaving) + more]),
            first_rates=counts.rates,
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
                cells = self._draw(rng, int(missing.sum())).cells
                values[:, missing] = [
                    cells.score(plan.test.hazard_weight().over(cells)) for plan in plans
                ]
        return values

    def _draw(self, rng: np.random.Generator, count: int) -> CellCounts:
        counts, rate = self.counts, float(self.counts.first_rates[0])
        failures, censored = np.zeros((2, count, len(self.leaving)))
        running = np.full(count, counts.units)
        for cell, (width, missed) in enumerate(zip(counts.width, counts.missed, strict=True)):
            missed = missed if self.leaving[cell] else 0.0
            failed = rng.binomial(running, -math.expm1(-rate * (width - missed)))
            running = running - failed
            if self.leaving[cell]:
                left = rng.binomial(running, min(self.leaving[cell], 1))
                later = rng.binomial(running - left, -math.expm1(-rate * missed))
                censored[:, cell], failed, running = left, failed + later, running - left - later
            failures[:, cell] = failed
        failures[:, -1] += running
        at_risk = units_at_risk(failures + censored)
        return replace(counts, failures=failures, censored=censored, at_risk=at_risk)
