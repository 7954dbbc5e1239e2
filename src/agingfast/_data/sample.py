"""The sample: checked rows, with their totals, in the form that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from .._arrays import distinct_integers
from .._checking.columns import Columns
from .._checking.values import check_ages, check_other_columns, with_flags
from .._kernels.bounds import TIE_FACTOR, TOTAL_RANGE
from .._kernels.samples import Kernel, StreamingKernel, View, sort_with_flags
from .._types import Flags, Floats, Integers, NanPolicy, Value, Workers
from .._workers import run_all
from ..exceptions import UntestableError

# Long samples are summed in pieces of this many rows, whatever the number of threads,
# and the pieces are added exactly. That fixes the result and bounds its rounding error.
PIECE = 1 << 20


class Sample:
    """Lifetimes that a test can run on.

    `event` is None for complete data and `counts` is None for single units. `entry` is
    None if all were new when first seen, and `strata` holds places in `labels`. Times so
    extreme that their squares could overflow are stored divided by `magnitude`.

    `total` is the sum of the times, and `exposure` the part of it that was spent under watch.
    A long `stored_time` may be float32. Streaming reads it as it is, and `time` is then a copy.
    """

    def __init__(
        self,
        time: Floats,
        event: Flags | None = None,
        counts: Floats | None = None,
        *,
        entry: Floats | None = None,
        strata: Integers | None = None,
        labels: tuple[Any, ...] = (),
        time_unit: str | None = None,
        magnitude: float = 1.0,
        ordered: bool = False,
        workers: Workers = 1,
    ) -> None:
        self.stored_time, self.rows, self.event, self.counts = time, len(time), event, counts
        if time.itemsize == 8:
            self.time = time
        self.entry, self.strata, self.labels = entry, strata, labels
        self.time_unit, self.magnitude = time_unit, magnitude
        # Rows are not shipped to an executor: that costs more than summing them.
        self._threads = workers if isinstance(workers, int) else 1
        self._ordered = ordered
        self._sorted: Sample | None = None
        self._view = View(time, event, counts, ordered)
        if len(time) <= PIECE:
            self.total, units, failures, self.least, self.longest = self._view.totals(0, PIECE)
        else:
            pieces = self._in_pieces(lambda start: self._view.totals(start, PIECE))
            self.total, units, failures = _add_up([piece[:3] for piece in pieces])
            self.least = min(piece[3] for piece in pieces)
            self.longest = max(piece[4] for piece in pieces)
        self.n, self.n_events = int(units), int(failures)
        self.exposure = self.total
        if entry is not None and self.total < math.inf:
            watched = np.maximum(time - entry, 0)
            self.exposure = float(watched.sum() if counts is None else watched @ counts)
        if event is not None and self.n == self.n_events:
            self.event = None
            self._view = View(time, None, counts, ordered)

    @cached_property
    def time(self) -> Floats:
        return self.stored_time.astype(np.float64)

    def time_of(self, rows: Any) -> Floats:
        """Some of the times, without a float64 copy of them all."""
        return np.asarray(self.stored_time[rows], np.float64)

    @property
    def censored(self) -> bool:
        return self.event is not None

    @property
    def scale(self) -> float:
        """Time on test per failure, in the caller's unit."""
        return self.exposure / self.n_events * self.magnitude

    def by_stratum(self, values: Value) -> Floats:
        """The sum over each stratum's units of a value, or of one for each row."""
        if self.counts is not None:
            values = self.counts * values
        values = np.broadcast_to(values, self.rows)
        sums = [values.sum()] if self.strata is None else np.bincount(self.strata, values)
        return np.asarray(sums, np.float64)

    def totals_by_stratum(self) -> list[Floats]:
        """The units, the failures and the exposure of each."""
        watched = self.time if self.entry is None else np.maximum(self.time - self.entry, 0)
        return [self.by_stratum(x) for x in (1, 1 if self.event is None else self.event, watched)]

    def view(self, scale: float | None = None, streamed: bool = False) -> View:
        """The sample for a kernel, divided by `scale` or else by its own."""
        view = self._view
        if not streamed and self.time is not self.stored_time:
            view = View(self.time, self.event, self.counts, self._ordered)
        divisor = self.exposure / (self.n_events or 1) if scale is None else scale / self.magnitude
        return view.scaled(self.total, self.n, self.n_events, self.longest, divisor)

    def sorted(self) -> Sample:
        """The rows in order of time, without their entries or strata."""
        if self._ordered:
            return self
        if self._sorted is None:
            event, counts = self.event, self.counts
            if counts is not None:
                order = np.argsort(self.time)
                time, counts = self.time[order], counts[order]
                event = None if event is None else event[order]
            elif event is not None:
                time, event = sort_with_flags(self.time, event)
            else:
                time = np.sort(self.time)
            self._sorted = self.with_rows(time, event, counts, ordered=True)
        return self._sorted

    def with_rows(
        self, time: Floats, event: Flags | None, counts: Floats | None, **more: Any
    ) -> Sample:
        """Other rows, in this sample's unit."""
        return Sample(
            time, event, counts, time_unit=self.time_unit, magnitude=self.magnitude, **more
        )

    def select(self, rows: Any) -> Sample:
        """Some of the rows, with all their columns."""
        event, counts, entry, strata = (
            None if column is None else column[rows]
            for column in (self.event, self.counts, self.entry, self.strata)
        )
        return self.with_rows(self.time_of(rows), event, counts, entry=entry, strata=strata)

    def run(self, kernel: Kernel, scale: float | None = None) -> list[float]:
        if kernel.needs_order:
            return kernel.evaluate(self.sorted().view(scale))
        if self.rows <= PIECE or not isinstance(kernel, StreamingKernel):
            return kernel.evaluate(self.view(scale))
        view = self.view(scale, streamed=True)
        pieces = self._in_pieces(lambda start: kernel.partial_sums(view, start, PIECE))
        return kernel.from_sums(view, np.array(_add_up(pieces)))

    def _in_pieces(self, function: Callable[[int], Sequence[float]]) -> list[Sequence[float]]:
        pieces: list[Sequence[float]] = []
        starts = range(0, self.rows, PIECE)
        run_all(function, starts, self._threads, lambda _, piece: pieces.append(piece))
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
    if columns.counts is not None or columns.entry is not None or columns.strata is not None:
        columns = check_other_columns(columns)
    time, flags, counts, entry, codes, time_unit, labels, *_ = columns
    kept: dict[str, Any] = {"time_unit": time_unit}
    if codes is not None:  # strata that lost all their rows leave no gap
        present, kept["strata"] = distinct_integers(codes.astype(np.int64))
        kept["labels"] = tuple(labels[code] for code in present.tolist())
    sample = Sample(time, flags, counts, entry=entry, workers=workers, **kept)
    if not _is_in_range(sample):
        check_ages("time", time)
        if sample.longest == 0:
            raise UntestableError("time is 0 for every unit, so there is no scale to test against")
        exponent = math.frexp(sample.longest)[1] - 1
        entry = None if entry is None else np.ldexp(entry, -exponent)
        time = np.ldexp(time, -exponent)
        sample = Sample(time, flags, counts, entry=entry, magnitude=2.0**exponent, **kept)
    if sample.n_events < least_failures:
        _refuse_too_few(sample)
    if not sample.exposure > sample.total * 10 * (TIE_FACTOR - 1):
        raise UntestableError("entry equals time for every unit, so none was ever at risk")
    return sample


def _is_in_range(sample: Sample) -> bool:
    return sample.least >= 0 and TOTAL_RANGE[0] < sample.total < TOTAL_RANGE[1]


def _refuse_too_few(sample: Sample) -> NoReturn:
    if not sample.censored:
        raise UntestableError("time holds one unit; at least two failures are needed")
    raise UntestableError(
        f"event marks {sample.n_events} of {sample.n} units as failed, and at least two failures "
        "are needed; is the flag reversed? 1 or True must mean failed, not censored"
    )
