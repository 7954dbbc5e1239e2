"""The scaled total-time-on-test curve, and its null band."""

from functools import lru_cache

import numpy as np

from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._types import Floats
from ..exceptions import UntestableError
from .share_line import share_lines

_SIMULATED_FAILURES = 500
_REPLICATES = 4000


def scaled_time_on_test(sample: AnySample, level: float) -> tuple[Floats, Floats, float]:
    """Shares of failures and of time on test at each failure, and the band's half-width.

    Under a constant rate the failures are a Poisson process in time on test, whatever the
    censoring. So the shares used by the failures before the last are uniform order statistics.
    """
    table = sample.risk_table()
    used = np.cumsum(table.exposure)[table.failures > 0]
    failed = table.failures[table.failures > 0]
    if used[-1] == 0:
        raise ValueError("no time on test precedes any failure: each is at age 0 or on entry")
    # Tied failures show as a level stretch, from the first of them to the last.
    last = np.cumsum(failed)
    corners = np.column_stack([last - failed + 1, last]).ravel()
    distinct = np.diff(corners, prepend=0) > 0
    failures = np.append(0, corners[distinct] / sample.n_events)
    shares = np.append(0, np.repeat(used, 2)[distinct] / used[-1])
    return failures, shares, _half_width(sample.n_events, level)


def adjusted_time_on_test(data: Observations, level: float) -> tuple[Floats, Floats, float]:
    """The same on the tests' clock: each stratum's own, and weighted by any fitted rates."""
    lines = share_lines(data)
    if not lines or len(lines[0].count) == 0:
        raise UntestableError("no failure comes before the end of its own stratum's exposure")
    ranks = np.cumsum(lines[0].count)
    terms = round(ranks[-1]) + 1
    failures, shares = (np.concatenate([[0], x, [1]]) for x in (ranks / terms, lines[0].end))
    return failures, shares, _half_width(terms, level)


@lru_cache(maxsize=64)
def _half_width(failures: int, level: float) -> float:
    if failures > _SIMULATED_FAILURES:
        from scipy.special import kolmogi

        # Kolmogorov's limit, less the mean overshoot of a random walk.
        return float((kolmogi(1 - level) - 0.5826 / np.sqrt(failures)) / np.sqrt(failures))
    arrivals = np.random.default_rng(0).standard_exponential((_REPLICATES, failures)).cumsum(axis=1)
    strays = arrivals / arrivals[:, -1:] - np.arange(1, failures + 1) / failures
    return float(np.quantile(np.abs(strays).max(axis=1), level))
