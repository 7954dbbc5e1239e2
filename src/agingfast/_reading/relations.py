"""What the values of two or three columns say about each other."""

from typing import NamedTuple

import numpy as np

from .._covariates.coding import ranks_of
from .._types import Flags, Floats
from .profile import ColumnProfile

# A pattern is taken for design if chance gives it less often than exp(-this).
_SURPRISE = 7


def _paired(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(first) & np.isfinite(second)
    return first[known], second[known]


def share_in_order(first: Floats, second: Floats) -> float:
    """Return the share of the rows with both values in which the first is at most the second."""
    first, second = _paired(first, second)
    wrong = np.count_nonzero(first > second)
    # One wrong row is a slip, however short the file.
    return 1.0 if wrong <= (len(first) > 2) else 1 - wrong / len(first)


def is_below_by_design(first: Floats, second: Floats) -> bool:
    """Whether the first is below the second in nearly every row, though their ranges overlap."""
    first, second = _paired(first, second)
    if len(first) < 5 or np.mean(first > second) > 0.01 or np.mean(first == second) > 0.1:
        return False
    chances = 1 - np.searchsorted(np.sort(second), first) / len(first)
    surprise = -np.log(np.maximum(chances, 1 / len(first)))[first <= second].sum()
    return bool(surprise > _SURPRISE * (1 + np.count_nonzero(first > second)))


def rank_correlation(first: Floats, second: Floats) -> float:
    first, second = _paired(first, second)
    return float(ranks_of(first)[0] @ ranks_of(second)[0]) if len(first) > 2 else 0.0


def is_a_function_of(first: Floats, second: Floats) -> bool:
    """Whether one only rises, or only falls, as the other rises, as a logarithm does."""
    first, second = _paired(first, second)
    steps = (
        np.diff(first[np.lexsort((first, second))]),
        np.diff(first[np.lexsort((-first, second))]),
    )
    return len(first) >= 8 and bool(np.all(steps[0] >= 0) or np.all(steps[1] <= 0))


def is_their_difference(span: Floats, start: Floats, end: Floats) -> bool:
    """Whether `span` is the end less the start, in whatever unit."""
    span, gap = _paired(span, end - start)
    if len(span) < 3 or not gap.max() > 0 or np.ptp(span) == 0:
        return False
    scaled = gap * span.sum() / gap.sum()
    misses = min(np.count_nonzero(np.abs(x - span) > 0.03 * span.mean()) for x in (scaled, gap))
    return bool(misses <= max(1, len(span) / 10))


def label_at_the_end(column: ColumnProfile, time: Floats) -> str | None:
    """Find a label whose rows nearly all share the greatest time, as survivors do."""
    if not 2 <= len(column.levels) + ("" in column.labels) <= 8 or not column.levels:
        return None
    at_end, labels = time == np.nanmax(time, initial=0), np.array(column.labels)
    found = set(labels[at_end].tolist())
    if np.count_nonzero(at_end) < 3 or len(found) != 1:
        return None
    return found.pop() if np.mean(at_end[labels == labels[at_end][0]]) >= 0.8 else None


def tables_start(time: Floats) -> Flags:
    """The first row of each table, where several are stacked."""
    return np.append(True, np.diff(time) < 0)


class AtRisk(NamedTuple):
    """A life table's column of units at risk, read as those at the start of each row.

    `lost` left without failing. `exact_share` of the rows need no more than the table lists.
    """

    lost: Floats
    exact_share: float


def units_at_risk(time: Floats, listed: Floats, failed: Floats, censored: Floats | None) -> AtRisk:
    """`listed` may count units before each row's failures, or after them; the better fit wins."""
    known = np.zeros(len(time)) if censored is None else censored
    is_last, found = np.append(tables_start(time)[1:], True), []
    for at_start in (listed, listed + failed + known, listed + failed):
        lost = at_start - failed - np.where(is_last, 0, np.roll(at_start, -1))
        exact = np.mean((lost == known)[~is_last]) if not is_last.all() else 0.0
        found.append(AtRisk(lost, float(exact) if np.all(lost >= 0) else -1.0))
    return max(found, key=lambda each: each.exact_share)
