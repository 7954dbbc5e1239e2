"""Replaces a histogram's wide bins by a few ages with the same count, mean and variance."""

import numpy as np

from .._types import Floats, Value
from .histogram import COUNT, HIGH, LOW, Histogram


def with_exact_oldest(failed: Histogram, oldest: Histogram) -> Histogram:
    """The bins with the exact ages of the oldest failures in place of those that held them."""
    if not (failed.shift and len(oldest.bins)):
        return failed
    return failed._replace(bins=np.vstack([_younger_part(failed.bins, oldest.bins), oldest.bins]))


def points_in(bins: Floats, largest: Value) -> tuple[Floats, Floats, Floats]:
    """For wide bins: the ages of the points, their counts, and the range of ages that each covers.

    A bin gets two points, or if its ages are spread smoothly, enough that none has over `largest`.
    """
    low, high, count, mean, squares = bins.T
    width = (high.copy().view(np.int64) - low.copy().view(np.int64)).astype(np.float64)
    # From here on, each bin runs from 0 to 1.
    mean, variance = np.clip(mean / width, 1e-300, 1 - 1e-16), squares / count / width**2
    pieces = np.ceil(count / np.maximum(largest, 1))
    smooth = (pieces > 2) & (np.abs(mean - 0.5) < 1 / 6) & (np.abs(variance - 0.075) < 0.025)
    pairs, evens = np.flatnonzero(~smooth), np.flatnonzero(smooth)
    found = (
        _two_points(count[pairs], mean[pairs], variance[pairs]),
        _many_points(count[evens], mean[evens], variance[evens], pieces[evens]),
    )
    owner = np.append(pairs[found[0][0]], evens[found[1][0]])
    place, counts = (np.append(found[0][column], found[1][column]) for column in (1, 2))
    spans = (high - low)[owner]
    return low[owner] + place * spans, counts, spans * counts / count[owner]


def _younger_part(bins: Floats, oldest: Floats) -> Floats:
    """The bins without the exact ages in `oldest`, which may take a part of the last one."""
    bins = bins[: np.searchsorted(bins[:, LOW], oldest[0, LOW])].copy()
    if len(bins) == 0 or bins[-1, HIGH] < oldest[0, LOW]:
        return bins
    low, high, count, mean, squares = bins[-1]
    taken = oldest[oldest[:, LOW] <= high]
    gaps = (taken[:, LOW].copy().view(np.int64) - low.view(np.int64)) - mean
    left = count - taken[:, COUNT].sum()
    moved = -(taken[:, COUNT] @ gaps) / left
    squares = max(squares - taken[:, COUNT] @ gaps**2 - left * moved**2, 0)
    several = left > 1 and mean + moved > 0.5
    bins[-1] = (
        (low, taken[0, LOW], left, mean + moved, squares) if several else (low, low, left, 0, 0)
    )
    return bins


def _two_points(count: Floats, mean: Floats, variance: Floats) -> tuple[Value, Floats, Floats]:
    """The bin of each point, its place in it, and its count."""
    # Half of the units go to each, unless that would put one well outside the bin.
    least, most = variance / (variance + mean**2), (1 - mean) ** 2 / (variance + (1 - mean) ** 2)
    lower = np.clip(np.rint(count * np.minimum(np.maximum(0.5, least), most)), 1, count - 1)
    odds, sd = np.sqrt(lower / (count - lower)), np.sqrt(variance)
    places = np.append(mean - sd / odds, mean + sd * odds)
    return np.tile(np.arange(len(count)), 2), places, np.append(lower, count - lower)


def _many_points(
    count: Floats, mean: Floats, variance: Floats, pieces: Floats
) -> tuple[Value, Floats, Floats]:
    """The same at the quantiles of a sloping density."""
    sizes = pieces.astype(np.intp)
    owner, starts = np.repeat(np.arange(len(count)), sizes), np.cumsum(sizes) - sizes
    if len(owner) == 0:
        return owner, count, count
    index, units = np.arange(len(owner)) - starts[owner], count[owner]
    before, after = (np.rint(units * (step / pieces[owner])) for step in (index, index + 1))
    counts, level, slope = after - before, (before + after) / (2 * units), 12 * (mean[owner] - 0.5)
    place = 2 * level / (1 - slope / 2 + np.sqrt((1 - slope / 2) ** 2 + 2 * slope * level))
    place -= (np.add.reduceat(place * counts, starts) / count)[owner]
    stretch = np.sqrt(variance * count / np.add.reduceat(place**2 * counts, starts))
    room = np.minimum(-mean / place[starts], (1 - mean) / place[starts + sizes - 1])
    stretch = np.minimum(stretch, room)
    return owner, mean[owner] + stretch[owner] * place, counts
