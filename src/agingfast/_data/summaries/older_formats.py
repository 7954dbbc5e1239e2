"""Turns the histograms of format versions 1 and 2 into ages that today's table can count."""

from typing import Any

import numpy as np

from ..._types import Floats
from ..checking.labels import in_order
from ..rounding.steps import lies_on_grid
from .counted_ages import CountedAges, points_with_moments, together
from .life_table import CENSORED, CENSORED_ON_ENTRY, ENTERED, FAILED, FAILED_ON_ENTRY

# The columns of an old bin, and the kinds of a stratum's histograms. None is the oldest failures.
_LOW, _HIGH, _COUNT, _MEAN, _SQUARES = range(5)
_KINDS = (CENSORED, FAILED, None, ENTERED, CENSORED_ON_ENTRY, FAILED_ON_ENTRY)
# An old bin may span several of today's, so its units are spread over so many points.
_POINTS_IN_A_BIN = 16


def as_version_2(header: dict[str, Any]) -> dict[str, Any]:
    """Version 1 binned every row, and kept its strata in no order."""
    labels = in_order([group["label"] for group in header["groups"]])
    places = {label: place for place, label in enumerate(labels)}
    binned = [group | {"stratum": places[group["label"]]} for group in header["groups"]]
    return header | {
        "recording": header["reading"],
        "labels": labels,
        "listed": 0,
        "binned": binned,
    }


def ages_in_histograms(
    stratum: dict[str, Any], numbers: Floats, step: float | None
) -> tuple[CountedAges, CountedAges]:
    """One stratum's ages, from the bins at the start of `numbers`; and its exact failures."""
    histograms = {}
    for kind, (length, shift) in zip(_KINDS, stratum["histograms"], strict=True):
        bins, numbers = numbers[:length], numbers[length:]
        low, high, count = bins.T[:3]
        if len(bins) != length or shift not in range(53):
            raise ValueError("a histogram is impossible")
        if not np.all((low <= high) & (count >= 1 + (low < high))):
            raise ValueError("a bin is impossible")
        histograms[kind] = bins
    failed = histograms[FAILED] = _with_exact_oldest(histograms[FAILED], histograms.pop(None))
    parts = [_ages_in(bins, stratum["stratum"], kind, step) for kind, bins in histograms.items()]
    exact = _ages_in(failed[failed[:, _LOW] == failed[:, _HIGH]], stratum["stratum"], FAILED, step)
    return together(parts), exact


def _with_exact_oldest(failed: Floats, oldest: Floats) -> Floats:
    """The exact ages of the oldest failures take the place of the bins that they wholly fill."""
    first = int(np.searchsorted(failed[:, _LOW], oldest[0, _LOW])) if len(oldest) else len(failed)
    if first == len(failed):
        return failed
    return np.vstack([failed[:first], oldest[oldest[:, _LOW] >= failed[first, _LOW]]])


def _ages_in(bins: Floats, stratum: int, kind: Any, step: float | None) -> CountedAges:
    low, high, count, mean, squares = np.ascontiguousarray(bins.T)
    # The moments are in units of the last place, which is the same throughout a bin.
    last_places = np.maximum(high.view(np.int64) - low.view(np.int64), 1)
    most = np.where(low < high, _POINTS_IN_A_BIN, 1)
    own, places, counts = points_with_moments(count, mean, squares / count, most)
    ages = np.maximum(low[own] + places / last_places[own] * (high - low)[own], 0)
    found = CountedAges.of_one_kind(stratum, kind, ages, counts)
    if step and lies_on_grid(bins[:, [_LOW, _HIGH]], step):
        return found.on_the_grid((low < high)[own], step)
    return found
