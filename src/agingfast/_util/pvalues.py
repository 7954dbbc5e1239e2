"""Small rules about p-values: their reach, their adjustment, and how they are shown."""

import numpy as np

from .._types import Floats

# A shift of z by this much takes a 5% test to 8%.
HARMFUL_SHIFT = 0.25


def least_pvalue(n_resamples: int, alternative: str) -> float:
    return (2 if alternative == "two-sided" else 1) / (n_resamples + 1)


def format_pvalue(pvalue: float) -> str:
    return f"{pvalue:.3g}" if pvalue > 1e-300 else "<1e-300"


def points_the_other_way(pvalue: float, zscore: float, tests: int = 1) -> bool:
    """Whether a one-sided test's other tail is significant at 1%, allowing for `tests` tests."""
    return (1 - pvalue) * tests < 0.005 and abs(zscore) > 2


def chi_square_deviate(chi_square: float, freedom: int) -> float:
    """The normal deviate with about the same upper tail, by Wilson and Hilferty's rule."""
    variance = 2 / (9 * freedom)
    return float(((max(chi_square, 0) / freedom) ** (1 / 3) - 1 + variance) / variance**0.5)


def by_holm(pvalues: Floats) -> Floats:
    """Return the p-values adjusted for their number. A NaN stays NaN, and is not counted.

    Source: Holm (1979), Scandinavian Journal of Statistics 6, 65-70.
    """
    order, adjusted = np.argsort(pvalues), pvalues.copy()
    order = order[: np.count_nonzero(~np.isnan(pvalues))]
    scaled = pvalues[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted
