"""Rows as the kernels of the regressions take them, and passes over all of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._data.checking.columns import Columns
from .._data.rounding.grid import Grid
from .._data.rounding.unrounding import placed_in_cells
from .._data.sample import Sample
from .._data.sources.observations import Observations
from .._data.sources.pieces import kept_if_cheap
from .._data.sources.sources import Source
from .._types import Flags, Floats, Integers
from .._util.arrays import stacked_column
from .._util.workers import fold_in_order
from .coding import Term

Found = TypeVar("Found")
# Adds some rows to what was found in those before them, which is None at first.
Adding = Callable[[Found | None, "CodedRows"], Found]
# The pieces are split into at most _MOST_RUNS runs, which the threads share. Each run needs memory
# for its own sums.
_MOST_RUNS, _PIECES_IN_A_RUN = 16, 4


class Number(NamedTuple):
    """A numeric covariate as the caller gave it, and how to standardise it for its term."""

    values: Floats
    term: int
    centre: float = 0.0
    spread: float = 1.0


class CodedRows(NamedTuple):
    """Rows whose covariates are coded for the kernels. Each was in service from `entry` to `lower`.

    Attributes
    ----------
    levels
        For each categorical covariate, the term of each row's level; -1 if it has none.
    upper
        A failed row failed by then.
    seen, fading
        A censored row with a finite `upper` was watched through the share `seen` of the range up
        to it. It would have seen less had it failed in there, so its hazard h over the range counts
        as `seen` times exp(-`fading` h).
    precision
        The share of its information that a failure keeps when only its range is known.
    recorded_entry, recorded_exit
        On a grid, the ages before they were put in cells.
    """

    numbers: tuple[Number, ...]
    levels: tuple[np.ndarray[Any, Any], ...]
    failed: Flags
    lower: Floats
    entry: Floats | None
    stratum: Integers | None
    counts: Floats | None
    upper: Floats | None = None
    seen: Floats | None = None
    fading: Floats | None = None
    precision: Floats | None = None
    recorded_entry: Floats | None = None
    recorded_exit: Floats | None = None

    def arrays(self) -> list[np.ndarray[Any, Any]]:
        others: list[Any] = [each for each in self[2:] if each is not None]
        return [*(each.values for each in self.numbers), *self.levels, *others]

    def select(self, chosen: Any) -> CodedRows:
        numbers = tuple(each._replace(values=each.values[chosen]) for each in self.numbers)
        others = (None if each is None else each[chosen] for each in self[2:])
        return CodedRows._make([numbers, tuple(each[chosen] for each in self.levels), *others])

    def thinned(self, most: int, variances: Floats) -> CodedRows:
        """Return about `most` of the rows, with counts raised so that they stand for all.

        A row is the likelier to be kept, the more it weighs in coefficients of these variances.
        """
        counts = np.ones(len(self.lower)) if self.counts is None else self.counts
        if len(counts) <= most:
            return self._replace(counts=counts)
        leverage = np.zeros(len(counts))
        for values, term, centre, spread in self.numbers:
            leverage += variances[term] * ((values - centre) / spread) ** 2
        for levels in self.levels:
            leverage += np.append(variances, 0)[levels]
        sizes = counts * (leverage + leverage.mean())
        chances = np.minimum(sizes * (most / sizes.sum()), 1)
        kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
        return self.select(kept)._replace(counts=counts[kept] / chances[kept])

    def matrix(self, terms: int) -> Floats:
        """Each row's terms, standardised: shape (rows, terms)."""
        x = np.zeros((len(self.lower), terms + 1))
        for values, term, centre, spread in self.numbers:
            x[:, term] = (values - centre) / spread
        for levels in self.levels:
            x[np.arange(len(levels)), levels] = 1
        return x[:, :-1]

    @property
    def last_widths(self) -> Floats:
        """Return the width of the range within which each row leaves, or 0. `upper` must be set."""
        assert self.upper is not None
        return np.where(self.upper < np.inf, self.upper - self.lower, 0)

    def exits_within(self, hazard: Floats, share_if_failed: Floats) -> Floats:
        """The rows' expected ages of exit, from the hazard over those ranges."""
        share = share_if_failed
        if self.seen is not None and self.fading is not None:
            share = np.where(self.failed, share, self.seen * np.exp(-self.fading * hazard))
        exits: Floats = self.lower + share * self.last_widths
        return exits

    @property
    def strata(self) -> Integers:
        return np.zeros(len(self.lower), np.int64) if self.stratum is None else self.stratum

    @property
    def entries(self) -> Floats:
        return np.zeros(len(self.lower)) if self.entry is None else self.entry


def stacked_rows(parts: Sequence[CodedRows]) -> CodedRows:
    if len(parts) == 1:
        return parts[0]
    numbers, levels, *others = (list(each) for each in zip(*parts, strict=True))
    lengths = [len(part.lower) for part in parts]
    defaults = (name == "counts" for name in CodedRows._fields[2:])
    return CodedRows._make(
        [
            tuple(
                each[0]._replace(values=np.concatenate([part.values for part in each]))
                for each in zip(*numbers, strict=True)
            ),
            tuple(np.concatenate(each) for each in zip(*levels, strict=True)),
            *(stacked_column(x, lengths, y) for x, y in zip(others, defaults, strict=True)),
        ]
    )


