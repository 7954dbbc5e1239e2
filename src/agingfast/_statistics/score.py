"""The score form of one sample: its cells, and the bound on its skewness."""

import math

from .._data.age_groups import exposure_cells
from .._data.cells import Cells
from .._data.rounding.cell_counts import CellCounts
from .._data.rounding.counting import count_by_cell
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
    """Those that `skewness_bound` has found on its way, each with that bound."""
    return {}


def skewness_bound(data: Observations, weight: Weight) -> float:
    """Of the score's null law. It is cheaper than the skewness, which needs `score_cells`."""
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
