"""Censoring schemes, and studies: lifetimes and a scheme put together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .. import families
from .._data.sample import Sample
from .._kernels.replicates import ArrayRows
from .._kernels.samplers import withdrawal_times
from .._statistics.plan import Plan
from .._types import Flags, Floats
from .._util.arguments import number, whole_number
from .batch import null_statistics
from .designs import FailureDesign, NullDesign, ProgressiveDesign, StoppedDesign
from .lifetimes import TimeSampler

_PILOT_DRAWS = 200_000
_PILOT_SAMPLES = 20
_MAX_REDRAWS = 2000


class CensoringScheme:
    """How a simulated study censors its units; `agingfast.censoring` makes these."""

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats | float:
        """The censoring times, for lifetimes of shape (samples, n)."""
        raise NotImplementedError

    def fitted_to(self, lifetimes: TimeSampler, entry: TimeSampler | None) -> CensoringScheme:
        return self

    def least_units(self) -> int:
        return 3

    def for_units(self, n: int) -> CensoringScheme:
        """The like scheme for another number of units."""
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

    def least_units(self) -> int:
        return max(3, self.failures)


class Progressive(CensoringScheme):
    def __init__(self, removed: tuple[int, ...]) -> None:
        self.removed, self.units = removed, len(removed) + sum(removed)

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats:
        return withdrawal_times(lifetimes, np.array(self.removed, np.int64))

    def least_units(self) -> int:
        return max(3, math.ceil(2 * self.units / len(self.removed)))

    def for_units(self, n: int) -> Progressive:
        """Stretch the scheme to n units.

        The same share fails, and each removal comes after the same share of the failures.
        """
        stages = len(self.removed)
        failures = round(n * stages / self.units)
        place = np.rint(np.arange(stages) * (failures - 1) / (stages - 1)).astype(np.intp)
        so_far = np.cumsum(np.bincount(place, self.removed))
        so_far = np.rint(so_far * (n - failures) / max(so_far[-1], 1))
        return Progressive(tuple(map(int, np.diff(so_far, prepend=0))))


class RandomTimes(CensoringScheme):
    def __init__(self, times: TimeSampler, stretch: float = 1.0) -> None:
        self.times, self.stretch = times, stretch

    def limits(self, rng: np.random.Generator, lifetimes: Floats) -> Floats:
        return self.times.draw(rng, lifetimes.shape, endless=True) * self.stretch


class TargetShare(CensoringScheme):
    def __init__(self, share: float, distribution: Any = None) -> None:
        self.share = share
        self.times = TimeSampler("censoring", distribution or families.exponential())

    def fitted_to(self, lifetimes: TimeSampler, entry: TimeSampler | None) -> CensoringScheme:
        # A unit is censored when X / C exceeds the stretch, so the stretch is a quantile.
        rng = np.random.default_rng(0)
        pilot, _ = _remaining_lives(lifetimes, entry, rng, (1, _PILOT_DRAWS))
        with np.errstate(all="ignore"):
            ratios = pilot / self.times.draw(rng, pilot.shape, endless=True)
        stretch = float(np.nanquantile(ratios, 1 - self.share, method="lower"))
        if not 0 < stretch < math.inf:
            raise ValueError(f"no stretch of these censoring times censors a share of {self.share}")
        return RandomTimes(self.times, stretch)


def _remaining_lives(
    lifetimes: TimeSampler,
    entry: TimeSampler | None,
    rng: np.random.Generator,
    size: tuple[int, int],
) -> tuple[Floats, Floats | None]:
    """The time from entry to failure, which is what a scheme censors, and the ages of entry."""
    if entry is None:
        return lifetimes.draw(rng, size), None
    ages = entry.draw(rng, size)
    return lifetimes.draw_beyond(rng, ages) - ages, ages


def read_entry(entry: Any) -> TimeSampler | None:
    return None if entry is None else TimeSampler("entry", entry)


def read_scheme(
    censoring: Any, lifetimes: TimeSampler, entry: TimeSampler | None = None
) -> CensoringScheme | None:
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
        return RandomTimes(TimeSampler("censoring", censoring))
    return censoring.fitted_to(lifetimes, entry)


class Drawn(NamedTuple):
    """Simulated samples, one a row."""

    time: Floats
    event: Flags | None
    entry: Floats | None

    def sample(self, row: int) -> Sample | None:
        """Return one of the samples, or None if a test would refuse it."""
        event, entry = (None if column is None else column[row] for column in self[1:])
        late = entry is not None and entry.any()
        sample = Sample(self.time[row], event, entry=entry if late else None)
        return sample if sample.n_events >= 2 and sample.exposure > 0 else None


class PlannedStudy(NamedTuple):
    """n units with these lifetimes, first seen at these ages, and censored by this scheme."""

    lifetimes: TimeSampler
    scheme: CensoringScheme | None
    n: int
    entry: TimeSampler | None = None

    @property
    def rows(self) -> int:
        return self.n

    def _design_if_all_new(self) -> FailureDesign | None:
        scheme, n = self.scheme, self.n
        if isinstance(scheme, Progressive):
            if scheme.units != n:
                raise ValueError(
                    f"censoring has {len(scheme.removed)} failures and {sum(scheme.removed)} "
                    f"removals, so n must be {scheme.units}; got {n}"
                )
            early = any(scheme.removed[:-1])
            return (
                ProgressiveDesign(scheme.removed)
                if early
                else StoppedDesign(n, len(scheme.removed))
            )
        if isinstance(scheme, FixedFailures):
            if scheme.failures > n:
                raise ValueError(f"censoring waits for {scheme.failures} failures, but n is {n}")
            return StoppedDesign(n, scheme.failures)
        return StoppedDesign(n, n) if scheme is None else None

    def fixed_design(self) -> FailureDesign | None:
        """The null design, if every sample has the same one."""
        return self._design_if_all_new() if self.entry is None else None

    @property
    def censored(self) -> bool:
        return self._design_if_all_new() != StoppedDesign(self.n, self.n)

    def null_design(self) -> NullDesign:
        """Return a compiled design for this study of exponentials if there is one, or the study."""
        return self.fixed_design() or self

    def draw(self, rng: np.random.Generator, count: int) -> Drawn:
        time, entry = _remaining_lives(self.lifetimes, self.entry, rng, (count, self.n))
        event = None
        if self.scheme is not None and self.censored:
            limits = self.scheme.limits(rng, time)
            time, event = np.minimum(time, limits), time <= limits
        return Drawn(time if entry is None else time + entry, event, entry)

    def pilot_samples(self) -> Iterator[Sample]:
        """A few samples that can be tested, always the same, to judge the rest by."""
        rng = np.random.default_rng(0)
        for _ in range(max(2, min(_PILOT_SAMPLES, 10 * _PILOT_DRAWS // self.n))):
            if sample := self.draw(rng, 1).sample(0):
                yield sample

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        """Simulate the statistics.

        Samples with under two failures, which a test refuses, are redrawn.
        """
        rng = np.random.default_rng(seed)
        values = np.empty((len(plans), count))
        filled = drawn = 0
        while filled < count:
            if drawn > _MAX_REDRAWS * (filled + 1):
                raise ValueError(f"censoring almost never leaves two failures among {self.n} units")
            time, event, entry = self.draw(rng, count)
            failures = np.full(count, self.n) if event is None else event.sum(axis=1)
            usable = np.flatnonzero(failures >= 2)[: count - filled]
            event = None if event is None else event[usable]
            entry = None if entry is None else np.sort(entry[usable])
            rows = slice(filled, filled + len(usable))
            if len(usable):
                source = ArrayRows(time[usable], event, False, entry)
                values[:, rows] = null_statistics(plans, source, len(usable))
            filled, drawn = rows.stop, drawn + count
        return values


def plan_study(lifetimes: Any, n: Any, censoring: Any, entry: Any) -> PlannedStudy:
    """Check the arguments of a simulation driver, and return the study that they describe."""
    source, ages = TimeSampler("lifetimes", lifetimes), read_entry(entry)
    return PlannedStudy(source, read_scheme(censoring, source, ages), whole_number("n", n, 2), ages)
