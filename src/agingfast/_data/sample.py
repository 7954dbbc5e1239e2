"""The sample: checked rows, with their totals, in the form that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._kernels.bounds import TIE_FACTOR
from .._kernels.samples import Kernel, StreamingKernel, View, stratum_totals
from .._types import Flags, Floats, Integers, NanPolicy, Value, Workers
from .._util.workers import run_all
from ..exceptions import UntestableError
from .checking.columns import Columns
from .checking.labels import without_unused
from .checking.values import check_ages, check_other_columns, with_flags
from .risk_table import RiskTable, RiskTables, tabulate_rows

# Long samples are summed in pieces of this many rows, whatever the number of threads,
# and the pieces are added exactly. That fixes the result and bounds its rounding error.
PIECE = 1 << 20
# A smaller share of the total time is only the rounding error of entries that equal their times.
_LEAST_EXPOSURE = 10 * (TIE_FACTOR - 1)


class AnySample:
    """Lifetimes that a test can run on, whether their rows are at hand or only their life table.

    Times so extreme that their squares could overflow are stored divided by `magnitude`.
    `total` is the sum of the times, and `exposure` the part of it that was spent under watch.
    `n_given` is `n` as the caller counts it, before any rows are joined into whole units.
    `rows` is how many `as_rows` has, or about that. `labels` is empty without strata.
    """

    n: int
    n_given: int
    n_events: int
    rows: int
    total: float
    exposure: float
    longest: float
    magnitude: float
    time_unit: str | None
    labels: tuple[Any, ...]
    has_strata: bool
    has_late_entry: bool
    censored: bool

    @property
    def scale(self) -> float:
        """Time on test per failure, in the caller's unit."""
        return self.exposure / self.n_events * self.magnitude

    @property
    def youngest_entry(self) -> float:
        raise NotImplementedError

    @property
    def failures_at_0(self) -> int:
        raise NotImplementedError

    @property
    def risk_tables(self) -> RiskTables:
        """Return the strata's risk tables, in the stored unit.

        They are shared, and must not be changed.
        """
        raise NotImplementedError

    @property
    def as_rows(self) -> Sample:
        """The rows; or for bins, points that give the same sum of any smooth function."""
        raise NotImplementedError

    @property
    def recorded_failures(self) -> Sample:
        """Some rows whose times are the caller's own, and so show any grid."""
        raise NotImplementedError

    def risk_table(self, scale: float | None = None) -> RiskTable:
        """A new table of all the units, with ages divided by `scale` or else by their own."""
        raise NotImplementedError

    def totals_by_stratum(self) -> list[Floats]:
        """The units, the failures and the exposure of each."""
        raise NotImplementedError

    def times_by_stratum(self) -> Floats:
        raise NotImplementedError

    def check_testable(self, least_failures: int = 2) -> None:
        if self.longest == 0:
            raise UntestableError("time is 0 for every unit, so there is no scale to test against")
        if self.n_events < least_failures:
            if not self.censored:
                raise UntestableError("time holds one unit; at least two failures are needed")
            raise UntestableError(
                f"event marks {self.n_events} of {self.n} units as failed, and at least two "
                "failures are needed; is the flag reversed? 1 or True must mean failed, not "
                "censored"
            )
        if not self.exposure > self.total * _LEAST_EXPOSURE:
            raise UntestableError("entry equals time for every unit, so none was ever at risk")


