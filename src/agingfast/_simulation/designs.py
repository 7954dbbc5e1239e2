"""Designs: how samples arise under the null hypothesis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._input.sample import PIECE, Sample
from .._kernels import samplers
from .._kernels.rows import TIE_FACTOR
from .._limits import MAX_ROWS, refuse_beyond
from .._model.plan import Plan
from .._types import Floats, Words
from .batch import needs_order, null_statistics
from .binning import binned_times

# The score's null law barely depends on the exact censoring times, so beyond this many
# censored units they are grouped, and a replicate costs the failures rather than n.
_UNGROUPED_CENSORED_UNITS = 1000
# Drawing a group's failures one by one pays if it is large and most of it survives.
_LEAST_GROUP, _LATEST_GROUP = 16, 0.5


class Design(Protocol):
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
        return min(self.n, self.failures + 1)

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        if self.failures == self.n and not needs_order(plans):
            return null_statistics(plans, samplers.Complete(_words(seed), self.n), count)
        return null_statistics(plans, samplers.FirstFailures(_words(seed), *self), count)


class ObservedDesign(NamedTuple):
    """The censoring that a sample shows; `samplers.Censored` describes the arrays."""

    arrays: tuple[Floats, Floats, Floats, Floats, Floats, Floats]
    rows: int

    def statistics(self, plans: Sequence[Plan], seed: np.random.SeedSequence, count: int) -> Floats:
        return null_statistics(
            plans, samplers.Censored(_words(seed), *self.arrays, self.rows), count
        )


def design_of(sample: Sample, form: str, known_scale: float | None = None) -> Design:
    """The design to simulate for a sample. Row order and counts make no difference."""
    if _stopped_at_a_failure(sample):
        return StoppedDesign(sample.n, sample.n_events)
    if form == "score" and sample.n - sample.n_events > _UNGROUPED_CENSORED_UNITS:
        sample = _with_censoring_grouped(sample)
    time, at_risk, failed, _ = sample.life_table(known_scale)
    censored = at_risk - np.append(at_risk[1:], 0) - failed
    # The reverse Kaplan-Meier curve. Failures come first, so they escape a tied censoring.
    level = np.cumprod(np.append(1, 1 - censored / np.maximum(at_risk - failed, 1)))
    grouped = (censored >= _LEAST_GROUP) & (time < _LATEST_GROUP)
    kept = np.where(grouped, 0, censored)
    from_groups = -float(censored[grouped] @ np.expm1(-time[grouped]))
    rows = sample.n_events + kept.sum() + grouped.sum()
    if grouped.any():  # twelve standard deviations of room
        rows += min(from_groups + 12 * math.sqrt(from_groups) + 30, censored[grouped].sum())
    check_rows(rows)
    arrays = (
        time[censored > 0],
        level[1:][censored > 0],
        np.repeat(level[:-1], failed.astype(np.int64)),
        np.repeat(time, kept.astype(np.int64)),
        time[grouped],
        censored[grouped],
    )
    return ObservedDesign(arrays, math.ceil(rows))


def check_rows(rows: float) -> None:
    refuse_beyond(MAX_ROWS, rows, "rows in each replicate", "use method='asymptotic'")


def _stopped_at_a_failure(sample: Sample) -> bool:
    """Whether every censored time, if there is one, equals the last failure time."""
    if sample.event is None:
        return True
    ends_with_failure = False
    for start in range(0, len(sample.time), PIECE):
        failed = sample.event[start : start + PIECE]
        last = sample.time[start : start + PIECE] * TIE_FACTOR >= sample.longest
        if not (failed | last).all():
            return False
        ends_with_failure |= bool((failed & last).any())
    return ends_with_failure


def _with_censoring_grouped(sample: Sample) -> Sample:
    assert sample.event is not None
    group_time, group_size = binned_times(sample, censored_only=True)
    failure_time = sample.time[sample.event]
    failures = np.ones(len(failure_time)) if sample.counts is None else sample.counts[sample.event]
    time = np.concatenate([failure_time, group_time])
    event = np.arange(len(time)) < len(failure_time)
    return sample.with_rows(time, event, np.concatenate([failures, group_size]))
