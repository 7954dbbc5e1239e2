"""The score form of one sample: its cells, and the checks of when it could mislead."""

import math

import numpy as np

from .._data.cells import Cells, exposure_cells
from .._data.rounding.cell_counts import CellCounts, count_by_cell
from .._data.sources.observations import Observations, once_per_sample
from ..exceptions import UntestableError
from .hazard_weight import Weight


@once_per_sample
def score_counts(data: Observations) -> CellCounts | None:
    """The counts that stand for rounded times, unless their midpoints will do."""
    if data.grid is None or not data.grid.score_needs_cells:
        return None
    counts = count_by_cell(data.grid)[0]
    if math.isnan(counts.cells.time[0]):
        raise too_coarse(data)
    return counts


@once_per_sample
def score_cells(data: Observations) -> Cells:
    """The exposure by scaled age, which is all that the score's null law depends on."""
    counts = score_counts(data)
    return counts.cells if counts else exposure_cells(data.midpoints.as_rows)


@once_per_sample
def known_scores(data: Observations) -> dict[Weight, list[float]]:
    """Return the scores that `skewness_bound` has found on its way, each with that bound."""
    return {}


def skewness_bound(data: Observations, weight: Weight) -> float:
    """Return a bound on the skewness of the score's null law.

    It is cheaper than the skewness itself, which needs `score_cells`.
    """
    scores = known_scores(data)
    if weight not in scores:
        scores[weight] = data.midpoints.as_rows.run(weight.score_kernel(bounded=True))
    return scores[weight][1]


def too_coarse(data: Observations) -> UntestableError:
    in_doubt = data.grid is not None and not data.grid.is_exact.all()
    advice = "; if the censoring times are exact, pass exact_censoring=True" if in_doubt else ""
    return UntestableError(
        "resolution is too coarse: a test needs two failures, and two whole steps that it "
        f"weighs differently{advice}"
    )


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
