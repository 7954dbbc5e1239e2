"""Adjusts the p-values of several tests by the joint null law of the smallest one (min-p)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._limits import MAX_SCREEN_RESAMPLES
from .._options import Settings
from .._simulation.cache import cached
from .._simulation.designs import NullDesign, ShareDesign
from .._simulation.engine import entropy_of, simulate
from .._sources.observations import Observations
from .._statistics.covariate_clock import CovariateClock
from .._statistics.evaluation import clock_of, contrast_of
from .._statistics.plan import Plan
from .._statistics.score import score_cells
from .._types import Floats
from .laws import ExposureLaw, NormalLaw, normal_pvalue, simulated_tail

_BLOCK = 4096  # of joint draws, which then stay in the cache


class Adjusted(NamedTuple):
    """One entry for each test."""

    zscores: Floats
    pvalues: Floats
    adjusted: Floats


def by_simulation(
    plans: Sequence[Plan], values: Floats, design: NullDesign, settings: Settings
) -> Adjusted:
    """The observed sample is ranked along with the replicates, which makes them exchangeable."""
    zscores = [NormalLaw(plan).zscore(value) for plan, value in zip(plans, values, strict=True)]
    replicates = simulate(plans, design, entropy_of(settings.rng), settings)
    signs = np.array([[plan.statistic.sign] for plan in plans])
    pvalues = _rank_pvalues(signs * np.column_stack([values, replicates]), settings.alternative)
    smallest = np.sort(pvalues.min(axis=0))
    adjusted = np.searchsorted(smallest, pvalues[:, 0], "right") / len(smallest)
    return Adjusted(np.array(zscores), pvalues[:, 0], adjusted)


def of_scores(
    plans: Sequence[Plan], zscores: Floats, data: Observations, settings: Settings
) -> Adjusted:
    """By the scores' joint normal limit."""
    pvalues = np.array([normal_pvalue(z, settings.alternative) for z in zscores])
    cells = score_cells(data)
    adjusted = _beyond(
        _normal_maxima(_covariances(_contrasts(plans, cells), cells), settings), zscores, settings
    )
    return _within_bonferroni(zscores, pvalues, adjusted)


def of_exposure_forms(
    plans: Sequence[Plan],
    values: Floats,
    laws: Sequence[ExposureLaw],
    data: Observations,
    design: NullDesign | None,
    settings: Settings,
) -> Adjusted:
    """Each test has its own p-value. Their joint law depends only on the number of shares."""
    zscores, pvalues, scores = np.transpose(
        [
            (law.zscore(value), law.pvalue(value, settings.alternative), law.normal_score(value))
            for law, value in zip(laws, values.tolist(), strict=True)
        ]
    )
    adjusted: Floats
    if isinstance(clock := clock_of(data), CovariateClock):
        cells = _clock_cells(clock.terms)
        known = _covariances(_contrasts(plans, cells), cells)
        weights = [plan.test.hazard_weight() for plan in plans]
        maxima = _normal_maxima(clock.correlations(weights, known), settings)
        adjusted = _beyond(maxima, scores, settings)
    elif isinstance(design, ShareDesign):
        smallest = _smallest_pvalues(plans, design, settings)
        adjusted = simulated_tail(smallest, pvalues, -1)
    elif on_cells := [found for plan in plans if (found := contrast_of(plan, data))]:
        contrasts = np.array([contrast for contrast, _ in on_cells])
        maxima = _normal_maxima(_covariances(contrasts, on_cells[0][1]), settings)
        adjusted = _beyond(maxima, scores, settings)
    else:
        adjusted = _beyond(_maxima_of_sums(plans, clock_of(data).terms, settings), scores, settings)
    return _within_bonferroni(zscores, pvalues, adjusted)


def _within_bonferroni(zscores: Floats, pvalues: Floats, adjusted: Floats) -> Adjusted:
    # Bonferroni's bound reaches further into the tail than any draws do.
    return Adjusted(zscores, pvalues, np.clip(adjusted, pvalues, len(pvalues) * pvalues))


def _rank_pvalues(table: Floats, alternative: str) -> Floats:
    """The p-value of each column within its row, where high means aging."""
    count = table.shape[1]
    directions = {"greater": [1], "less": [-1]}.get(alternative, [1, -1])
    pvalues = np.empty_like(table)
    for row, values in zip(pvalues, table, strict=True):
        order = np.argsort(values)
        tails = [simulated_tail(values[order], values[order], way) for way in directions]
        # Each value is among its own replicates here, so it must not be counted again.
        extreme = np.rint(np.min(tails, axis=0) * (count + 1) - 1)
        row[order] = np.minimum(1, len(directions) * extreme / count)
    return pvalues


def _smallest_pvalues(plans: Sequence[Plan], design: ShareDesign, settings: Settings) -> Floats:
    entropy = entropy_of(settings.rng)

    def compute() -> Floats:
        replicates = simulate(plans, design, entropy, settings)
        return np.sort(_rank_pvalues(replicates, settings.alternative).min(axis=0))

    return cached(("min-p", design, settings.alternative, settings.n_resamples, entropy), compute)


def _contrasts(plans: Sequence[Plan], cells: Cells) -> Floats:
    return np.array([cells.contrast(plan.test.hazard_weight().over(cells)) for plan in plans])


def _covariances(contrasts: Floats, cells: Cells) -> Floats:
    return contrasts * cells.variance @ contrasts.T


def _clock_cells(terms: int) -> Cells:
    """The unit exponential, which the clock ages follow."""
    age = np.exp(np.arange(-15, 3.7, 0.1))
    return Cells(age, np.zeros(len(age)), age * np.exp(-age), None, terms, terms)


def _maxima_of_sums(plans: Sequence[Plan], terms: int, settings: Settings) -> Floats:
    # Only the origin term depends on the number of terms, and slowly.
    terms = 2 ** terms.bit_length()
    cells = _clock_cells(terms)
    key = ("maxima", terms, settings.alternative, settings.n_resamples, entropy_of(settings.rng))
    return cached(
        key, lambda: _normal_maxima(_covariances(_contrasts(plans, cells), cells), settings)
    )


def _normal_maxima(covariances: Floats, settings: Settings) -> Floats:
    """Sorted draws of the most extreme z, from the tests' joint normal limit."""
    variances, axes = np.linalg.eigh(covariances)
    # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
    root = axes * np.sqrt(np.where(variances > 1e-12, variances, 0)) @ axes.T
    entropy = entropy_of(settings.rng)
    shape = (min(10 * settings.n_resamples, MAX_SCREEN_RESAMPLES), len(root))
    rng = np.random.Generator(np.random.SFC64(entropy))
    normal = cached(("normal", entropy, shape), lambda: rng.standard_normal(shape))
    size = np.abs if settings.alternative == "two-sided" else np.asarray
    blocks = (root @ normal[start : start + _BLOCK].T for start in range(0, shape[0], _BLOCK))
    return np.sort(np.concatenate([size(draws).max(axis=0) for draws in blocks]))


def _beyond(maxima: Floats, scores: Floats, settings: Settings) -> Floats:
    extreme = {"greater": scores, "less": -scores}.get(settings.alternative, np.abs(scores))
    adjusted: Floats = simulated_tail(maxima, extreme, 1)
    return adjusted
