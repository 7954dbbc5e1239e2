"""The validated sample: the only place where the values of data are checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from .._arguments import one_of
from .._errors import DataError
from .._kernels.bounds import TOTAL_RANGE
from .._kernels.samples import Kernel, StreamingKernel, View, sort_with_flags
from .._types import Data, Flags, Floats, NanPolicy, Workers
from .._workers import run_all
from .columns import Columns, read_columns

# Long samples are summed in pieces of this many rows, whatever the number of threads,
# and the pieces are added exactly. That fixes the result and bounds its rounding error.
PIECE = 1 << 20
_OMIT = "pass nan_policy='omit' to drop such rows"


class Sample:
    """Lifetimes that a test can run on.

    `event` is None for complete data and `counts` is None for single units. Times so
    extreme that their squares could overflow are stored divided by `magnitude`.
    """

    def __init__(
        self,
        time: Floats,
        event: Flags | None = None,
        counts: Floats | None = None,
        *,
        time_unit: str | None = None,
        magnitude: float = 1.0,
        ordered: bool = False,
        workers: Workers = 1,
    ) -> None:
        self.time, self.event, self.counts = time, event, counts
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
        if event is not None and self.n == self.n_events:
            self.event = None
            self._view = View(time, None, counts, ordered)

    @property
    def censored(self) -> bool:
        return self.event is not None

    @property
    def scale(self) -> float:
        """Time on test per failure, in the caller's unit."""
        return self.total / self.n_events * self.magnitude

    def view(self, scale: float | None = None) -> View:
        """The sample for a kernel, divided by `scale` or else by its own."""
        divisor = self.total / self.n_events if scale is None else scale / self.magnitude
        return self._view.scaled(self.total, self.n, self.n_events, self.longest, divisor)

    def sorted(self) -> Sample:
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
        self, time: Floats, event: Flags | None, counts: Floats | None, ordered: bool = False
    ) -> Sample:
        """Other rows, in this sample's unit."""
        return Sample(
            time, event, counts, time_unit=self.time_unit, magnitude=self.magnitude, ordered=ordered
        )

    def run(self, kernel: Kernel, scale: float | None = None) -> list[float]:
        if kernel.needs_order:
            return kernel.evaluate(self.sorted().view(scale))
        view = self.view(scale)
        if len(self.time) <= PIECE or not isinstance(kernel, StreamingKernel):
            return kernel.evaluate(view)
        pieces = self._in_pieces(lambda start: kernel.partial_sums(view, start, PIECE))
        return kernel.from_sums(view, np.array(_add_up(pieces)))

    def _in_pieces(self, function: Callable[[int], Sequence[float]]) -> list[Sequence[float]]:
        pieces: list[Sequence[float]] = []
        starts = range(0, len(self.time), PIECE)
        run_all(function, starts, self._threads, lambda _, piece: pieces.append(piece))
        return pieces


def _add_up(pieces: list[Sequence[float]]) -> list[float]:
    # fsum raises on overflow, which the caller wants to see as infinity.
    return [
        math.fsum(column) if sum(map(abs, column)) < 1e308 else sum(column)
        for column in zip(*pieces, strict=True)
    ]


def read_sample(
    time: Data,
    event: Data = None,
    weights: Data = None,
    nan_policy: NanPolicy = "raise",
    workers: Workers = 1,
) -> Sample:
    return check_sample(read_columns(time, event, weights), nan_policy, workers)


def check_sample(columns: Columns, nan_policy: NanPolicy = "raise", workers: Workers = 1) -> Sample:
    _check_shapes(columns)
    if one_of("nan_policy", nan_policy, ("raise", "omit")) == "omit":
        columns = _blank_missing(columns)
    time, event, counts, time_unit = columns
    flags = None if event is None else _read_flags(event)
    if counts is not None:
        _check_times(time)
        time, flags, counts = _drop_empty_rows(time, flags, counts)
    sample = Sample(time, flags, counts, time_unit=time_unit, workers=workers)
    if not (sample.least >= 0 and TOTAL_RANGE[0] < sample.total < TOTAL_RANGE[1]):
        _check_times(time)
        if sample.longest == 0:
            raise ValueError("time is 0 for every unit, so there is no scale to test against")
        exponent = math.frexp(sample.longest)[1] - 1
        rescaled = np.ldexp(time, -exponent)
        sample = Sample(rescaled, flags, counts, time_unit=time_unit, magnitude=2.0**exponent)
    if sample.n_events < 2:
        _refuse_too_few(sample)
    return sample


