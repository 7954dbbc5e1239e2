"""Adjusts the p-values of the whole family for their number, and gives one verdict."""

from collections.abc import Mapping

import numpy as np

from .._data.binning import exposure_cells
from .._data.sample import Sample
from .._errors import warn
from .._limits import MAX_SCREEN_RESAMPLES
from .._options import Settings
from .._pvalues import least_pvalue
from .._simulation.engine import entropy_of, simulate
from .._statistics.plan import Plan
from .._statistics.prepared import PreparedSample
from .._types import Floats
from ..results.screen import ScreenResult, ScreenRow
from . import cautions
from .choice import choose_for_screen
from .cost import affordable_design
from .laws import NormalLaw, simulated_tail


def screen_sample(prepared: PreparedSample, settings: Settings, alpha: float) -> ScreenResult:
    sample, alternative = prepared.sample, settings.alternative
    plans, method, left_out = choose_for_screen(sample, settings)
    if least_pvalue(settings.n_resamples, alternative) * len(plans) > alpha:
        raise ValueError(
            f"n_resamples={settings.n_resamples} is too few for {len(plans)} tests at "
            f"alpha={alpha:g}"
        )
    design = affordable_design(plans, method, prepared, settings)
    values = np.array([prepared.statistic(plan) for plan in plans])
    normal_laws = [NormalLaw(plan) for plan in plans]
    zscores = [law.zscore(value) for law, value in zip(normal_laws, values, strict=True)]
    if design is not None:
        replicates = simulate(plans, design, entropy_of(settings.rng), settings)
        signs = np.array([[plan.statistic.sign] for plan in plans])
        pvalues, adjusted = _min_p(signs * np.column_stack([values, replicates]), alternative)
    else:
        pvalues = np.array([normal_laws[0].pvalue(z, alternative) for z in zscores])
        adjusted = _adjust_by_normal_limit(plans, prepared, np.array(zscores), settings)
        # Bonferroni's bound reaches further into the tail than the draws do.
        adjusted = np.clip(adjusted, pvalues, len(plans) * pvalues)
    rows = tuple(
        ScreenRow(plan.test.name, plan.test.aging_class, plan.form, *map(float, numbers))
        for plan, *numbers in zip(plans, values, zscores, pvalues, adjusted, strict=True)
    )
    for plan in plans:
        if caution := cautions.about_rounding(plan, prepared, max(zscores, key=abs)):
            warn(caution)
            break
    return _summarise(rows, left_out, sample, alternative, alpha, method)


def _min_p(table: Floats, alternative: str) -> tuple[Floats, Floats]:
    """Each test's p-value and its adjustment; column 0 is observed, and high means aging.

    The observed sample is ranked along with the replicates, which makes them exchangeable.
    """
    count = table.shape[1]
    directions = {"greater": [1], "less": [-1]}.get(alternative, [1, -1])
    pvalues = np.empty_like(table)
    for row, values in zip(pvalues, table, strict=True):
        order = np.argsort(values)
        tails = [simulated_tail(values[order], values[order], way) for way in directions]
        # Each value is among its own replicates here, so it must not be counted again.
        extreme = np.rint(np.min(tails, axis=0) * (count + 1) - 1)
        row[order] = np.minimum(1, len(directions) * extreme / count)
    smallest = np.sort(pvalues.min(axis=0))
    return pvalues[:, 0], np.searchsorted(smallest, pvalues[:, 0], "right") / count


def _adjust_by_normal_limit(
    plans: list[Plan], prepared: PreparedSample, zscores: Floats, settings: Settings
) -> Floats:
    fitted = prepared.fitted("score")
    cells = fitted.cells if fitted else exposure_cells(prepared.times("score"))
    loadings = np.array([cells.contrast(plan.test.hazard_weight().over(cells)) for plan in plans])
    variances, axes = np.linalg.eigh(loadings * cells.variance @ loadings.T)
    # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
    root = axes * np.sqrt(np.where(variances > 1e-12, variances, 0)) @ axes.T
    rng = np.random.default_rng(entropy_of(settings.rng))
    draws = (
        rng.standard_normal((min(10 * settings.n_resamples, MAX_SCREEN_RESAMPLES), len(plans)))
        @ root
    )
    if settings.alternative == "two-sided":
        draws, zscores = np.abs(draws), np.abs(zscores)
    elif settings.alternative == "less":
        zscores = -zscores
    adjusted: Floats = simulated_tail(np.sort(draws.max(axis=1)), zscores, 1)
    return adjusted


def _summarise(
    rows: tuple[ScreenRow, ...],
    left_out: Mapping[str, str],
    sample: Sample,
    alternative: str,
    alpha: float,
    method: str,
) -> ScreenResult:
    strongest = min(rows, key=lambda row: (row.adjusted_pvalue, -abs(row.zscore)))
    ages = strongest.zscore > 0 if alternative == "two-sided" else alternative == "greater"
    pvalue = strongest.adjusted_pvalue
    return ScreenResult(
        "no evidence" if pvalue > alpha else "aging" if ages else "opposite",
        pvalue,
        rows,
        tuple(left_out.items()),
        sample.n,
        sample.n_events,
        alternative,
        alpha,
        method,
    )
