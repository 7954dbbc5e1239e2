"""Many samples of one length, each along the last axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._data.checking.columns import Columns
from .._data.checking.values import is_missing
from .._data.sample import AnySample, check_sample
from .._data.sources.observations import Observations
from .._kernels.bounds import TOTAL_RANGE
from .._options import Settings
from .._types import Flags, Floats, Integers
from ..exceptions import DataError, UntestableError
from .many import Samples

# The risk tables of this many rows stay in the cache.
_ROWS_IN_A_TABLE = 1 << 16


class Batch(Samples):
    """`columns` has a row for each of `count` samples, and `shape` says how they were laid out.

    `prepare` checks one sample's rows.

    Attributes
    ----------
    missing
        Which cells lack a value, if any do and `allows_missing`.
    """

    def __init__(
        self,
        columns: Columns,
        prepare: Callable[[Columns, Settings], Observations],
        allows_missing: bool = False,
    ) -> None:
        self._prepare = prepare
        self.shape, self.length = columns.time.shape[:-1], columns.time.shape[-1]
        self.count, flat = math.prod(self.shape), (math.prod(self.shape), self.length)
        if self.length < 2:
            raise UntestableError(
                f"time has {self.length} along the axis; at least two failures are needed"
            )
        self.columns = columns.mapped(lambda _, x: np.ascontiguousarray(x).reshape(flat))
        missing = is_missing(self.columns) if allows_missing else None
        self.missing = missing if missing is not None and missing.any() else None

    def _sums(self, values: Any) -> Floats:
        """Over each sample's units."""
        if self.columns.counts is not None:
            values = self.columns.counts * values
        if self.missing is not None:
            values = np.where(self.missing, 0, values)
        if np.ndim(values) == 0:
            return np.full(self.count, float(values * self.length))
        with np.errstate(all="ignore"):  # a bad value is refused when its sample is tested
            return np.asarray(np.einsum("ij->i", values, dtype=np.float64, casting="unsafe"))

    @cached_property
    def units(self) -> Floats:
        return self._sums(1)

    @cached_property
    def failures(self) -> Floats:
        return self.units if self.columns.event is None else self._sums(self.columns.event == 1)

    @cached_property
    def exposure(self) -> Floats:
        time, entry = self.columns.time, self.columns.entry
        with np.errstate(all="ignore"):
            return self._sums(time if entry is None else np.maximum(time - entry, 0))

    @cached_property
    def enters_late(self) -> Flags:
        entry = self.columns.entry
        return np.zeros(self.count, bool) if entry is None else self._sums(entry != 0) > 0

    @property
    def has_only_times_and_flags(self) -> bool:
        return all(name in ("time", "event") for name, _ in self.columns.arrays())

    def observe(self, at: int, settings: Settings) -> Observations:
        return self._prepare(self.columns.rows(at), settings)

    def name_of(self, at: int) -> str:
        return f"sample {', '.join(map(str, np.unravel_index(at, self.shape)))}"

    def complete_by_size(self, wanted: Flags) -> dict[int, Integers]:
        columns = self.columns
        if columns.counts is not None or columns.strata is not None or columns.covariates:
            return {}
        complete = wanted & (self.failures == self.units) & (self.units > 1) & ~self.enters_late
        sizes = [self.length] if self.missing is None else np.unique(self.units[complete]).tolist()
        found = {int(n): np.flatnonzero(complete & (self.units == n)) for n in sizes}
        return found if complete.any() else {}

    def times_of(self, places: Integers) -> Floats:
        time = self.columns.time if len(places) == self.count else self.columns.time[places]
        if self.missing is None:
            return time
        return time[~self.missing[places]].reshape(len(places), -1)

    def fit_for_strata(self, wanted: Flags, only_late: bool) -> Flags:
        if self.columns.strata is not None or self.columns.covariates:
            return np.zeros(self.count, bool)
        wanted = wanted & self.enters_late if only_late else wanted
        if not wanted.any():
            return wanted
        return wanted & (self.exposure > TOTAL_RANGE[0]) & (self.exposure < TOTAL_RANGE[1])

    def as_strata(self, places: Integers) -> Iterator[AnySample]:
        step = max(_ROWS_IN_A_TABLE // self.length, 1)
        for start in range(0, len(places), step):
            # The error is given again, with the sample's name, when that is decided alone.
            with suppress(DataError, UntestableError):
                yield check_sample(self._end_to_end(places[start : start + step]))

    def _end_to_end(self, places: Integers) -> Columns:
        """Lay these samples end to end as the strata of one, without their missing values."""
        first, last = places[[0, -1]].tolist()
        rows = slice(first, last + 1) if last - first == len(places) - 1 else places
        codes = np.repeat(np.arange(len(places), dtype=np.int64), self.length)
        flat = self.columns.mapped(lambda _, column: column[rows].ravel())
        flat = flat._replace(strata=codes, labels=places.tolist())
        return flat if self.missing is None else flat.rows(~self.missing[rows].ravel())
