"""A first look at the rows: each covariate's range or levels, and then a sample of them."""

from __future__ import annotations

import math
from functools import partial
from operator import add
from typing import Any, NamedTuple

import numpy as np

from .._data.checking.columns import Columns, covariate_argument
from .._data.sources.sources import Source
from .._kernels.design import summarise_numbers
from .._types import Floats
from ..exceptions import UntestableError

# The sample holds every failed row, and every censored one, up to about this many of each.
SAMPLED_ROWS = 1 << 15


class Numbers(NamedTuple):
    """A numeric covariate's sum over the units, and its range."""

    total: float
    least: float
    greatest: float

    def plus(self, other: Numbers) -> Numbers:
        least, greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        return Numbers(self.total + other.total, least, greatest)


class Levels(NamedTuple):
    """The numbers of censored units and of failures that have each label.

    The label None has neither.
    """

    units: dict[Any, Floats]
    are_declared: bool

    def plus(self, other: Levels) -> Levels:
        added = {label: self.units.get(label, 0) + more for label, more in other.units.items()}
        return Levels(self.units | added, self.are_declared)


class Survey(NamedTuple):
    """`rows` and `units` count those that were censored, and then those that failed."""

    columns: dict[str, Numbers | Levels]
    rows: Floats
    units: Floats

    def plus(self, other: Survey) -> Survey:
        columns: dict[str, Any] = self.columns.copy()
        for name, found in other.columns.items():
            if type(found) is not type(columns[name]):
                raise TypeError(
                    f"{covariate_argument(name)} holds labels in some rows, and only numbers in "
                    "others"
                )
            columns[name] = columns[name].plus(found)
        return Survey(columns, self.rows + other.rows, self.units + other.units)

    @property
    def is_sampled(self) -> bool:
        """Whether `sample_of` leaves out some rows."""
        return bool(self.rows.max() > SAMPLED_ROWS)


def survey_of(source: Source) -> Survey:
    survey = source.fold(_of_piece, Survey.plus)
    if survey is None:
        raise UntestableError("there are no units; at least two failures are needed")
    if survey.units[1] < 2:
        raise UntestableError(
            f"event marks {survey.units[1]:.0f} of {survey.units.sum():,.0f} units as failed, and "
            "at least two failures are needed"
        )
    return survey


def _of_piece(piece: Columns) -> Survey:
    failed, counts = piece.failed, piece.counts
    failed_rows = np.count_nonzero(failed)
    rows = np.array([len(failed) - failed_rows, failed_rows], np.float64)
    units = rows if counts is None else np.bincount(failed, counts, 2)
    numeric = [each.values for each in piece.covariates if each.levels is None]
    summaries = iter(summarise_numbers(numeric, counts).tolist() if numeric else ())
    columns: dict[str, Numbers | Levels] = {}
    for name, codes, labels, are_declared in piece.covariates:
        if labels is None:
            columns[name] = Numbers(*next(summaries))
            continue
        kinds = 2 * codes.astype(np.intp) + failed
        totals = np.bincount(kinds, counts, 2 * len(labels)).reshape(-1, 2)
        used = np.flatnonzero(totals.any(axis=1)).tolist()
        columns[name] = Levels({labels[at]: totals[at] for at in used}, are_declared)
    return Survey(columns, rows, np.asarray(units, np.float64))


def sample_of(source: Source, survey: Survey) -> list[Columns]:
    """Some rows of each piece, with counts that make them stand for all the rows."""
    gaps = np.where(survey.rows > SAMPLED_ROWS, survey.units / SAMPLED_ROWS, 0).tolist()
    return source.fold(partial(_sampled, gaps), add) or []


def _sampled(gaps: list[float], piece: Columns) -> list[Columns]:
    """`gaps` are the censored units for each that is drawn, and the failed ones. 0 takes all."""
    if not any(gaps):
        return [piece]
    failed, counts = piece.failed, piece.counts
    ends = None if counts is None else np.cumsum(counts)
    units = len(failed) if ends is None else ends[-1]
    # The seed differs between pieces, and not with the unit of time.
    rng = np.random.default_rng([len(failed), int(np.count_nonzero(failed))])
    chosen, weights = [], []
    for kind, gap in enumerate(gaps):
        if gap:
            count = math.ceil(units / gap)
            drawn = (np.arange(count) + rng.random(count)) * gap
            drawn = drawn[drawn < units]
            rows = drawn.astype(np.intp) if ends is None else ends.searchsorted(drawn, "right")
            rows = rows[failed[rows] == kind]
        else:
            rows = np.flatnonzero(failed == bool(kind))
        chosen.append(rows)
        weights.append(np.full(len(rows), gap or 1.0) if gap or counts is None else counts[rows])
    return [piece.rows(np.concatenate(chosen))._replace(counts=np.concatenate(weights))]
