"""The exposure form in many groups at once, from one risk table."""

from typing import NamedTuple

import numpy as np

from .._data.risk_table import tables_by_stratum, watched_strata
from .._data.sample import Sample
from .._kernels.exposure import Clock
from .._kernels.samples import View
from .._options import Settings
from .._statistics.definition import AgingTest
from .._types import Floats, Integers
from .choice import DataKind, plan_in_form
from .laws import normal_pvalues
from .rounding_cautions import are_heaped, coarseness_of_grids
from .sum_law import exposure_scores


class Decided(NamedTuple):
    """One entry for each sample that could be tested.

    Attributes
    ----------
    places
        Which samples these are.
    methods
        One for them all, or one for each.
    suspicion
        Positive if a call on the sample alone might give a caution, and larger the likelier.
    """

    places: Integers
    statistic: Floats
    zscore: Floats
    pvalue: Floats
    methods: str | np.ndarray
    suspicion: Floats


def can_go_together(test: AgingTest, settings: Settings) -> bool:
    plain = settings.resolution is settings.strata is settings.covariates is None
    return plain and test.has_weight and settings.method in ("auto", "asymptotic")


def decide_together(
    test: AgingTest, sample: Sample, settings: Settings, seeks_heaps: bool
) -> Decided | None:
    """Each stratum as a sample of its own, in the exposure form. Its label is its place."""
    plan_in_form(test, settings, "exposure", DataKind(sample.n, sample.censored))  # may refuse
    if sample.magnitude != 1:
        return None
    table, bounds = tables_by_stratum(sample)
    failures, censored, exposure = (np.add.reduceat(x, bounds[:-1]) for x in table[2:])
    clock, weight = Clock(*table[1:], bounds), test.hazard_weight()
    terms, values, means = clock.each_alone(weight.exposure_kernel())
    exact = np.ones(len(terms), bool)
    exact[clock.inexact_strata()] = False
    totals, zscores = (failures + censored, failures, exposure), values - means
    suspicion = coarseness_of_grids(View(table.age, table.failures > 0, None), bounds, *totals)
    if weight.is_unbounded_at_0:
        suspicion[(table.age[bounds[:-1]] == 0) & (table.failures[bounds[:-1]] > 0)] = np.inf
    if seeks_heaps:
        suspicion[are_heaped(table, bounds, totals, np.where(suspicion, 0, zscores))] = np.inf
    kept = np.flatnonzero((terms > 0) & (failures >= 2) & np.isfinite(values))
    scores, methods = zscores[kept], np.array("asymptotic")
    if settings.method == "auto":
        scores = exposure_scores(weight, terms[kept], values[kept], exact[kept]) - means[kept]
        methods = np.where(exact[kept], "exact", "convolution")
    places = np.array(sample.labels)[watched_strata(sample)[kept]]
    pvalues = normal_pvalues(scores, settings.alternative)
    return Decided(places, values[kept], zscores[kept], pvalues, methods, suspicion[kept])
