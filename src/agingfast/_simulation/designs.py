"""The designs under which null samples are drawn, and how a sample's own design is recognised."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from .._data.cells import binned_times
from .._data.risk_table import RiskTable
from .._data.sample import PIECE, AnySample, Sample
from .._data.sources.observations import Observations, once_per_sample
from .._kernels import samplers
from .._kernels.bounds import TIE_FACTOR
from .._kernels.replicates import tabulate
from .._kernels.risk_table import first_removal_fits, is_censored_only_at_failures
from .._statistics.distances import DistanceTest
from .._statistics.hazard_weight import HazardWeight, null_moments
from .._statistics.plan import Plan
from .._statistics.statistic import transforms
from .._types import Floats, Words
from .batch import needs_order, null_statistics

# The score's null law barely depends on the exact censoring times, so beyond this many
# censored units they are grouped, and a replicate costs the failures rather than n.
_UNGROUPED_CENSORED_UNITS = 1000
# Drawing a group's failures one by one pays if it is large and most of it survives.
_LEAST_GROUP, _LATEST_GROUP = 16, 0.5


class NullDesign(Protocol):
    @property
    def rows(self) -> int:
        """The most rows that a sample has."""

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        """Each plan's statistic on the same `count` samples, shape (plans, count)."""


def _words(seed: np.random.SeedSequence) -> Words:
    return np.asarray(seed.generate_state(samplers.SEED_WORDS, np.uint64), np.uint64)


class StoppedDesign(NamedTuple):
    """n units, watched until `failures` of them have failed: complete data, or type II.

    Its null law depends on nothing else, so simulating it is exact, and can be cached.
    """

    n: int
    failures: int

    @property
    def rows(self) -> int:
        return self.failures + (self.failures < self.n)

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        in_order = needs_order(plans) or plans[0].statistic.of_single_units
        if self.failures == self.n and not in_order:
            return null_statistics(plans, samplers.Complete(_words(seed), self.n), count)
        return null_statistics(plans, samplers.FirstFailures(_words(seed), *self), count)


class ProgressiveDesign(NamedTuple):
    """A set number of survivors is removed at each failure. Its law is exact, and can be cached."""

    removed: tuple[int, ...]

    @property
    def failures(self) -> int:
        return len(self.removed)

    @property
    def rows(self) -> int:
        return 2 * len(self.removed) - self.removed.count(0)

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        source = samplers.Progressive(_words(seed), np.array(self.removed, np.float64))
        return null_statistics(plans, source, count)


class ShareDesign(NamedTuple):
    """Independent shares of the exposure, drawn as the unit exponentials -ln(1 - share)."""

    terms: int

    @property
    def rows(self) -> int:
        return self.terms

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        if isinstance(test := plans[0].test, DistanceTest):
            in_order = samplers.FirstFailures(_words(seed), self.terms, self.terms)
            outputs = tabulate(in_order, test.plugin(self.terms, False).kernels, count, 1.0)
            return np.array([plans[0].statistic.formula(*outputs)])
        weights = [plan.test.hazard_weight().for_complete(self.terms) for plan in plans]
        closed = [weight for weight in weights if isinstance(weight, HazardWeight)]
        rates = sorted({term.rate for weight in closed for term in weight.terms})
        kernels = [transforms(False, rate) for rate in rates] or [transforms(False)]
        others = [each.mean_kernel() for each in weights if not isinstance(each, HazardWeight)]
        source = samplers.Complete(_words(seed), self.terms)
        table = tabulate(source, [*kernels, *others], count, 1.0)
        means = iter(table[len(table) - len(others) :])
        drop, tilted = (dict(zip(rates, table[row::3], strict=False)) for row in (1, 2))
        values = np.empty((len(plans), count))
        for row, weight in zip(values, weights, strict=True):
            if isinstance(weight, HazardWeight):
                row[:] = weight.slope * table[0]
                for rate, constant, linear in weight.terms:
                    row += constant * drop[rate] + linear * tilted[rate]
            else:
                row[:] = next(means)
            row -= weight.mean_rise()
            row *= math.sqrt(self.terms) / null_moments(weight).sd
        return values


FailureDesign: TypeAlias = StoppedDesign | ProgressiveDesign
# Those whose null law is the same for every sample.
FixedDesign: TypeAlias = FailureDesign | ShareDesign


