"""Decides which columns of numbers stand for the covariates, and which rows tell nothing."""

from typing import Any, NamedTuple

import numpy as np

from .._checking.columns import Columns, Covariate, covariate_argument
from .._checking.covariates import check_number_of_covariates
from .._checking.labels import in_order
from .._errors import warn
from .._types import Flags, Floats
from ..exceptions import CovariateWarning, UntestableError
from .survey import Levels, Numbers, Survey

# A covariate with so many values that sorts the rows as their times do is a function of those.
# With fewer, it must be a straight line in the time or in its logarithm.
_CONVINCING_VALUES, _SAME_ORDER, _VALUES_FOR_A_LINE = 20, 0.9999, 5
_COMPARED_ROWS = 2000


class Term(NamedTuple):
    """One coefficient's column: a number, or whether a label is `level`. It is then standardised.

    `centre` is its mean over the units, so that a typical unit has 0 in every term.
    """

    name: str
    column: int
    level: Any
    centre: float
    spread: float

    def values_in(self, piece: Columns) -> Any:
        covariate = piece.covariates[self.column]
        return covariate.values if covariate.levels is None else _is_in(covariate, [self.level])


class Filter(NamedTuple):
    """Keeps the rows that have one of these values, for each of these columns."""

    allowed: dict[int, list[Any]]

    def keep(self, piece: Columns) -> Columns:
        tests = [_is_in(piece.covariates[column], each) for column, each in self.allowed.items()]
        return piece.rows(np.all(tests, axis=0)) if tests else piece


def _is_in(covariate: Covariate, wanted: list[Any]) -> Flags:
    if covariate.levels is None:
        return np.isin(covariate.values, wanted)
    chosen = np.array([level in wanted for level in covariate.levels], bool)
    return chosen[covariate.values.astype(np.intp)]


def choose_terms(survey: Survey) -> tuple[list[Term], Filter]:
    """Units whose level has no failure would get a rate of 0, and so are left out."""
    units, failures = survey.units_and_failures
    if failures < 2:
        raise UntestableError(
            f"event marks {failures:.0f} of {units:,.0f} units as failed, and at least two "
            "failures are needed"
        )
    sample, terms, allowed = survey.sampled_rows(), [], {}
    for column, (name, found) in enumerate(zip(survey.names, survey.columns[1:], strict=True)):
        if isinstance(found, Levels):
            present = {
                x: each for x, each in zip(found.labels, found.totals.T, strict=True) if each[0]
            }
            kept = in_order([label for label, each in present.items() if each[1]])
            barren = len(kept) < len(present)
            total = sum(present[label][0] for label in kept)
            terms += [Term(f"{name}={x}", column, x, present[x][0] / total, 1.0) for x in kept[1:]]
        else:
            _refuse_a_function_of_time(name, sample.covariates[column].values, sample)
            kept = [found.least_failed]
            barren = _fails_only_at_one_end(found)
            if found.least < found.greatest and not barren:
                spread = found.greatest / 4 - found.least / 4
                terms.append(Term(name, column, None, found.total / units, spread))
        if barren:
            allowed[column] = kept
            _question_the_outcome(name, kept, Filter({column: kept}).keep(sample))
        elif not (terms and terms[-1].column == column):
            warn(f"{covariate_argument(name)} is constant, and is left out", CovariateWarning)
    check_number_of_covariates(len(terms))
    return terms, Filter(allowed)


def _fails_only_at_one_end(found: Numbers) -> bool:
    at_an_end = found.least_failed in (found.least, found.greatest)
    return (
        found.least < found.greatest and found.least_failed == found.greatest_failed and at_an_end
    )


def _question_the_outcome(name: str, kept: list[Any], rest: Columns) -> None:
    argument, all_failed = covariate_argument(name), rest.event is not None and rest.event.all()
    if all_failed and len(kept) == 1:
        raise UntestableError(
            f"{argument} tells exactly which units failed, so it is the outcome itself and not "
            "something known beforehand; leave it out"
        )
    doubt = "; all the others failed, so if it records the outcome, leave it out" * bool(all_failed)
    warn(
        f"only units with {argument} in {kept!r:.80} failed, so the rest tell nothing of aging, "
        f"and are left out{doubt}",
        CovariateWarning,
    )


def _refuse_a_function_of_time(name: str, values: Floats, sample: Columns) -> None:
    rows = slice(None, None, 1 + len(values) // _COMPARED_ROWS)
    exits = sample.time[rows]
    if sample.upper is not None:
        exits = np.where(np.isfinite(sample.upper[rows]), sample.upper[rows], exits)
    ranks, distinct = ranks_of(values[rows])
    for ages in [exits] if sample.entry is None else [exits, exits - sample.entry[rows]]:
        same_order = abs(ranks @ ranks_of(ages)[0]) > _SAME_ORDER
        if same_order and (
            distinct >= _CONVINCING_VALUES
            or (distinct >= _VALUES_FOR_A_LINE and _is_a_line(values[rows], ages))
        ):
            raise UntestableError(
                f"{covariate_argument(name)} rises or falls with time itself, so it is the outcome "
                "or cannot be told from age; leave it out"
            )


def _is_a_line(values: Floats, ages: Floats) -> bool:
    scaled = np.maximum(ages / ages.max(), 1e-300)
    correlations = np.corrcoef([values / np.abs(values).max(), scaled, np.log(scaled)])[0, 1:]
    return bool(np.abs(correlations).max() > 1 - 1e-9)


def ranks_of(values: Floats) -> tuple[Floats, int]:
    """Centred and of length 1; and the number of different values."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[place] - len(values) / 2
    return ranks / max(float(np.linalg.norm(ranks)), 1e-300), len(counts)
