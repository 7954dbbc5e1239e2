"""Decides which coefficients stand for the covariates, and refuses those that are outcomes."""

from typing import Any, NamedTuple

import numpy as np

from .._data.checking.columns import Columns, covariate_argument
from .._data.checking.covariates import check_number_of_covariates
from .._data.checking.labels import in_order
from .._types import Floats
from .._util.errors import warn
from ..exceptions import CovariateWarning, UntestableError
from .survey import Levels, Survey

# A covariate is taken for a function of the time if it has at least _CONVINCING_VALUES values, and
# their ranks are correlated with those of the times by _SAME_ORDER.
_CONVINCING_VALUES, _SAME_ORDER = 20, 0.9999
# With fewer values, down to this many, it must be a straight line in the time or its logarithm.
_VALUES_FOR_A_LINE = 5
_COMPARED_ROWS = 2000
# A column of labels is probably misread numbers if this many of its labels are numbers, and the
# other labels are rare.
_MANY_NUMERIC_LABELS, _RARE_SHARE = 5, 0.2


class Term(NamedTuple):
    """What one coefficient multiplies: a number, or whether a label is `level`.

    Attributes
    ----------
    column
        The covariate's place.
    centre, spread
        The fits take (number - centre) / spread. Both come from the failures, so that a stray
        value in a censored row does no harm.
    total
        The sum of that over the rows' units.
    """

    name: str
    column: int
    level: Any
    centre: float
    spread: float
    total: float

    @property
    def is_a_number(self) -> bool:
        return self.level is None


def choose_terms(survey: Survey, sample: list[Columns]) -> list[Term]:
    """A constant gets none. A categorical gets one for each level but the first."""
    terms: list[Term] = []
    failed = np.concatenate([piece.failed for piece in sample])
    compared = slice(None, None, 1 + len(failed) // _COMPARED_ROWS)
    ages = _ages_in(sample, compared)
    for column, (name, found) in enumerate(survey.columns.items()):
        if isinstance(found, Levels):
            others = in_order(list(found.units))[1:]
            terms += [Term(f"{name}={x}", column, x, 0, 1, found.units[x].sum()) for x in others]
        elif found.least < found.greatest:
            values = np.concatenate([piece.covariates[column].values for piece in sample])
            _refuse_a_function_of_time(name, values[compared], ages)
            values = values[failed][:: 1 + np.count_nonzero(failed) // _COMPARED_ROWS]
            centre = float(values.mean())
            spread = float(np.abs(values - centre).mean())
            if values.min() == values.max() or not spread:
                spread = found.greatest / 4 - found.least / 4
            total = (found.total - centre * survey.units.sum()) / spread
            terms.append(Term(name, column, None, centre, spread, total))
    check_number_of_covariates(len(terms))
    return terms


def check_labels(survey: Survey) -> None:
    """Warns of numbers that a slip has turned into labels, and refuses too many labels."""
    for name, found in survey.columns.items():
        if not isinstance(found, Levels):
            continue
        argument, doubt = covariate_argument(name), _doubt_about_labels(found, survey.units.sum())
        check_number_of_covariates(len(found.units) - 1, argument + f" ({doubt})" * bool(doubt))
        if doubt:
            warn(
                f"{argument} is taken as {len(found.units)} labels, since {doubt}; if it is a "
                "quantity, convert it to numbers, with NaN for what is missing",
                CovariateWarning,
            )


def _doubt_about_labels(found: Levels, units: float) -> str:
    if found.are_declared:
        return ""
    odd = [label for label in found.units if not _is_a_number(label)]
    if len(found.units) - len(odd) < max(_MANY_NUMERIC_LABELS, 2 * len(odd)) or not odd:
        return ""
    is_rare = sum(found.units[label].sum() for label in odd) < _RARE_SHARE * units
    return f"it holds {odd[0]!r:.40} among numbers" * bool(is_rare)


def _is_a_number(label: Any) -> bool:
    try:
        return bool(np.isfinite(float(label)))
    except (ValueError, TypeError):
        return False


def _ages_in(sample: list[Columns], rows: slice) -> list[tuple[Floats, Floats]]:
    """The ages at exit, and any times under watch, each with their ranks."""
    exits, entries = [], []
    for time, _, _, entry, *_, upper, _ in sample:
        exits.append(time if upper is None else np.where(np.isfinite(upper), upper, time))
        entries.append(np.zeros(len(time)) if entry is None else entry)
    last, first = (np.concatenate(each)[rows] for each in (exits, entries))
    return [(ages, ranks_of(ages)[0]) for ages in ([last, last - first] if first.any() else [last])]


def _refuse_a_function_of_time(
    name: str, values: Floats, ages: list[tuple[Floats, Floats]]
) -> None:
    ranks, distinct = ranks_of(values)
    for each, age_ranks in ages:
        if abs(ranks @ age_ranks) > _SAME_ORDER and (
            distinct >= _CONVINCING_VALUES
            or (distinct >= _VALUES_FOR_A_LINE and _is_a_line(values, each))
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