class Coder:
    """Codes any piece as the whole sample's `data` say. It holds no rows, so tasks can carry it."""

    def __init__(self, terms: Sequence[Term], data: Observations) -> None:
        self._magnitude, grid = data.sample.magnitude, data.grid
        self._numbers = [(at, term) for at, term in enumerate(terms) if term.is_a_number]
        self._levels: dict[int, dict[Any, int]] = {}
        for at, term in enumerate(terms):
            if not term.is_a_number:
                self._levels.setdefault(term.column, {})[term.level] = at
        self._codes = {label: code for code, label in enumerate(data.sample.labels)}
        self._latest: tuple[Sequence[Any], Integers] = (), np.empty(0, np.int64)
        self._grid: Any = grid and (
            grid.resolution,
            grid.rounding,
            grid.exact_censoring,
            grid.strata_on_grid(),
        )

    def __call__(self, piece: Columns) -> CodedRows:
        numbers = tuple(
            Number(piece.covariates[term.column].values, at, term.centre, term.spread)
            for at, term in self._numbers
        )
        levels = []
        for column, terms in self._levels.items():
            _, codes, labels, _ = piece.covariates[column]
            levels.append(np.array([terms.get(x, -1) for x in labels or ()], np.int16).take(codes))
        time, entry, upper = (
            ages if ages is None or self._magnitude == 1 else ages / self._magnitude
            for ages in (piece.time, piece.entry, piece.upper)
        )
        assert time is not None
        if entry is not None and np.any(entry > time):
            entry = np.minimum(entry, time)
        rows = CodedRows(
            numbers, tuple(levels), piece.failed, time, entry, self._strata(piece), piece.counts
        )
        return self._in_cells(rows) if self._grid else rows._replace(upper=upper)

    def _strata(self, piece: Columns) -> Integers | None:
        if piece.strata is None:
            return None
        labels, codes = self._latest
        if piece.labels != labels:  # pieces mostly have the labels of the one before
            codes = np.array([self._codes.get(label, 0) for label in piece.labels], np.int64)
            self._latest = piece.labels, codes
        if piece.strata.dtype == np.int64 and np.array_equal(codes, np.arange(len(codes))):
            return np.ascontiguousarray(piece.strata)
        return codes.take(piece.strata)

    def _in_cells(self, rows: CodedRows) -> CodedRows:
        placed: dict[str, Any] = {"entry": rows.entry, "strata": rows.stratum}
        sample = Sample(rows.lower, rows.failed, rows.counts, **placed, magnitude=self._magnitude)
        grid = Grid(sample, *self._grid)
        entry, start, end, missed, failed, counts = placed_in_cells(grid)
        rounded = np.isnan(missed)
        missed = np.where(rounded, 0.5, missed / (end - start))
        return rows._replace(
            failed=failed,
            lower=start * grid.step,
            entry=None if rows.entry is None else np.minimum(entry, start) * grid.step,
            counts=counts,
            upper=end * grid.step,
            seen=1 - missed,
            # Units at a high rate are seldom censored late in a cell, which adds the twelfth.
            fading=np.maximum(missed / 2 + rounded / 12, 1e-6),
            recorded_entry=rows.entry,
            recorded_exit=rows.lower,
        )


class Passes:
    """Runs a function over the coded pieces. They are coded once, if that takes little memory."""

    def __init__(
        self,
        source: Source,
        code: Callable[[Columns], CodedRows],
        kept: list[CodedRows] | None = None,
    ) -> None:
        self._source, self._code, self._kept = source, code, kept

    @staticmethod
    def over(source: Source, code: Callable[[Columns], CodedRows]) -> Passes:
        kept = (
            kept_if_cheap(map(code, source.pieces()), CodedRows.arrays)
            if source.in_memory
            else None
        )
        return Passes(source, code, kept)

    def only(self, rows: CodedRows) -> Passes:
        """Over these rows in place of all."""
        return Passes(self._source, self._code, [rows])

    def changed(self, change: Callable[[CodedRows], CodedRows]) -> Passes:
        """Over what `change` makes of each piece."""
        kept = self._kept and kept_if_cheap(map(change, self._kept), CodedRows.arrays)
        return Passes(self._source, partial(_chained, self._code, change), kept)

    def total(
        self, add_rows: Adding[Found], add: Callable[[Found, Found], Found], sums: int = 0
    ) -> Found:
        """`add` puts two runs of pieces together. The threads change no digit.

        If what is found holds many `sums`, the runs are made long beside those.
        """
        if self._kept is None:
            found = self._source.fold(partial(_chained, self._code, partial(add_rows, None)), add)
        else:
            length = max(_PIECES_IN_A_RUN, -(-len(self._kept) // _MOST_RUNS))
            length = max(length, 4 * sums // max(len(self._kept[0].lower), 1))
            runs = [self._kept[at : at + length] for at in range(0, len(self._kept), length)]
            of_run = partial(_of_run, add_rows)
            workers = self._source.settings.workers
            found = fold_in_order(of_run, add, runs, workers) if runs[1:] else of_run(runs[0])
        assert found is not None
        return found


def add_each(first: tuple[Any, ...] | None, second: tuple[Any, ...]) -> tuple[Any, ...]:
    return second if first is None else tuple(x + y for x, y in zip(first, second, strict=True))


def _of_run(add_rows: Adding[Found], run: list[CodedRows]) -> Found:
    return reduce(add_rows, run[1:], add_rows(None, run[0]))


def _chained(first: Callable[[Any], Any], second: Callable[[Any], Found], piece: Any) -> Found:
    return second(first(piece))
