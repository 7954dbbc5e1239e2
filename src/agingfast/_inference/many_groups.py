"""The exposure form in many groups at once, from one risk table."""

from typing import NamedTuple

import numpy as np

from .._data.sample import AnySample
from .._options import Settings
from .._statistics.definition import AgingTest
from .._statistics.exposure import clock_on
from .._summaries.binned_sample import BinnedSample
from .._summaries.binning_error import HARMLESS_BINNING_ERROR
from .._types import Floats, Integers
from .choice import DataKind, plan_in_form
from .laws import normal_pvalues
from .rounding_cautions import suspicion_of_rounding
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
    test: AgingTest, sample: AnySample, settings: Settings, seeks_heaps: bool
) -> Decided | None:
    """Each stratum as a sample of its own, in the exposure form. Its label is its place.

    With form='auto' that is the form only of the strata in which units enter late.
    """
    plan_in_form(test, settings, "exposure", DataKind(sample.n, sample.censored))  # may refuse
    if sample.magnitude != 1:
        return None
    tables = sample.risk_tables
    table, bounds = tables.steps, tables.bounds
    failures = sample.totals_by_stratum()[1][tables.strata]
    clock, weight = clock_on(tables), test.hazard_weight()
    terms, values, means = clock.each_alone(weight.exposure_kernel())
    exact, zscores = clock.are_exact(), values - means
    suspicion = suspicion_of_rounding(sample, zscores if seeks_heaps else None)
    if weight.is_unbounded_at_0:
        suspicion[(table.age[bounds[:-1]] == 0) & (table.failures[bounds[:-1]] > 0)] = np.inf
    if isinstance(sample, BinnedSample):
        suspicion[sample.binning_error.by_stratum[tables.strata] > HARMLESS_BINNING_ERROR] = np.inf
    is_decided = (terms > 0) & (failures >= 2) & np.isfinite(values)
    kept = np.flatnonzero(is_decided & (tables.enters_late | (settings.form == "exposure")))
    scores, methods = zscores[kept], np.array("asymptotic")
    if settings.method == "auto":
        scores = exposure_scores(weight, terms[kept], values[kept], exact[kept]) - means[kept]
        methods = np.where((exact & ~tables.continues())[kept], "exact", "convolution")
    places = np.array(sample.labels)[tables.strata[kept]]
    pvalues = normal_pvalues(scores, settings.alternative)
    return Decided(places, values[kept], zscores[kept], pvalues, methods, suspicion[kept])