def _check_shapes(columns: Columns) -> None:
    time = columns.time
    for name, column in (("time", time), ("event", columns.event), ("weights", columns.counts)):
        if column is None:
            continue
        if column.ndim != 1:
            raise ValueError(
                f"{name} must be one-dimensional; got shape {column.shape} "
                "(agingfast.statistic takes one sample a row)"
            )
        if len(column) != len(time):
            raise ValueError(
                f"time and {name} must have the same length; got {len(time)} and {len(column)}"
            )
    if len(time) == 0:
        raise ValueError("time is empty; at least two failures are needed")


def _blank_missing(columns: Columns) -> Columns:
    """Give incomplete rows a count of 0, so that later errors keep their positions."""
    time, event, counts, time_unit = columns
    missing = np.isnan(time)
    for column in (event, counts):
        if column is not None and column.dtype.kind == "f":
            missing |= np.isnan(column)
    if not missing.any():
        return columns
    if missing.all():
        raise ValueError("every row has a missing time, event or weight, so none is left")
    return Columns(
        np.where(missing, 0.0, time),
        None if event is None else np.where(missing, 1, event),
        np.where(missing, 0.0, 1.0 if counts is None else counts),
        time_unit,
    )


def _refuse_first(
    name: str, values: np.ndarray[Any, Any], good: Flags, rule: str, advice: str = ""
) -> None:
    if good.all():
        return
    position = int(np.argmin(good))
    value = float(values[position])
    if math.isnan(value):
        raise DataError(name, position, "is missing (NaN)", _OMIT)
    raise DataError(name, position, f"is {value:g}, but {rule}", advice)


def _check_times(time: Floats) -> None:
    good = (time >= 0) & (time < math.inf)
    _refuse_first("time", time, good, "times must be finite and not negative")


def as_flags(event: np.ndarray[Any, Any]) -> Flags | None:
    """The flags as booleans, or None if any is neither 0 nor 1."""
    if event.dtype.kind == "b":
        return np.ascontiguousarray(event)
    flags: Flags = np.ascontiguousarray(event == 1)
    return flags if np.count_nonzero(flags) == np.count_nonzero(event) else None


def _read_flags(event: np.ndarray[Any, Any]) -> Flags:
    flags = as_flags(event)
    if flags is None:
        coded_as_in_r = np.all((event == 1) | (event == 2) | (event != event))
        _refuse_first(
            "event",
            event,
            (event == 0) | (event == 1),
            "flags must be 1 (failed) or 0 (censored)",
            "if 2 means failed and 1 censored, as in R, recode them: pass event == 2"
            if coded_as_in_r
            else "are time and event swapped?",
        )
    assert flags is not None
    return flags


def _drop_empty_rows(
    time: Floats, flags: Flags | None, counts: Floats
) -> tuple[Floats, Flags | None, Floats | None]:
    whole = (counts >= 0) & (counts <= 2**53) & (counts == np.floor(counts))
    _refuse_first("weights", counts, whole, "counts must be whole numbers and not negative")
    if not 0 < counts.sum() <= 2**53:
        raise ValueError(f"weights must add up to between 2 and 2**53; got {counts.sum():g}")
    if not counts.all():
        kept = counts > 0
        time, flags, counts = time[kept], None if flags is None else flags[kept], counts[kept]
    return time, flags, counts if counts.max() > 1 else None


def _refuse_too_few(sample: Sample) -> NoReturn:
    if not sample.censored:
        raise ValueError("time holds one unit; at least two failures are needed")
    raise ValueError(
        f"event marks {sample.n_events} of {sample.n} units as failed, and at least two failures "
        "are needed; is the flag reversed? 1 or True must mean failed, not censored"
    )
