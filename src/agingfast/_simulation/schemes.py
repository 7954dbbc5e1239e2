"""Censoring schemes, and studies: lifetimes and a scheme put together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .. import families
from .._arguments import number
from .._kernels.replicates import ArrayRows
from .._statistics.plan import Plan
from .._types import Flags, Floats
from .batch import null_statistics
from .designs import NullDesign, StoppedDesign
from .lifetimes import Lifetimes

_PILOT_DRAWS = 200_000
_MAX_REDRAWS = 2000


class CensoringScheme:
    """How a simulated study censors its units; `agingfast.censoring` makes these."""

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats | float:
        """The censoring times, for lifetimes of shape (samples, n)."""
        raise NotImplementedError

    def fitted_to(self, lifetimes: Lifetimes) -> CensoringScheme:
        return self


class FixedTime(CensoringScheme):
    def __init__(self, time: float) -> None:
        self.time = time

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> float:
        return self.time


class FixedFailures(CensoringScheme):
    def __init__(self, failures: int) -> None:
        self.failures = failures

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats:
        last = self.failures - 1
        return np.partition(lifetimes, last)[:, last, None]


class RandomTimes(CensoringScheme):
    def __init__(self, times: Lifetimes, stretch: float = 1.0) -> None:
        self.times, self.stretch = times, stretch

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats:
        return self.times.draw(rng, lifetimes.shape, endless=True) * self.stretch


class TargetShare(CensoringScheme):
    def __init__(self, share: float, distribution: Any = None) -> None:
        self.share = share
        self.times = Lifetimes("censoring", distribution or families.exponential())

    def fitted_to(self, lifetimes: Lifetimes) -> CensoringScheme:
        # A unit is censored when X / C exceeds the stretch, so the stretch is a quantile.
        rng = np.random.default_rng(0)
        pilot = lifetimes.draw(rng, (1, _PILOT_DRAWS))
        with np.errstate(all="ignore"):
            ratios = pilot / self.times.draw(rng, pilot.shape, endless=True)
        stretch = float(np.nanquantile(ratios, 1 - self.share, method="lower"))
        if not 0 < stretch < math.inf:
            raise ValueError(f"no stretch of these censoring times censors a share of {self.share}")
        return RandomTimes(self.times, stretch)


def read_scheme(censoring: Any, lifetimes: Lifetimes) -> CensoringScheme | None:
    if isinstance(censoring, Real):
        share = number("censoring", censoring)
        if not 0 <= share < 1:
            raise ValueError(
                f"censoring, as a number, is a share from 0 to below 1; got {censoring}. "
                "See agingfast.censoring.type_i for a time, and type_ii for a number of failures"
            )
        censoring = TargetShare(share) if share else None
    if censoring is None:
        return None
    if not isinstance(censoring, CensoringScheme):
        return RandomTimes(Lifetimes("censoring", censoring))
    return censoring.fitted_to(lifetimes)


class PlannedStudy(NamedTuple):
    """n units with these lifetimes, censored by this scheme."""

    lifetimes: Lifetimes
    scheme: CensoringScheme | None
    n: int

    @property
    def rows(self) -> int:
        return self.n

    def fixed_failures(self) -> int | None:
        """How many units fail, if that is not left to chance."""
        if not isinstance(self.scheme, FixedFailures):
            return self.n if self.scheme is None else None
        if self.scheme.failures > self.n:
            raise ValueError(
                f"censoring waits for {self.scheme.failures} failures, but n is {self.n}"
            )
        return self.scheme.failures

    @property
    def censored(self) -> bool:
        return self.fixed_failures() != self.n

    def null_design(self) -> NullDesign:
        """For a study of unit exponentials: a compiled design if there is one, else itself."""
        failures = self.fixed_failures()
        return self if failures is None else StoppedDesign(self.n, failures)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Flags | None]:
        lifetimes = self.lifetimes.draw(rng, (count, self.n))
        if self.scheme is None or not self.censored:
            return lifetimes, None
        limits = self.scheme.limits(rng, lifetimes)
        return np.minimum(lifetimes, limits), lifetimes <= limits

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        """On censored samples with two failures or more, as a test would insist."""
        rng = np.random.default_rng(seed)
        time, event = np.empty((count, self.n)), np.empty((count, self.n), bool)
        filled = drawn = 0
        while filled < count:
            if drawn > _MAX_REDRAWS * (filled + 1):
                raise ValueError(f"censoring almost never leaves two failures among {self.n} units")
            new_time, new_event = self.draw(rng, count)
            assert new_event is not None
            usable = np.flatnonzero(new_event.sum(axis=1) >= 2)[: count - filled]
            rows = slice(filled, filled + len(usable))
            time[rows], event[rows] = new_time[usable], new_event[usable]
            filled, drawn = rows.stop, drawn + count
        return null_statistics(plans, ArrayRows(time, event, False), count)
