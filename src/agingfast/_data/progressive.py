"""Recognises progressive type II censoring: survivors are removed only when a unit fails."""

import numpy as np

from .._kernels.bounds import TIE_FACTOR
from .._kernels.risk_table import first_removal_fits, is_censored_only_at_failures
from .._types import Floats
from .sample import PIECE, Sample

# With more failures the design no longer affects a p-value, and is not worth a pass to find.
MOST_PROGRESSIVE_FAILURES = 100_000


def progressive_removals(sample: Sample) -> Floats | None:
    """The units removed at each failure; None for any other design, plain type II included."""
    event, counts = sample.event, sample.counts
    if (
        event is None
        or sample.n_events > MOST_PROGRESSIVE_FAILURES
        or not first_removal_fits(sample.view)
    ):
        return None
    failed = sample.with_rows(
        sample.time_of(event), None, None if counts is None else counts[event]
    )
    table = failed.risk_table(sample.magnitude)
    removed = np.zeros(len(table.age))
    for start in range(0, sample.rows, PIECE):
        rows = slice(start, start + PIECE)
        censored = sample.time_of(rows)[~event[rows]]
        place = np.searchsorted(table.age, censored * TIE_FACTOR, "right") - 1
        if np.any((place < 0) | (table.age[place] * TIE_FACTOR < censored)):
            return None
        units = None if counts is None else counts[rows][~event[rows]]
        removed += np.bincount(place, units, len(removed))
    if not (removed[:-1].any() and is_censored_only_at_failures(table.failures, removed)):
        return None
    by_failure = np.zeros(sample.n_events)
    by_failure[np.cumsum(table.failures).astype(np.int64) - 1] = removed
    return by_failure
