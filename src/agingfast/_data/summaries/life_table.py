"""The life table: what the analyses need to know of a sample, in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.binner import FIRST_AGE_ON_A_GRID
from ..._kernels.bins import ONE_AGE_VARIANCE, totals_of
from ..._types import Floats, Integers, Rounding
from ..._util.arrays import rows_by_code
from ..checking.columns import Columns

# The columns of `LifeTable.bins`, and the values of its KIND. bins.pxd explains them.
STRATUM, KIND, START, END, COUNT, SUM, SQUARES, SIGNS = range(8)
CENSORED, FAILED, ENTERED, CENSORED_ON_ENTRY, FAILED_ON_ENTRY = KINDS = range(5)


def moments_in(bins: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of each bin's ages, in its widths. A single age has a variance of 0."""
    mean = bins[:, SUM] / bins[:, COUNT]
    variance = bins[:, SQUARES] / bins[:, COUNT] - mean**2
    return mean, variance * (variance >= ONE_AGE_VARIANCE)


class Recording(NamedTuple):
    """How the times were recorded. Only tables that agree on it can be added."""

    time_unit: str | None
    resolution: float | None
    rounding: Rounding
    exact_censoring: bool | None
    stratified: bool


class Probe(NamedTuple):
    """About one in `stride` of the binned failures, as recorded. They show any grid or heaps."""

    strata: Integers = np.empty(0, np.int64)
    ages: Floats = np.empty(0)
    counts: Floats = np.empty(0)
    stride: int = 1

    def select(self, chosen: Any) -> Probe:
        return Probe(self.strata[chosen], self.ages[chosen], self.counts[chosen], self.stride)

    def plus(self, other: Probe) -> Probe:
        both = [x.thinned_to(max(self.stride, other.stride)) for x in (self, other)]
        return Probe._make([*map(np.append, both[0][:3], both[1][:3]), both[0].stride])

    def thinned_to(self, stride: int) -> Probe:
        return self.select(slice(None, None, stride // self.stride))._replace(stride=stride)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """A stratum's rows are listed as they are while they are few, and else counted in bins of age.

    Attributes
    ----------
    labels
        Those of the strata, in order. Without strata there is the one label None. A stratum's
        code is its place here.
    listed
        The checked rows of the strata that are not binned; None if there are none.
    bins
        A row for each occupied bin, in order of stratum, age and kind. With a resolution, their
        ages are counted in steps from `FIRST_AGE_ON_A_GRID`.
    knows_whose_entries
        False once entries have been counted apart from their exits.
    most_bins
        How many bins of the full width span a stratum, at most.
    recording
        None until a row is seen.
    rows
        How many were read.
    """

    labels: Sequence[Any] = ()
    listed: Columns | None = None
    bins: Floats = field(default_factory=lambda: np.empty((0, 8)))
    knows_whose_entries: bool = True
    most_bins: int = 0
    probe: Probe = field(default_factory=Probe)
    recording: Recording | None = None
    rows: int = 0

    @property
    def is_exact(self) -> bool:
        """Whether it holds every age."""
        return len(self.bins) == 0

    @property
    def has_entries(self) -> bool:
        return not self.knows_whose_entries or bool(self.listed and self.listed.entry is not None)

    @property
    def origin_and_unit(self) -> tuple[float, float]:
        """An age in `bins`, less the first and times the second, is in the caller's unit."""
        step = self.recording and self.recording.resolution
        return (FIRST_AGE_ON_A_GRID, step) if step else (0.0, 1.0)

    @cached_property
    def bin_bounds(self) -> Integers:
        """The row of `bins` at which each stratum starts, and then their number."""
        codes = np.arange(len(self.labels) + 1.0)
        return np.searchsorted(self.bins[:, STRATUM], codes).astype(np.int64)

    def single_ages(self, kind: int) -> Floats:
        """The ages of this kind that have a bin to themselves."""
        bins = self.bins[self.bins[:, KIND] == kind]
        mean, variance = moments_in(bins)
        ages: Floats = (bins[:, START] + mean * (bins[:, END] - bins[:, START]))[variance == 0]
        return ages

    def units_and_failures(self) -> tuple[list[int], list[int]]:
        """Return the number of units in each stratum, and the number of failures."""
        found = totals_of(self.bins, len(self.labels), 0, 0)[:2]
        if self.listed is not None:
            found += self.listed.units_and_failures(len(self.labels))
        return found[0].astype(np.int64).tolist(), found[1].astype(np.int64).tolist()

    @cached_property
    def _listed_by_stratum(self) -> list[Any]:
        assert self.listed is not None
        strata = self.listed.strata
        return [slice(None)] if strata is None else rows_by_code(strata, len(self.labels))

    def stratum(self, code: int) -> LifeTable:
        """One stratum, as a table without strata."""
        assert self.recording is not None
        bins, listed = self.bins[self.bin_bounds[code] : self.bin_bounds[code + 1]].copy(), None
        bins[:, STRATUM] = 0
        if self.listed is not None and len(bins) == 0:
            listed = self.listed.rows(self._listed_by_stratum[code])._replace(
                strata=None, labels=()
            )
        probe = self.probe.select(self.probe.strata == code if len(bins) else slice(0))
        return replace(
            self,
            labels=(None,),
            listed=listed,
            bins=bins,
            probe=probe._replace(strata=probe.strata * 0),
            recording=self.recording._replace(stratified=False),
        )
