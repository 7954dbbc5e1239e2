"""Histograms of ages that halve their resolution as they fill, and points to stand for them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._kernels.histogram import Binner, merge_bins
from .._types import Flags, Floats, Value

# The columns of `Histogram.bins`; histogram.pyx defines them.
LOW, HIGH, COUNT, MEAN, SQUARES = range(5)
_FIRST_CAPACITY = 256
# No point stands for more than about this share of the units, where a bin can be split.
_LARGEST_POINT = 1 / 4096
_FINE_LAST_BINS, _POINTS_IN_A_LAST_BIN = 4, 512


class Histogram(NamedTuple):
    """Bins in order of age. With a `shift` of 0, each holds one exact age."""

    bins: Floats = np.empty((0, 5))
    shift: int = 0

    @property
    def units(self) -> int:
        return int(self.bins[:, COUNT].sum())

    @property
    def largest_share(self) -> float:
        """Of the units, in one bin that holds different ages."""
        counts = self.bins[self.bins[:, LOW] < self.bins[:, HIGH], COUNT]
        return float(counts.max()) / self.units if len(counts) else 0.0

    def plus(self, other: "Histogram", most: int) -> "Histogram":
        """Both together, in at most so many bins. `other` need not be in order."""
        if len(other.bins) == 0:
            return self
        bins = np.concatenate([self.bins, other.bins])
        bins = bins.take(np.argsort(bins[:, LOW].copy()), axis=0)
        kept, shift = merge_bins(bins, max(self.shift, other.shift), most)
        return Histogram(bins[:kept].copy(), shift)

    def oldest_with(self, other: "Histogram", most: int) -> "Histogram":
        """The greatest of the exact ages in both."""
        return Histogram(self.plus(other, len(self.bins) + len(other.bins)).bins[-most:])


class HistogramPair:
    """Builds the histograms of unflagged and of flagged rows, and keeps the oldest flagged ages.

    `inspect` is shown every age with its flag: each exact one once, which spares a pass.
    """

    def __init__(
        self, most: int, most_oldest: int = 0, inspect: Callable[[Floats, Any], None] | None = None
    ) -> None:
        self._most, self._most_oldest, self._inspect = most, most_oldest, inspect
        self._done, self._oldest = [Histogram(), Histogram()], Histogram()
        self._binner = Binner(_FIRST_CAPACITY, (0, 0))

    def add(self, ages: Floats, flags: Flags | None, counts: Floats | None) -> None:
        start = self._binner.add(ages, flags, counts, 0)
        while start < len(ages):
            if self._binner.noted == self._most_oldest > 0:
                self._take_oldest()
            else:
                self._drain()
                self._start_afresh()
            start = self._binner.add(ages, flags, counts, start)
        if self._inspect and len(ages) and any(done.shift for done in self._done):
            self._inspect(ages, flags)

    def _take_oldest(self) -> None:
        if self._binner.noted:
            bins = np.zeros((self._binner.noted, 5))
            bins[:, LOW], bins[:, COUNT] = self._binner.take_notes()
            bins[:, HIGH] = bins[:, LOW]
            self._oldest = self._oldest.oldest_with(Histogram(bins), self._most_oldest)
            self._binner.note_from(self._oldest.bins[0, LOW])

    def _drain(self) -> None:
        self._take_oldest()
        for flag, done in enumerate(self._done):
            new = Histogram(self._binner.bins(flag), done.shift)
            if self._inspect and not done.shift and len(new.bins):
                self._inspect(new.bins[:, LOW], bool(flag))
            if flag and self._most_oldest and not done.shift:
                self._oldest = self._oldest.oldest_with(new, self._most_oldest)
            self._done[flag] = done.plus(new, self._most)

    def _start_afresh(self) -> None:
        # With room for more than the bins that are kept, a steady stream never fills the tables.
        capacity = min(16 * self._binner.capacity, 2 ** self._most.bit_length())
        most_noted = self._most_oldest if self._done[1].shift else 0
        self._binner = Binner(capacity, [done.shift for done in self._done], most_noted)
        if most_noted:
            self._binner.note_from(self._oldest.bins[0, LOW])

    def finish(self) -> tuple[Histogram, Histogram, Histogram]:
        """The unflagged, the flagged, and the oldest flagged. No rows may follow."""
        self._drain()
        return self._done[0], self._done[1], self._oldest


class Points(NamedTuple):
    """Ages with whole counts. `blur` is the sum of count squared times the ages covered."""

    ages: Floats
    counts: Floats
    blur: float


def points_of(histogram: Histogram, oldest: Histogram | None = None, split: bool = True) -> Points:
    """Points with each bin's count, mean and variance: two, unless large bins are `split`.

    The oldest failures matter far more than the rest to an unbounded weight. So where they are
    given, they are taken out of their bins, and the last of the other bins are split finely.
    """
    bins = histogram.bins
    if oldest is not None and histogram.shift and len(oldest.bins):
        bins = np.concatenate([_younger_part(bins, oldest.bins), oldest.bins])
    exact = bins[:, LOW] == bins[:, HIGH]
    low, high, count, mean, squares = bins[~exact].T
    width = (high.copy().view(np.int64) - low.copy().view(np.int64)).astype(np.float64)
    # From here on, each bin runs from 0 to 1.
    mean, variance = np.clip(mean / width, 1e-300, 1 - 1e-16), squares / count / width**2
    pieces = np.ceil(count / max(histogram.units * _LARGEST_POINT, 1))
    last = (np.arange(len(count)) >= len(count) - _FINE_LAST_BINS) & (oldest is not None)
    pieces = np.minimum(np.where(last, np.maximum(pieces, _POINTS_IN_A_LAST_BIN), pieces), count)
    smooth = (
        split & (pieces > 2) & (np.abs(mean - 0.5) < 1 / 6) & (np.abs(variance - 0.075) < 0.025)
    )
    pairs, evens = np.flatnonzero(~smooth), np.flatnonzero(smooth)
    found = (
        _two_points(count[pairs], mean[pairs], variance[pairs]),
        _many_points(
            count[evens], mean[evens], np.where(last, np.nan, variance)[evens], pieces[evens]
        ),
    )
    owner = np.append(pairs[found[0][0]], evens[found[1][0]])
    place, counts = (np.append(found[0][column], found[1][column]) for column in (1, 2))
    spans = (high - low)[owner]
    return Points(
        np.append(bins[exact, LOW], low[owner] + place * spans),
        np.append(bins[exact, COUNT], counts),
        float(np.sum(spans * (counts / count[owner]) * counts**2)),
    )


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
    """The same at the quantiles of a sloping density. A `variance` of NaN is not matched."""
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
    stretch = np.minimum(np.nan_to_num(stretch, nan=1), room)
    return owner, mean[owner] + stretch[owner] * place, counts
