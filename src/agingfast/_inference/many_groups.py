"""The exposure form in many groups at once, from one risk table."""

import math

import numpy as np

from .._data.risk_table import tables_by_stratum, watched_strata
from .._data.sample import Sample
from .._kernels.exposure import Clock
from .._options import Settings
from .._statistics.definition import AgingTest
from .choice import DataKind, plan_in_form
from .laws import normal_pvalue
from .rounding_cautions import may_be_rounded
from .sum_law import exposure_score


def can_go_together(settings: Settings) -> bool:
    plain = settings.resolution is settings.strata is settings.covariates is None
    return plain and settings.form == "exposure" and settings.method == "auto"


def decide_together(
    test: AgingTest, sample: Sample, settings: Settings
) -> dict[int, tuple[float, float]]:
    """z and the p-value by label, for the strata that need neither a caution nor a refusal."""
    plan_in_form(
        test, settings, "exposure", DataKind(sample.n, sample.censored)
    )  # checks the options
    if sample.magnitude != 1:
        return {}
    table, bounds = tables_by_stratum(sample)
    failures = np.add.reduceat(table.failures, bounds[:-1])
    units = failures + np.add.reduceat(table.censored, bounds[:-1])
    clock, weight = Clock(*table[1:], bounds), test.hazard_weight()
    terms, values, means = clock.each_alone(weight.exposure_kernel())
    exact = np.ones(len(terms), bool)
    exact[clock.inexact_strata()] = False
    plain = (
        (terms > 0)
        & (failures >= 2)
        & ~may_be_rounded(table, bounds, units, failures, values - means)
    )
    columns = (watched_strata(sample), terms.astype(np.int64), values, means, exact)
    found = {}
    for place, count, value, mean, is_exact in zip(
        *(column[plain].tolist() for column in columns), strict=True
    ):
        if math.isfinite(value):
            score = exposure_score(weight, count, value, is_exact) - mean
            found[sample.labels[place]] = value - mean, normal_pvalue(score, settings.alternative)
    return found
