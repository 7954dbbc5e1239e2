"""Rows as the kernels of the regression take them, and passes over all of them."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import add
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._checking.columns import Columns
from .._data.sample import Sample
from .._rounding.grid import Grid
from .._rounding.unrounding import placed_in_cells
from .._sources.observations import Observations
from .._sources.sources import Source
from .._types import Flags, Floats, Integers
from .._workers import fold_in_order
from ..exceptions import UntestableError
from .coding import Term

Found = TypeVar("Found")

# Coded rows are kept between passes while they take no more than this.
KEPT_BYTES = 1 << 27


class CodedRows(NamedTuple):
    """Each was in service from `entry` to `lower`. `x` has a row for each term.

    With `upper`, a failed row failed by then. A censored one with a finite `upper` was watched
    through the share `seen` of the range up to it. It would have seen less had it failed in
    there, so its hazard h over the range counts as `seen` times exp(-`fading` h).
    """

    x: Floats
    stratum: Integers | None
    counts: Floats | None
    failed: Flags
    entry: Floats | None
    lower: Floats
    upper: Floats | None = None
    seen: Floats | None = None
    fading: Floats | None = None


class Coder:
    """Codes any piece as the whole sample's `data` say. It holds no rows, so tasks can carry it."""

    def __init__(self, terms: Sequence[Term], data: Observations) -> None:
        self.terms, self._magnitude, grid = terms, data.sample.magnitude, data.grid
        self._codes = {label: code for code, label in enumerate(data.sample.labels)}
        self._grid: Any = grid and (
            grid.resolution,
            grid.rounding,
            grid.exact_censoring,
            grid.strata_on_grid(),
        )

    def __call__(self, piece: Columns) -> CodedRows:
        x = np.empty((len(self.terms), len(piece.time)))
        for row, term in zip(x, self.terms, strict=True):
            np.subtract(term.values_in(piece), term.centre, out=row)
            row *= 1 / term.spread
        stratum = None
        if piece.strata is not None:
            codes = np.array([self._codes.get(label, 0) for label in piece.labels], np.int64)
            stratum = codes[piece.strata.astype(np.intp)]
        time, entry, upper = (
            ages if ages is None or self._magnitude == 1 else ages / self._magnitude
            for ages in (piece.time, piece.entry, piece.upper)
        )
        assert time is not None
        failed = np.ones(len(time), bool) if piece.event is None else piece.event
        entry = None if entry is None else np.minimum(entry, time)
        if self._grid is None:
            return CodedRows(x, stratum, piece.counts, failed, entry, time, upper)
        sample = Sample(
            time, failed, piece.counts, entry=entry, strata=stratum, magnitude=self._magnitude
        )
        return _in_cells(x, Grid(sample, *self._grid))


def _in_cells(x: Floats, grid: Grid) -> CodedRows:
    entry, start, end, missed, failed, counts = placed_in_cells(grid)
    rounded = np.isnan(missed)
    missed = np.where(rounded, 0.5, missed / (end - start))
    # Units at a high rate are seldom censored late in a cell, which adds the twelfth.
    fading = np.maximum(missed / 2 + rounded / 12, 1e-6)
    entry, start, end = (ages * grid.step for ages in (np.minimum(entry, start), start, end))
    return CodedRows(x, grid.sample.strata, counts, failed, entry, start, end, 1 - missed, fading)


class Passes:
    """Runs a function over all the coded rows, and adds up the tuples of sums that it gives."""

    def __init__(self, source: Source, coder: Coder, rows: int) -> None:
        self._source, self._coder, self._kept = source, coder, None
        if rows * 8 * (len(coder.terms) + 6) <= KEPT_BYTES:
            self._kept = source.fold(partial(_as_list, coder), add)

    def total(self, find: Callable[[CodedRows], tuple[Any, ...]]) -> tuple[Any, ...]:
        if self._kept is None:
            found = self._source.fold(partial(_of_coded, find, self._coder), _add_each)
        else:
            found = fold_in_order(find, _add_each, self._kept, self._source.settings.workers)
        if found is None:
            raise UntestableError("there are no units; at least two failures are needed")
        return found


def _as_list(coder: Coder, piece: Columns) -> list[CodedRows]:
    return [coder(piece)]


def _of_coded(find: Callable[[CodedRows], Found], coder: Coder, piece: Columns) -> Found:
    return find(coder(piece))


def _add_each(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(add, first, second))
