"""The whole family of tests on one sample, with one verdict."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._errors import warn
from .._input.arguments import probability, whole_number
from .._input.options import Settings, read_settings
from .._input.sample import Sample, read_sample
from .._model.definition import TEST_NAMES, find_test
from .._model.plan import Plan, make_plan
from .._rounding.cells import Cells
from .._simulation.binning import binned_times
from .._simulation.engine import entropy_of, simulate
from .._types import Alternative, Data, Floats, NanPolicy, Rounding, Seed, Workers
from . import doubts
from .laws import CHEAP_STEPS, SIMULATED_FAILURES, NormalLaw, simulated_tail
from .observation import Observation
from .result import least_pvalue
from .screen_result import ScreenResult, ScreenRow, summarise

# Every test's replicates are held at once.
_MAX_RESAMPLES = 10**6


def screen(
    time: Data,
    event: Data = None,
    *,
    alternative: Alternative = "two-sided",
    alpha: float = 0.05,
    weights: Data = None,
    resolution: Any = None,
    rounding: Rounding = "nearest",
    exact_censoring: bool | None = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: int = 9999,
    rng: Seed = 0,
    workers: Workers = 1,
    progress: bool = False,
) -> ScreenResult:
    """Run every test at its defaults, and give one verdict that allows for their number.

    Each p-value is adjusted by the joint null law of the smallest one (min-p). Up to 2000
    failures that law is simulated on shared replicates. Beyond, every test takes its score
    form and the law is their joint normal limit. A test that the censoring makes unreliable
    is left out, and the result says so.

    Parameters
    ----------
    time, event
        As in `nbu2`.
    alternative : {'two-sided', 'greater', 'less'}
        By default the verdict can be aging or its opposite.
    alpha : float
        The chance of any verdict but 'no evidence' for exponential lifetimes.
    weights, resolution, rounding, exact_censoring, nan_policy, n_resamples, rng, workers, progress
        As in `nbu2`.

    Returns
    -------
    ScreenResult
        It prints as a table, and ``to_records()`` gives a list of dictionaries.

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("allogeneic")
    >>> af.screen(data.time, data.event).verdict
    'opposite'
    """
    settings = read_settings(
        alternative=alternative,
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
        n_resamples=whole_number("n_resamples", n_resamples, 1, _MAX_RESAMPLES),
        rng=rng,
        workers=workers,
        progress=progress,
    )
    alpha = probability("alpha", alpha)
    sample = read_sample(time, event, weights, settings.nan_policy, settings.workers)
    simulated = sample.n_events <= SIMULATED_FAILURES
    plans, left_out = _choose_plans(sample, settings, simulated)
    if least_pvalue(settings.n_resamples, alternative) * len(plans) > alpha:
        raise ValueError(
            f"n_resamples={n_resamples} is too few for {len(plans)} tests at alpha={alpha:g}"
        )
    observation = Observation(sample, settings, "score")
    values = np.array([observation.statistic(plan) for plan in plans])
    normal_laws = [NormalLaw(plan) for plan in plans]
    zscores = [law.zscore(value) for law, value in zip(normal_laws, values, strict=True)]
    if simulated:
        replicates = simulate(plans, observation.design(), entropy_of(rng), settings)
        signs = np.array([[plan.statistic.sign] for plan in plans])
        pvalues, adjusted = _min_p(signs * np.column_stack([values, replicates]), alternative)
    else:
        pvalues = np.array([normal_laws[0].pvalue(z, alternative) for z in zscores])
        adjusted = _adjust_by_normal_limit(plans, observation, np.array(zscores), settings)
        # Bonferroni's bound reaches further into the tail than the draws do.
        adjusted = np.clip(adjusted, pvalues, len(plans) * pvalues)
    rows = tuple(
        ScreenRow(plan.test.name, plan.test.aging_class, plan.form, *map(float, numbers))
        for plan, *numbers in zip(plans, values, zscores, pvalues, adjusted, strict=True)
    )
    for plan in plans:
        if doubt := doubts.about_rounding(plan.test, observation, max(zscores, key=abs)):
            warn(doubt)
            break
    return summarise(
        rows, left_out, sample, alternative, alpha, "monte-carlo" if simulated else "asymptotic"
    )


def _choose_plans(
    sample: Sample, settings: Settings, simulated: bool
) -> tuple[list[Plan], dict[str, str]]:
    plans, left_out = [], {}
    scoring = settings._replace(form="score")
    for test in sorted((find_test(name, {}) for name in TEST_NAMES), key=lambda t: t.classical):
        name = test.name
        if doubts.short_follow_up(test, sample.n, sample.n_events):
            left_out[name] = "with over a third of the units censored it can point the wrong way"
            continue
        # Two units are too few for a count of triples.
        plan = make_plan(test, settings if sample.n > 2 else scoring, sample.n, sample.censored)
        too_slow = plan.steps(sample.n) > CHEAP_STEPS
        if too_slow:
            left_out[f"{name} ({plan.form} form)"] = "too slow at this size; its score stands in"
        if too_slow or not simulated:
            plan = make_plan(test, scoring, sample.n, sample.censored)
        plans.append(plan)
    return plans, left_out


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
    plans: list[Plan], observation: Observation, zscores: Floats, settings: Settings
) -> Floats:
    cells = observation.cells or _exposure_cells(observation.sample)
    loadings = np.array([cells.contrast(plan.test.weight()) for plan in plans])
    variances, axes = np.linalg.eigh(loadings * cells.variance @ loadings.T)
    # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
    root = axes * np.sqrt(np.where(variances > 1e-12, variances, 0)) @ axes.T
    rng = np.random.default_rng(entropy_of(settings.rng))
    draws = rng.standard_normal((min(10 * settings.n_resamples, _MAX_RESAMPLES), len(plans))) @ root
    if settings.alternative == "two-sided":
        draws, zscores = np.abs(draws), np.abs(zscores)
    elif settings.alternative == "less":
        zscores = -zscores
    adjusted: Floats = simulated_tail(np.sort(draws.max(axis=1)), zscores, 1)
    return adjusted


def _exposure_cells(sample: Sample) -> Cells:
    """The sample's time at risk in narrow age ranges, from which the scores' covariance follows."""
    time, units = binned_times(sample, censored_only=False)
    # Extra edges keep the ranges narrow where no unit leaves.
    edges = np.union1d(np.append(time, 0), time[-1] * 2 ** -np.arange(0, 24, 1 / 32))
    at_risk = np.cumsum(units[::-1])[::-1][np.searchsorted(time, edges[1:])]
    edges *= sample.n_events / sample.total
    exposure = at_risk * np.diff(edges)
    middle = (edges[1:] + edges[:-1]) / 2
    return Cells(middle, np.zeros(len(middle)), exposure, None, sample.n_events, sample.n)
