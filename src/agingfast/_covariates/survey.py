"""The first pass: each covariate's range or levels, and a random sample of the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checking.columns import Columns, Covariate, covariate_argument
from .._checking.covariates import check_number_of_covariates
from .._types import Floats, Value

# The sample holds every failed row, and every censored one, up to this many of each.
SAMPLED_ROWS = 1 << 15
# The rows of `Survey.sample`. The covariates follow.
_PRIORITY, _TIME, _EVENT, _COUNT, _ENTRY, _UPPER, _STRATUM = range(7)


class Numbers(NamedTuple):
    """Of a numeric covariate: its sum over the units, and its range in all rows and failed ones."""

    total: float
    least: float
    greatest: float
    least_failed: float
    greatest_failed: float

    def plus(self, other: Numbers) -> Numbers:
        low, high = np.minimum(self[1::2], other[1::2]), np.maximum(self[2::2], other[2::2])
        return Numbers(self.total + other.total, low[0], high[0], low[1], high[1])


class Levels(NamedTuple):
    """Of labels: in the order first seen, with the units and the failures that have each."""

    labels: tuple[Any, ...]
    totals: Floats

    def plus(self, other: Levels) -> tuple[Levels, np.ndarray]:
        """Both together, and the new place of each of the other's labels."""
        known = {label: place for place, label in enumerate(self.labels)}
        places = np.array([known.setdefault(label, len(known)) for label in other.labels], np.intp)
        totals = np.pad(self.totals, ((0, 0), (0, len(known) - len(self.labels))))
        totals[:, places] += other.totals
        return Levels(tuple(known), totals), places


class Survey(NamedTuple):
    """`columns` has the strata first, and then the covariates in the order of `names`."""

    names: tuple[str, ...]
    columns: tuple[Numbers | Levels, ...]
    rows: int
    sample: Floats
    # An empty piece, which shows which columns there are.
    layout: Columns

    @property
    def units_and_failures(self) -> tuple[float, float]:
        strata = self.columns[0]
        assert isinstance(strata, Levels)
        return float(strata.totals[0].sum()), float(strata.totals[1].sum())

    def plus(self, other: Survey) -> Survey:
        columns: list[Numbers | Levels] = []
        both_kept = _sampled(
            np.append(self.sample[_PRIORITY], other.sample[_PRIORITY]),
            np.append(self.sample[_EVENT], other.sample[_EVENT]) == 1,
        )
        own, added = np.split(both_kept, [both_kept.searchsorted(self.sample.shape[1])])
        merged = np.empty((len(self.sample), len(both_kept)))
        for row, old, new in zip(merged, self.sample, other.sample, strict=True):
            old.take(own, out=row[: len(own)], mode="clip")
            new.take(added - len(old), out=row[len(own) :], mode="clip")
        sample = merged[:, len(own) :]
        for at, (mine, theirs) in enumerate(zip(self.columns, other.columns, strict=True)):
            if isinstance(mine, Numbers) and isinstance(theirs, Numbers):
                columns.append(mine.plus(theirs))
            elif isinstance(mine, Levels) and isinstance(theirs, Levels):
                both, places = mine.plus(theirs)
                sample[_STRATUM + at] = places[sample[_STRATUM + at].astype(np.intp)]
                columns.append(_checked(both, self.names[at - 1]) if at else both)
            else:
                argument = covariate_argument(self.names[at - 1])
                raise TypeError(f"{argument} holds labels in some rows, and only numbers in others")
        return self._replace(columns=tuple(columns), rows=self.rows + other.rows, sample=merged)

    def sampled_rows(self) -> Columns:
        """With counts that make them stand for all the rows."""
        sample = self.sample.copy()
        for kind in (0, 1):
            chosen = np.flatnonzero(sample[_EVENT] == kind)
            if len(chosen) > SAMPLED_ROWS:
                # Priority sampling: a row whose count is below the bar stands for the bar.
                last = chosen[sample[_PRIORITY, chosen].argmin()]
                sample[_COUNT, chosen] = np.maximum(sample[_COUNT, chosen], sample[_PRIORITY, last])
        levels = [each.labels if isinstance(each, Levels) else None for each in self.columns]
        covariates = tuple(map(Covariate, self.names, sample[_STRATUM + 1 :], levels[1:]))
        rows = Columns(sample[_TIME], sample[_EVENT] == 1, sample[_COUNT], None, None, None)
        given = {"entry": _ENTRY, "upper": _UPPER, "strata": _STRATUM}
        more: dict[str, Any] = {
            name: sample[at] for name, at in given.items() if getattr(self.layout, name) is not None
        }
        return rows._replace(**more, labels=levels[0] or (), covariates=covariates)


def survey_of(piece: Columns) -> Survey:
    rows = len(piece.time)
    failed = np.ones(rows, bool) if piece.event is None else piece.event
    counts = np.ones(rows) if piece.counts is None else piece.counts
    failed_rows = np.flatnonzero(failed)

    def levels(codes: Value, labels: Sequence[Any]) -> Levels:
        places = codes.astype(np.intp)
        totals = [np.bincount(places, each, len(labels)) for each in (counts, counts * failed)]
        return Levels(tuple(labels), np.array(totals))

    def numbers(values: Floats) -> Numbers:
        values = np.ascontiguousarray(values)
        among = values.take(failed_rows)
        ranges = values.min(), values.max(), among.min(initial=np.inf), among.max(initial=-np.inf)
        return Numbers(*map(float, (np.einsum("i,i", values, counts), *ranges)))

    columns: list[Numbers | Levels] = [
        Levels((None,), np.array([[counts.sum()], [counts[failed_rows].sum()]]))
        if piece.strata is None
        else levels(piece.strata, piece.labels)
    ]
    columns += [
        numbers(values) if labels is None else _checked(levels(values, labels), name)
        for name, values, labels in piece.covariates
    ]
    # The seed differs between pieces, and not with the unit of time.
    seed = [rows, len(failed_rows), int(piece.time.argmax()), int(piece.time.argmin())]
    priority = counts / (1 - np.random.default_rng(seed).random(rows))
    chosen = _sampled(priority, failed)
    arrays: list[Value] = [priority, piece.time, failed, counts, piece.entry, piece.upper]
    arrays += [piece.strata, *(each.values for each in piece.covariates)]
    sample = np.empty((len(arrays), len(chosen)))
    for row, array in zip(sample, arrays, strict=True):
        row[:] = 0 if array is None else array.take(chosen)
    names = tuple(each.name for each in piece.covariates)
    return Survey(names, tuple(columns), rows, sample, piece.rows(np.arange(0)))


def _checked(levels: Levels, name: str) -> Levels:
    check_number_of_covariates(
        int(np.count_nonzero(levels.totals[0])) - 1, covariate_argument(name)
    )
    return levels


def _sampled(priority: Floats, failed: np.ndarray) -> np.ndarray:
    """The positions of the failed rows of highest priority, and of the censored ones."""
    kept = np.ones(len(priority), bool)
    for kind in (failed, ~failed):
        among = priority.compress(kind)
        if len(among) > SAMPLED_ROWS + 1:
            among.partition(-SAMPLED_ROWS - 1)
            kept &= ~kind | (priority >= among[-SAMPLED_ROWS - 1])
    return np.flatnonzero(kept)