class ObservedDesign:
    """The censoring that a sample shows; `samplers.Censored` says how it is drawn."""

    def __init__(self, table: RiskTable) -> None:
        self._table = table
        self._grouped = (table.censored >= _LEAST_GROUP) & (table.age < _LATEST_GROUP)
        in_groups = table.censored[self._grouped]
        rows = table.failures.sum() + table.censored.sum() - in_groups.sum() + len(in_groups)
        if len(in_groups):  # twelve standard deviations of room
            failing = -float(in_groups @ np.expm1(-table.age[self._grouped]))
            rows += min(failing + 12 * math.sqrt(failing) + 30, in_groups.sum())
        self.rows = math.ceil(rows)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
        """Made on first use, since they expand the counts and the cost may yet be refused."""
        (age, at_risk, failures, censored, _), grouped = self._table, self._grouped
        # The reverse Kaplan-Meier curve. Failures come first, so they escape a tied censoring.
        level = np.cumprod(np.append(1, 1 - censored / np.maximum(at_risk - failures, 1)))
        return (
            age[censored > 0],
            level[1:][censored > 0],
            np.repeat(level[:-1], failures.astype(np.int64)),
            np.repeat(age, np.where(grouped, 0, censored).astype(np.int64)),
            age[grouped],
            censored[grouped],
        )

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        source = samplers.Censored(_words(seed), *self._arrays, self.rows)
        return null_statistics(plans, source, count)


@once_per_sample
def removals_of(data: Observations) -> Floats | None:
    """The units removed at each failure, if the censoring was progressive."""
    return progressive_removals(data.sample.as_rows)


def censoring_design(data: Observations, times: AnySample, may_group: bool) -> NullDesign:
    """Exponential lifetimes under the sample's censoring. `times` stand for any rounded ones."""
    if not data.sample.censored:
        return StoppedDesign(data.sample.n, data.sample.n)
    sample = times.as_rows
    if stopped_at_a_failure(sample):
        return StoppedDesign(sample.n, sample.n_events)
    if (removals := removals_of(data)) is not None:
        return ProgressiveDesign(tuple(map(int, removals)))
    if may_group and sample.n - sample.n_events > _UNGROUPED_CENSORED_UNITS:
        sample = _with_censoring_grouped(sample)
    return ObservedDesign(sample.risk_table(data.known_scale))


def stopped_at_a_failure(sample: Sample) -> bool:
    """Whether every censored time equals the last failure time."""
    assert sample.event is not None
    ends_with_failure = False
    for start in range(0, sample.rows, PIECE):
        failed = sample.event[start : start + PIECE]
        last = sample.time_of(slice(start, start + PIECE)) * TIE_FACTOR >= sample.longest
        if not (failed | last).all():
            return False
        ends_with_failure |= bool((failed & last).any())
    return ends_with_failure


def _with_censoring_grouped(sample: Sample) -> Sample:
    assert sample.event is not None
    group_time, group_size = binned_times(sample, censored_only=True)
    failure_time = sample.time_of(sample.event)
    failures = np.ones(len(failure_time)) if sample.counts is None else sample.counts[sample.event]
    time = np.concatenate([failure_time, group_time])
    event = np.arange(len(time)) < len(failure_time)
    return sample.with_rows(time, event, np.concatenate([failures, group_size]))


# With more failures the design no longer affects a p-value, and is not worth a pass to find.
MOST_PROGRESSIVE_FAILURES = 100_000


def progressive_removals(sample: Sample) -> Floats | None:
    """The units removed at each failure; None for any other design, plain type II included."""
    event, counts = sample.event, sample.counts
    if (
        event is None
        or sample.n_events > MOST_PROGRESSIVE_FAILURES
        or not first_removal_fits(sample.view)
    ):
        return None
    failed = sample.with_rows(
        sample.time_of(event), None, None if counts is None else counts[event]
    )
    table = failed.risk_table(sample.magnitude)
    removed = np.zeros(len(table.age))
    for start in range(0, sample.rows, PIECE):
        rows = slice(start, start + PIECE)
        censored = sample.time_of(rows)[~event[rows]]
        place = np.searchsorted(table.age, censored * TIE_FACTOR, "right") - 1
        if np.any((place < 0) | (table.age[place] * TIE_FACTOR < censored)):
            return None
        units = None if counts is None else counts[rows][~event[rows]]
        removed += np.bincount(place, units, len(removed))
    if not (removed[:-1].any() and is_censored_only_at_failures(table.failures, removed)):
        return None
    by_failure = np.zeros(sample.n_events)
    by_failure[np.cumsum(table.failures).astype(np.int64) - 1] = removed
    return by_failure
