"""Adjusts the p-values of several tests by the joint null law of the smallest one (min-p).

The method is that of Westfall and Young (1993), Resampling-Based Multiple Testing, Wiley.
Each p-value is first divided by its test's `share_of_screen`, which favours the all-round tests.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._data.sources.observations import Observations
from .._kernels.tails import normal_pvalues, simulated_tails
from .._options import Settings
from .._simulation.cache import cached
from .._simulation.designs import FixedDesign, NullDesign, ShareDesign
from .._simulation.engine import entropy_of, simulate
from .._statistics.clocks import clock_of
from .._statistics.covariate_clock import CovariateClock
from .._statistics.plan import Plan
from .._statistics.score import score_cells
from .._types import Floats, Value
from .._util.limits import MAX_SCREEN_RESAMPLES
from .forms import AnyForm
from .laws import ExposureLaw, NormalLaw

_BLOCK = 4096  # of joint draws, which then stay in the cache
_STEPS_IN_AN_SD = 1024


class Adjusted(NamedTuple):
    """The z, the p-value and the adjusted p-value of each test in a screen."""

    zscores: Floats
    pvalues: Floats
    adjusted: Floats


def by_simulation(
    plans: Sequence[Plan], values: Floats, design: NullDesign, settings: Settings
) -> Adjusted:
    """The observed sample is ranked along with the replicates, which makes them exchangeable."""
    zscores = [
        NormalLaw(plan.statistic).zscore(value) for plan, value in zip(plans, values, strict=True)
    ]
    entropy = entropy_of(settings.rng)
    draw = partial(simulate, plans, design, entropy, settings)
    key = (*(plan.key for plan in plans), design, settings.n_resamples, entropy)
    replicates = cached(key, draw) if isinstance(design, FixedDesign) else draw()
    signs = np.array([[plan.statistic.sign] for plan in plans])
    pvalues = _rank_pvalues(signs * np.column_stack([values, replicates]), settings.alternative)
    weighted = pvalues / _shares(plans)[:, None]
    smallest = np.sort(weighted.min(axis=0))
    adjusted = np.searchsorted(smallest, weighted[:, 0], "right") / len(smallest)
    return Adjusted(np.array(zscores), pvalues[:, 0], adjusted)


def of_scores(
    plans: Sequence[Plan], zscores: Floats, data: Observations, settings: Settings
) -> Adjusted:
    """Adjust the p-values of score forms for their number, by the scores' joint normal limit."""
    pvalues = normal_pvalues(zscores, settings.alternative)
    cells = score_cells(data)
    smallest = _smallest_if_normal(plans, _covariances(_contrasts(plans, cells), cells), settings)
    return Adjusted(zscores, pvalues, _adjusted(plans, smallest, pvalues))


def of_exposure_forms(
    plans: Sequence[AnyForm],
    values: Floats,
    laws: Sequence[ExposureLaw],
    data: Observations,
    design: NullDesign | None,
    settings: Settings,
) -> Adjusted:
    """Adjust the p-values of exposure forms for their number.

    Each test has its own p-value. Their joint law depends only on the number of shares.
    """
    way = settings.alternative
    zscores, pvalues, cautious = np.transpose(
        [
            (law.zscore(x), law.pvalue(x, way), law.cautious_pvalue(x, way))
            for law, x in zip(laws, values.tolist(), strict=True)
        ]
    )
    if isinstance(clock := clock_of(data), CovariateClock):
        cells = _clock_cells(clock.terms)
        known = _covariances(_contrasts(plans, cells), cells)
        weights = [plan.weight for plan in plans]
        smallest = _smallest_if_normal(plans, clock.correlations(weights, known), settings)
    elif isinstance(design, ShareDesign):
        smallest = _smallest_simulated(plans, design, settings)
    elif on_cells := [found for plan in plans if (found := plan.contrast(data))]:
        contrasts = np.array([contrast for contrast, _ in on_cells])
        smallest = _smallest_if_normal(plans, _covariances(contrasts, on_cells[0][1]), settings)
    else:
        smallest = _smallest_of_sums(plans, clock.terms, settings)
    return Adjusted(zscores, pvalues, _adjusted(plans, smallest, cautious))


def _shares(plans: Sequence[Plan]) -> Floats:
    return np.array([plan.test.share_of_screen for plan in plans])


