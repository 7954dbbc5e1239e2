"""The ways in which a sample's exposure can make a score mislead."""

import numpy as np

from .._data.sources.observations import Observations
from .._statistics.hazard_weight import Weight
from .._statistics.score import score_cells, score_counts, skewness_bound

# A weight may be correlated this much with a fall in the rate; in a large sample, less.
_HARMLESS_CORRELATION = 0.05
_YOUNG = 0.1  # of the scale
# A skewness g moves the size of a 5% test by 0.03 g, so this much leaves 0.2%.
HARMLESS_SKEWNESS = 200**-0.5


def could_point_the_wrong_way(weight: Weight, data: Observations) -> bool:
    """Whether some rise in the failure rate would lower the score."""
    if not (data.sample.censored and weight.falls_at_first()):
        return False
    cells = score_cells(data)
    exposure = cells.variance.sum()
    # Where the weight falls over much of the exposure, the rest hangs on a few old units.
    if cells.variance[cells.time < _YOUNG].sum() > exposure / 4:
        return True
    # Every rising rate is a mixture of steps, so it is enough to try a step at each age.
    shares = np.cumsum(cells.variance)[:-1] / exposure
    drift = np.cumsum(cells.contrast(weight.over(cells)) * cells.variance)[:-1]
    spread = np.sqrt(np.maximum(shares * (1 - shares), 1e-12) * exposure)
    harmless = min(_HARMLESS_CORRELATION, data.sample.n_events**-0.5)
    return bool(np.any(drift > harmless * spread))


def score_is_skewed(weight: Weight, data: Observations) -> bool:
    """Whether its null law is too skewed for the normal limit."""
    if score_counts(data) is None and skewness_bound(data, weight) <= HARMLESS_SKEWNESS:
        return False
    return score_skewness(weight, data) > HARMLESS_SKEWNESS


def score_skewness(weight: Weight, data: Observations) -> float:
    cells = score_cells(data)
    return abs(float(cells.contrast(weight.over(cells)) ** 3 @ cells.variance))