class Sample(AnySample):
    """Checked rows.

    `event` is None for complete data and `counts` is None for single units. `entry` is
    None if all were new when first seen, and `strata` holds places in `labels`.
    A long `stored_time` may be float32. Streaming reads it as it is, and `time` is then a copy.
    `view` is the sample as the kernels see it, and `is_in_range` says whether they can take it.
    """

    def __init__(
        self,
        time: Floats,
        event: Flags | None = None,
        counts: Floats | None = None,
        entry: Floats | None = None,
        strata: Integers | None = None,
        labels: tuple[Any, ...] = (),
        time_unit: str | None = None,
        magnitude: float = 1.0,
        workers: Workers = 1,
    ) -> None:
        self.stored_time, self.rows, self.counts = time, len(time), counts
        if time.itemsize == 8:
            self.time = time
        self.entry, self.strata, self.labels = entry, strata, labels
        self.has_late_entry, self.has_strata = entry is not None, strata is not None
        self.time_unit, self.magnitude, self._workers = time_unit, magnitude, workers
        self.view = view = View(time, event, counts)
        totals = view.check(None if self.rows <= PIECE else self._totals_of_pieces())
        self.total, self.n, self.n_events, self.longest, self.is_in_range = totals
        self.event, self.censored = view.event, self.n_events < self.n
        self.n_given, self.exposure = self.n, self.total
        if entry is not None and self.total < math.inf:
            watched = np.maximum(time - entry, 0)
            self.exposure = float(watched.sum() if counts is None else watched @ counts)

    def _totals_of_pieces(self) -> list[float]:
        pieces = self._in_pieces(lambda start: self.view.totals(start, PIECE))
        extremes = min(piece[3] for piece in pieces), max(piece[4] for piece in pieces)
        return [*_add_up([piece[:3] for piece in pieces]), *extremes]

    @cached_property
    def time(self) -> Floats:
        return self.stored_time.astype(np.float64)

    def time_of(self, rows: Any) -> Floats:
        """Some of the times, without a float64 copy of them all."""
        return np.asarray(self.stored_time[rows], np.float64)

    @property
    def as_rows(self) -> Sample:
        return self

    @property
    def recorded_failures(self) -> Sample:
        return self

    @property
    def youngest_entry(self) -> float:
        return 0.0 if self.entry is None else float(self.entry.min())

    @property
    def failures_at_0(self) -> int:
        if self.stored_time.min() > 0:
            return 0
        at_0 = self.stored_time == 0
        return int(self.by_stratum(at_0 if self.event is None else at_0 & self.event).sum())

    @cached_property
    def risk_tables(self) -> RiskTables:
        return tabulate_rows(self.time, self.event, self.counts, self.entry, self.strata, 1)

    def risk_table(self, scale: float | None = None) -> RiskTable:
        divisor = (scale or self.scale) / self.magnitude
        return tabulate_rows(self.time, self.event, self.counts, self.entry, None, divisor).steps

    @property
    def has_continued_rows(self) -> bool:
        """Whether some row enters at the age at which another of its stratum is censored."""
        return self.has_late_entry and self.censored and bool(self.risk_tables.continues().any())

    def as_whole_units(self) -> Sample:
        """Join rows that were cut from units, if every late entry continues a censored row."""
        if self.entry is None or self.event is None or self.entry.min() > 0:
            return self
        # Most samples are ruled out without a sort.
        oldest = self.entry.max()
        meets = (self.time <= oldest * TIE_FACTOR) & (self.time >= oldest / TIE_FACTOR)
        if not np.any(meets & ~self.event) or not self.has_continued_rows:
            return self
        tables = self.risk_tables
        if tables.enters_late.any():
            return self
        both = np.append(tables.steps.failures, tables.steps.censored)
        kept = np.flatnonzero(both)
        failed, steps = kept < len(tables.steps.age), kept % len(tables.steps.age)
        strata: dict[str, Any] = {}
        if self.has_strata:
            strata["strata"] = tables.by_step(np.arange(len(tables.strata), dtype=np.int64))[steps]
            strata["labels"] = tuple(self.labels[code] for code in tables.strata.tolist())
        counts = both[kept] if both.max() > 1 else None
        whole = self.with_rows(tables.steps.age[steps], failed, counts, **strata)
        whole.n_given = self.n
        return whole

    def by_stratum(self, values: Value) -> Floats:
        """The sum over each stratum's units of a value, or of one for each row."""
        if self.counts is not None:
            values = self.counts * values
        values = np.broadcast_to(values, self.rows)
        sums = (
            [values.sum()]
            if self.strata is None
            else np.bincount(self.strata, values, len(self.labels))
        )
        return np.asarray(sums, np.float64)

    def totals_by_stratum(self) -> list[Floats]:
        return self._totals_by_stratum

    @cached_property
    def _totals_by_stratum(self) -> list[Floats]:
        if self.strata is None:
            return list(np.array([[self.n], [self.n_events], [self.exposure]], np.float64))
        columns = self.time, self.event, self.counts, self.entry, self.strata
        count = len(self.labels) or int(self.strata.max()) + 1
        return list(stratum_totals(*columns, count).T.copy())

    def times_by_stratum(self) -> Floats:
        return self.by_stratum(self.time)

    def with_rows(
        self, time: Floats, event: Flags | None, counts: Floats | None, **more: Any
    ) -> Sample:
        """Other rows, in this sample's unit."""
        return Sample(
            time, event, counts, time_unit=self.time_unit, magnitude=self.magnitude, **more
        )

    def run(self, kernel: Kernel, scale: float | None = None) -> list[float]:
        """The kernel's outputs, with the times divided by `scale` or else by their own.

        The kernels take no notice of entries or strata.
        """
        view, divisor = self.view, scale / self.magnitude if scale else 0.0
        if self.rows <= PIECE or not isinstance(kernel, StreamingKernel):
            return view.run(kernel, divisor)
        pieces = self._in_pieces(partial(kernel.partial_sums, view, divisor, most=PIECE))
        return kernel.from_sums(view, divisor, np.array(_add_up(pieces)))

    def _in_pieces(self, function: Callable[[int], Sequence[float]]) -> list[Sequence[float]]:
        pieces: list[Sequence[float]] = []
        # Rows are not shipped to an executor: that costs more than summing them.
        threads = self._workers if isinstance(self._workers, int) else 1
        run_all(function, range(0, self.rows, PIECE), threads, lambda _, x: pieces.append(x))
        return pieces


def _add_up(pieces: list[Sequence[float]]) -> list[float]:
    # fsum raises on overflow, which the caller wants to see as infinity.
    return [
        math.fsum(column) if sum(map(abs, column)) < 1e308 else sum(column)
        for column in zip(*pieces, strict=True)
    ]


def check_sample(
    columns: Columns, nan_policy: NanPolicy = "raise", workers: Workers = 1, least_failures: int = 2
) -> Sample:
    columns = with_flags(columns, nan_policy)
    time, flags, counts, entry, codes, time_unit, labels, _, _ = columns
    if counts is not None or entry is not None or codes is not None:
        time, flags, counts, entry, codes, time_unit, labels, _, _ = check_other_columns(columns)
    # Strata that lost all their rows leave no gap.
    codes, labels = (None, ()) if codes is None else without_unused(codes, labels)
    sample = Sample(time, flags, counts, entry, codes, labels, time_unit, 1.0, workers)
    if not sample.is_in_range:
        check_ages("time", time)
        exponent = math.frexp(sample.longest)[1] - 1
        time, entry = (
            np.ldexp(time, -exponent),
            None if entry is None else np.ldexp(entry, -exponent),
        )
        sample = Sample(time, flags, counts, entry, codes, labels, time_unit, 2.0**exponent)
    sample.check_testable(least_failures)
    return sample
