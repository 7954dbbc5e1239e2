"""Many samples of one length, each along the last axis."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments import whole_number
from .._checking.columns import Columns
from .._checking.values import is_missing
from .._errors import reworded, warn
from .._types import Flags, Floats, Integers
from ..exceptions import DataError, UntestableError, UntestableWarning


def with_samples_last(columns: Columns, axis: int | None) -> Columns:
    """A column as long as one sample is shared by them all."""
    shape = columns.time.shape
    if axis is not None:
        axis = whole_number("axis", axis, -len(shape), len(shape) - 1)
    if len(shape) == 1:
        return columns

    def moved(name: str, column: Any) -> Any:
        if column.shape == shape:
            return column.ravel() if axis is None else np.moveaxis(column, axis, -1)
        if axis is not None and column.shape == (shape[axis],):
            return np.broadcast_to(column, np.moveaxis(columns.time, axis, -1).shape)
        raise DataError(
            f"{name} must have the shape of time, {shape}, or of one sample; got {column.shape}"
        )

    return columns.mapped(moved)


class Batch:
    """`columns` has a row for each of `count` samples, and `shape` says how they were laid out.

    Attributes
    ----------
    missing
        Which cells lack a value, if any do and `allows_missing`.
    """

    def __init__(self, columns: Columns, allows_missing: bool) -> None:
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

    def times_of(self, rows: Integers) -> Floats:
        """Of samples that have the same number of values."""
        time = self.columns.time if len(rows) == self.count else self.columns.time[rows]
        return time if self.missing is None else time[~self.missing[rows]].reshape(len(rows), -1)

    def as_strata(self, rows: Integers) -> Columns:
        """Some samples end to end, each labelled by its row, without their missing values."""
        some = self.columns if len(rows) == self.count else self.columns.rows(rows)
        codes = np.repeat(np.arange(len(rows), dtype=np.int64), self.length)
        flat = some.mapped(lambda _, x: x.ravel())._replace(
            strata=codes, labels=tuple(rows.tolist())
        )
        return flat if self.missing is None else flat.rows(~self.missing[rows].ravel())

    def name_of(self, row: int) -> str:
        return f"sample {', '.join(map(str, np.unravel_index(row, self.shape)))}"

    @contextmanager
    def naming(self, row: int) -> Iterator[None]:
        """Say in an error which sample it is about. An untestable one is reported later."""
        try:
            yield
        except UntestableError:
            raise
        except ValueError as error:
            raise reworded(error, f"in {self.name_of(row)}: {error}") from None

    def warn_of_untestable(self, reasons: dict[int, str]) -> None:
        if reasons:
            warn(
                f"{len(reasons):,} of {self.count:,} samples could not be tested, and are NaN; the "
                f"first is {self.name_of(min(reasons))}: {reasons[min(reasons)]}",
                UntestableWarning,
            )
