"""The Weibull fit of a sample, with or without covariates, and the reasons to doubt it."""

import math
from typing import NamedTuple

import numpy as np

from .._covariates.regression import Regression
from .._data.intervals import Intervals, intervals_of
from .._data.sample import AnySample
from .._kernels.weibull_shape import LEAST_SHAPE, MANY_FAILURES
from .._pvalues import HARMFUL_SHIFT, chi_square_deviate
from .._rounding.unrounding import as_intervals
from .._sources.observations import Observations
from .._statistics.clocks import caution_about_age
from .._statistics.exposure import strata_of
from .._summaries.binned_sample import BinnedSample
from .._types import Flags, Floats
from ..exceptions import Caution, PoolingWarning, RoundingWarning, UntestableError
from ..results.shape import WeibullShape
from .weibull import ShapeLikelihood, shape_of_each_stratum
from .weibull_regression import WeibullRegression

# With fewer, the interval of a regression is rough.
_FAILURES_PER_COEFFICIENT = 5
# Strata with so many failures plainly differ in shape if they do at this normal deviate, and
# their shapes spread by this share of the common one.
_FAILURES_FOR_A_SHAPE, _PLAIN_DEVIATE, _PLAIN_SPREAD = 8, 3.5, 0.05


class FitCautions(NamedTuple):
    censoring: Caution | None
    covariates: Caution | None
    strata: Caution | None


def fit_weibull(data: Observations, level: float) -> tuple[WeibullShape, FitCautions]:
    sample = data.sample
    likelihood: ShapeLikelihood | WeibullRegression
    if isinstance(data, Regression):
        # Without late entry, no covariate that is known beforehand can stand for age.
        about_age = (
            caution_about_age(data, for_a_weibull_fit=True) if sample.has_late_entry else None
        )
        about_covariates = about_age or data.caution_about_failures(_FAILURES_PER_COEFFICIENT)
        likelihood = regression = WeibullRegression(data)
        effects = regression.effects()
        log_likelihood, about_censoring = regression.log_likelihood, None
    else:
        likelihood, log_likelihood = _without_covariates(data)
        effects = {"coefficients": np.empty(0), "standard_errors": np.empty(0)}
        about_covariates = None
        about_censoring = _caution_about_censoring(data, likelihood)
    lower, higher, pvalue = likelihood.interval(level)
    corrected = None
    if (
        likelihood.shape > LEAST_SHAPE
        and not lower < likelihood.shape < higher - (higher - lower) / 4
    ):
        corrected = min(max(likelihood.interval(1e-9)[1], lower), higher)
    found = likelihood.scales() * sample.magnitude
    has_scale = bool(np.all((found > 0) & (found < math.inf))) and likelihood.shape > LEAST_SHAPE
    if not (has_scale or (isinstance(likelihood, ShapeLikelihood) and likelihood.inspected_once)):
        raise UntestableError(
            f"the best Weibull shape, {likelihood.shape:.2g}, is so near 0 that it has no scale"
        )
    scales = about_strata = None
    if sample.has_strata and has_scale:
        fitted = dict(zip(likelihood.strata.tolist(), found.tolist(), strict=True))
        scales = {label: fitted.get(place) for place, label in enumerate(sample.labels)}
        failures = sample.totals_by_stratum()[1][likelihood.strata]
        about_strata = _caution_about_strata(likelihood.by_stratum(), failures, likelihood.shape)
    fit = WeibullShape(
        shape=likelihood.shape * (likelihood.shape > LEAST_SHAPE),
        lower=lower,
        upper=higher,
        scale=float(found[0]) if has_scale and scales is None else None,
        pvalue=pvalue,
        n=sample.n_given,
        n_events=sample.n_events,
        confidence_level=level,
        time_unit=sample.time_unit,
        scales=scales,
        log_likelihood=log_likelihood,
        corrected_shape=corrected,
        **effects,
    )
    return fit, FitCautions(about_censoring, about_covariates, about_strata)


def _without_covariates(data: Observations) -> tuple[ShapeLikelihood, float]:
    """The likelihood, and its greatest logarithm."""
    sample, upper, invariant = data.sample, data.upper, None
    if data.grid is not None:
        rows = as_intervals(data.grid)
    elif upper is None:
        rows, invariant = _intervals_in(sample), _invariant_strata(sample)
    else:
        rows = intervals_of(sample.as_rows, upper / sample.magnitude)
    likelihood = ShapeLikelihood(rows, sample.has_late_entry, invariant, upper is not None)
    # The kernel's densities are those of the logs of the exact failure times.
    exact = np.flatnonzero((rows.upper == rows.lower) & np.isin(rows.strata, likelihood.strata))
    logs = rows.counts[exact] @ (np.log(rows.lower[exact]) + math.log(sample.magnitude))
    return likelihood, likelihood.log_likelihood - float(logs)


def fit_each_stratum(sample: AnySample, level: float) -> Floats:
    """What `fit_weibull` gives each stratum alone, in the rows of `shape_of_each_stratum`."""
    tables, (units, failures, _) = sample.risk_tables, sample.totals_by_stratum()
    enters_late, is_exact = np.zeros((2, len(units)), bool)
    enters_late[tables.strata] = tables.enters_late
    is_exact[tables.strata] = strata_of(tables).are_exact()
    invariant = is_exact & ~enters_late & (failures < units) & (failures <= MANY_FAILURES)
    return shape_of_each_stratum(_intervals_in(sample), enters_late, invariant, level)


def _intervals_in(sample: AnySample) -> Intervals:
    return sample.intervals() if isinstance(sample, BinnedSample) else intervals_of(sample.as_rows)


def _caution_about_strata(by_stratum: Floats, failures: Floats, shape: float) -> Caution | None:
    """By the score test that each stratum has a shape of its own."""
    scores, information = by_stratum[(failures >= _FAILURES_FOR_A_SHAPE) & (by_stratum[:, 1] > 0)].T
    if len(scores) < 2:
        return None
    chi_square = float(scores @ (scores / information) - scores.sum() ** 2 / information.sum())
    spread = math.sqrt(max(chi_square - len(scores) + 1, 0) / information.sum())
    if (
        spread < _PLAIN_SPREAD * shape
        or chi_square_deviate(chi_square, len(scores) - 1) < _PLAIN_DEVIATE
    ):
        return None
    return Caution(
        "the strata plainly differ in shape, so one shape describes none of them well; fit each "
        "on its own, with by_group('weibull_shape', ...)",
        PoolingWarning,
    )


def _invariant_strata(sample: AnySample) -> Flags | None:
    """Those with no censoring, or type II censoring, whose score has a known bias."""
    strata = max(len(sample.labels), 1)
    if sample.has_late_entry or not sample.censored or sample.n_events > MANY_FAILURES * strata:
        return None
    return strata_of(sample.risk_tables).are_exact()


def _caution_about_censoring(data: Observations, likelihood: ShapeLikelihood) -> Caution | None:
    grid = data.grid
    if grid is None or not grid.censoring_is_in_doubt:
        return None
    try:
        other = ShapeLikelihood(as_intervals(grid.with_exact_censoring()), False).shape
    except UntestableError:
        return None
    if abs(other - likelihood.shape) < HARMFUL_SHIFT * likelihood.standard_error:
        return None
    return Caution(
        f"the Weibull shape is {other:.4g}, not {likelihood.shape:.4g}, if the censoring times are "
        "exact rather than rounded; pass exact_censoring=True or exact_censoring=False",
        RoundingWarning,
    )