def _adjusted(plans: Sequence[Plan], smallest: Floats, pvalues: Floats) -> Floats:
    """`smallest` holds sorted draws of the least weighted p-value."""
    shares = _shares(plans)
    # Bonferroni's bound reaches further into the tail than any draws do.
    bound = pvalues * shares.sum() / shares
    adjusted: Floats = np.clip(simulated_tails(smallest, pvalues / shares, -1), pvalues, bound)
    return adjusted


def _rank_pvalues(table: Floats, alternative: str) -> Floats:
    """The p-value of each column within its row, where high means aging."""
    count = table.shape[1]
    directions = {"greater": [1], "less": [-1]}.get(alternative, [1, -1])
    pvalues = np.empty_like(table)
    for row, values in zip(pvalues, table, strict=True):
        order = np.argsort(values)
        tails = [simulated_tails(values[order], values[order], way) for way in directions]
        # Each value is among its own replicates here, so it must not be counted again.
        extreme = np.rint(np.min(tails, axis=0) * (count + 1) - 1)
        row[order] = np.minimum(1, len(directions) * extreme / count)
    return pvalues


def _smallest_simulated(plans: Sequence[Plan], design: ShareDesign, settings: Settings) -> Floats:
    entropy = entropy_of(settings.rng)

    def compute() -> Floats:
        replicates = simulate(plans, design, entropy, settings)
        weighted = _rank_pvalues(replicates, settings.alternative) / _shares(plans)[:, None]
        return np.sort(weighted.min(axis=0))

    return cached(("min-p", design, settings.alternative, settings.n_resamples, entropy), compute)


def _contrasts(plans: Sequence[Plan], cells: Cells) -> Floats:
    return np.array([cells.contrast(plan.weight.over(cells)) for plan in plans])


def _covariances(contrasts: Floats, cells: Cells) -> Floats:
    return contrasts * cells.variance @ contrasts.T


def _clock_cells(terms: int) -> Cells:
    """The unit exponential, which the clock ages follow."""
    age = np.exp(np.arange(-15, 3.7, 0.1))
    return Cells(age, np.zeros(len(age)), age * np.exp(-age), None, terms, terms)


def _smallest_of_sums(plans: Sequence[Plan], terms: int, settings: Settings) -> Floats:
    # Only the origin term depends on the number of terms, and slowly.
    terms = 2 ** terms.bit_length()
    cells = _clock_cells(terms)
    key = ("sums", terms, settings.alternative, settings.n_resamples, entropy_of(settings.rng))
    return cached(
        key,
        lambda: _smallest_if_normal(plans, _covariances(_contrasts(plans, cells), cells), settings),
    )


def _smallest_if_normal(plans: Sequence[Plan], covariances: Floats, settings: Settings) -> Floats:
    """Sorted draws of the least weighted p-value, from the tests' joint normal limit."""
    variances, axes = np.linalg.eigh(covariances)
    # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
    root = axes * np.sqrt(np.where(variances > 1e-12, variances, 0)) @ axes.T
    entropy = entropy_of(settings.rng)
    shape = (min(10 * settings.n_resamples, MAX_SCREEN_RESAMPLES), len(root))
    normal = cached(("normal", entropy, shape), lambda: _normal_draws(entropy, *shape))
    sides = 2 if settings.alternative == "two-sided" else 1
    size = np.abs if sides == 2 else np.asarray
    shares, found = _shares(plans), []
    for start in range(0, shape[0], _BLOCK):
        draws = size(root @ normal[start : start + _BLOCK].T)
        tails = [_normal_tail(draws[shares == x].max(axis=0)) / x for x in set(shares.tolist())]
        found.append(sides * np.min(tails, axis=0))
    return np.sort(np.concatenate(found))


def _normal_draws(entropy: tuple[int, ...], count: int, width: int) -> Value:
    """Kept in single precision, which halves what a small screen costs in memory."""
    rng, draws = np.random.Generator(np.random.SFC64(entropy)), np.empty((count, width), np.float32)
    for block in np.split(draws, range(_BLOCK, count, _BLOCK)):
        block[:] = rng.standard_normal(block.shape)
    return draws


@cache
def _tabulated_tails() -> Floats:
    """SciPy has the function for arrays, but takes longer to import than a screen to run."""
    deviates = np.arange(-8 * _STEPS_IN_AN_SD, 8 * _STEPS_IN_AN_SD + 1) / _STEPS_IN_AN_SD
    return np.array([math.erfc(z / math.sqrt(2)) / 2 for z in deviates.tolist()])


def _normal_tail(deviates: Floats) -> Floats:
    places = ((deviates + 8) * _STEPS_IN_AN_SD + 0.5).astype(np.intp)
    return _tabulated_tails().take(places, mode="clip")
