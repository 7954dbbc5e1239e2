"""A sample of a few thousand counted rows that stands for a digest in every calculation."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checking.columns import Columns
from .._checking.labels import in_order
from .._errors import UntestableError
from .._options import Settings
from .._rounding.grid import midpoints
from .._types import Floats
from .histogram import HIGH, LOW, Histogram, Points, points_of
from .life_table import Digest, GroupDigest, Reading

# Tying a point's units moves each one's share by a twelfth of what they span, and the most
# sensitive weight moves z by about ten times that for each root failure.
_BLUR_TO_Z = 10 / 12
_EXPOSURE_TO_Z = 3.5
_LONG_RUN = 20


class StandIn(NamedTuple):
    """The rows, the settings that say how to read them, and how far binning could move a z.

    `exact_failures` holds some ages of failure as they were recorded, which the rows may not.
    """

    columns: Columns
    settings: Settings
    is_exact: bool
    blur: float
    exact_failures: Floats


def stand_in(digest: Digest, settings: Settings, split: bool = True) -> StandIn:
    """Without `split` there are fewer rows, which serve for sums but not for order."""
    reading = digest.reading
    if reading is None:
        raise UntestableError("there are no units; at least two failures are needed")
    labels = in_order(list(digest.groups))
    groups = [digest.groups[label] for label in labels]
    parts, blurs = zip(*(_rows_of(group, split) for group in groups), strict=True)
    time, event, counts, entry = np.ascontiguousarray(np.hstack(parts))
    step = reading.resolution
    if step is not None and _has_left_the_grid(digest):
        # With so many steps in use, their midpoints are as good as the times.
        rounded = (event == 1) | digest.censoring_on_grid
        time = np.where(rounded, midpoints(time, step, reading.rounding), time)
        entry = np.where(entry > 0, np.minimum(midpoints(entry, step, reading.rounding), time), 0)
        step = None
    codes = np.repeat(np.arange(len(parts), dtype=np.float64), [part.shape[1] for part in parts])
    strata = codes if reading.stratified else None
    columns = Columns(time, event == 1, counts, entry, strata, reading.time_unit, tuple(labels))
    failures = max(sum(group.n_events for group in groups), 1)
    is_exact = not any(histogram.shift for group in groups for histogram in group)
    settings = _settings_for(reading, step, settings)
    blur = sum(blurs) / math.sqrt(failures)
    return StandIn(columns, settings, is_exact, blur, np.hstack(list(map(_exact_run, groups))))


def _exact_run(group: GroupDigest) -> Floats:
    """Consecutive ages of failure: the youngest, which the bins are finest for, or the oldest."""
    bins = group.failed.bins
    young = bins[: np.argmax(np.append(bins[:, LOW] < bins[:, HIGH], True)), LOW]
    return young if len(young) >= _LONG_RUN else group.oldest_failed.bins[:, LOW]


def _settings_for(reading: Reading, step: float | None, settings: Settings) -> Settings:
    known = settings.exact_censoring
    read: dict[str, Any] = {"resolution": step, "rounding": reading.rounding}
    read["exact_censoring"] = reading.exact_censoring if known is None else known
    return settings._replace(weights=None, entry=None, strata=None, **read)


def _has_left_the_grid(digest: Digest) -> bool:
    return any(
        histogram.shift and (histogram is not group.censored or digest.censoring_on_grid)
        for group in digest.groups.values()
        for histogram in group
    )


def _rows_of(group: GroupDigest, split: bool) -> tuple[Floats, float]:
    """Time, event, count and entry, shape (4, rows); and the blur of z times the root of D."""
    failed = points_of(group.failed, group.oldest_failed, split)
    censored = points_of(group.censored, None, split)
    rows = np.hstack([_as_rows(failed, 1), _as_rows(censored, 0)])
    blur, added = failed.blur, 0.0
    if group.entered_late.units:
        rows, added = _with_entries(rows, group.entered_late)
    exposure = float((rows[0] - rows[3]) @ rows[2])
    moved = _BLUR_TO_Z * blur + _EXPOSURE_TO_Z * group.n_events * added
    for histogram, event in ((group.failed_on_entry, 1), (group.censored_on_entry, 0)):
        on_entry = _as_rows(points_of(histogram), event)
        on_entry[3] = on_entry[0]
        rows = np.hstack([rows, on_entry])
    return rows, moved / exposure if 0 < exposure < math.inf else 0.0


def _as_rows(points: Points, event: int) -> Floats:
    length = len(points.ages)
    return np.array([points.ages, np.full(length, event), points.counts, np.zeros(length)])


def _with_entries(rows: Floats, entered_late: Histogram) -> tuple[Floats, float]:
    """Pair exits with entries in order of age, which keeps who is at risk at each age.

    Returns also the exposure that it adds where a point for entries lies after its exits'.
    """
    rows, late = rows[:, np.argsort(rows[0], kind="stable")], points_of(entered_late)
    order, exits = np.argsort(late.ages), np.cumsum(rows[2])
    ages = np.append(0, late.ages[order])
    entries = np.cumsum(np.append(exits[-1] - entered_late.units, late.counts[order]))
    ends = np.union1d(exits, entries[entries > 0])
    rows = rows[:, np.searchsorted(exits, ends)]
    rows[2], entry = np.diff(ends, prepend=0), ages[np.searchsorted(entries, ends)]
    rows[3] = np.minimum(entry, rows[0])
    return rows, float((entry - rows[3]) @ rows[2])
