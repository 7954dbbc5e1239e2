"""The bias that fitting coefficients gives a score for aging, to the order of one over root D.

docs/methods.md has the formulas. They are integrals over each row's time at risk.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._kernels.bounds import TIE_FACTOR
from .._types import Floats, Integers

# If at least this share of the late entries come just as another row is censored, they are
# taken to continue those rows' units.
_CONTINUING_SHARE = 0.9


class Histories(NamedTuple):
    """For each row: its count, its terms less their means in its stratum, and its fitted hazard.

    `earlier` holds, for the rows of the same unit before it, their hazard and that times each term.
    """

    counts: Floats
    x: Floats
    hazard: Floats
    earlier: Floats
    are_linked: bool


def histories_of(
    counts: Floats,
    x: Floats,
    hazard: Floats,
    stratum: Integers,
    entry: Floats,
    exit: Floats,
    failed: np.ndarray,
) -> Histories:
    own = np.vstack([hazard, x * hazard])
    before = _rows_before(stratum, entry, exit, failed, hazard / np.maximum(exit - entry, 1e-300))
    linked, total = bool(np.any(before >= 0)), own.copy()
    while np.any(later := before >= 0):  # each round doubles how far back the sums reach
        total[:, later] += total[:, before[later]]
        before = np.where(later, before[before], -1)
    return Histories(counts, x, hazard, total - own, linked)


def _rows_before(
    stratum: Integers, entry: Floats, exit: Floats, failed: np.ndarray, rate: Floats
) -> Integers:
    """The row that each continues, or -1. Where several could, those of like rate are paired."""
    before, watched = np.full(len(entry), -1), exit > entry * TIE_FACTOR
    late, ended = np.flatnonzero(watched & (entry > 0)), np.flatnonzero(watched & ~failed)
    if len(late) == 0 or len(ended) < _CONTINUING_SHARE * len(late):
        return before
    place = np.unique(np.append(entry[late], exit[ended]), return_inverse=True)[1]
    meeting = stratum[np.append(late, ended)] * len(place) + place
    starts, ends = meeting[: len(late)], meeting[len(late) :]
    by_start, by_end = np.lexsort((rate[late], starts)), np.lexsort((rate[ended], ends))
    starts, ends = starts[by_start], ends[by_end]
    partner = np.searchsorted(ends, starts) + np.arange(len(late)) - np.searchsorted(starts, starts)
    met = partner < np.searchsorted(ends, starts, "right")
    if met.mean() >= _CONTINUING_SHARE:
        before[late[by_start[met]]] = ended[by_end[partner[met]]]
    return before


@cache
def nodes(count: int) -> tuple[Floats, Floats]:
    """Shares of a row's hazard, and their weights. They crowd at its start, as the weights vary."""
    roots, weights = np.polynomial.legendre.leggauss(count)
    roots = (roots + 1) / 2
    return roots**2, weights * roots


def leverages(rows: Histories, covariance: Floats, shares: Floats) -> Floats:
    """The factor of a weight in the bias, at each share of each row's hazard.

    A unit that is still at risk has pulled its own fitted rate down, by its leverage times its
    hazard so far. Half of the leverage comes back from the curvature of the exponential.
    """
    pull = covariance @ rows.x
    own, earlier = np.sum(pull * rows.x, axis=0), np.sum(pull * rows.earlier[1:], axis=0)
    factors: Floats = earlier[:, None] + own[:, None] * (np.outer(rows.hazard, shares) - 0.5)
    # The fit has drawn a row's hazard towards its flag, which hides that much of the effect.
    factors *= 1 + 2 * np.minimum(own * rows.hazard + earlier, 1)[:, None]
    return factors
