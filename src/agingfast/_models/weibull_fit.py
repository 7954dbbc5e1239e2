"""The Weibull fit of a sample, with or without covariates, and the reasons to doubt it."""

import math
from typing import NamedTuple

import numpy as np

from .._covariates.regression import Regression
from .._data.intervals import Intervals, intervals_of
from .._data.rounding.unrounding import as_intervals
from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._data.summaries.binned_sample import BinnedSample
from .._kernels.weibull_shape import (
    FREE_OF_SCALE,
    LEAST_SHAPE,
    MANY_FAILURES,
    REPAIRED,
    REPAIRED_UNTIL_A_FAILURE,
)
from .._statistics.clocks import caution_about_age
from .._statistics.exposure import strata_of
from .._types import Codes, Floats, Value
from .._util.pvalues import HARMFUL_SHIFT, chi_square_deviate
from ..exceptions import Caution, CovariateWarning, PoolingWarning, RoundingWarning, UntestableError
from ..results.shape import WeibullShape
from .weibull import ShapeLikelihood, shape_of_each_stratum
from .weibull_regression import WeibullRegression

# With fewer, the interval of a regression is rough.
_FAILURES_PER_COEFFICIENT = 5
# The shapes of strata are compared only if each has this many failures.
_FAILURES_FOR_A_SHAPE = 8
# They plainly differ if the test gives this normal deviate, and they spread by this share of the
# common shape.
_PLAIN_DEVIATE, _PLAIN_SPREAD = 3.5, 0.05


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
        about_covariates = about_age or _caution_about_repairs(sample)
        about_covariates = about_covariates or data.caution_about_failures(
            _FAILURES_PER_COEFFICIENT
        )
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
    has_one_scale = has_scale and scales is None
    sketches = (
        [likelihood.sketch(sample.magnitude)]
        if has_one_scale and isinstance(likelihood, ShapeLikelihood)
        else []
    )
    fit = WeibullShape(
        shape=likelihood.shape * (likelihood.shape > LEAST_SHAPE),
        lower=lower,
        upper=higher,
        scale=float(found[0]) if has_one_scale else None,
        pvalue=pvalue,
        n=sample.n_given,
        n_events=sample.n_events,
        confidence_level=level,
        time_unit=sample.time_unit,
        scales=scales,
        log_likelihood=log_likelihood,
        corrected_shape=corrected,
        _sketches=tuple(sketches),
        **effects,
    )
    return fit, FitCautions(about_censoring, about_covariates, about_strata)


def _without_covariates(data: Observations) -> tuple[ShapeLikelihood, float]:
    """The likelihood, and its greatest logarithm."""
    sample, upper, designs = data.sample, data.upper, None
    if data.grid is not None:
        rows, designs = as_intervals(data.grid), _designs(sample, False)
    elif upper is None:
        may_be_exact = sample.censored and not sample.has_late_entry
        may_be_exact &= sample.n_events <= MANY_FAILURES * max(len(sample.labels), 1)
        rows, designs = _intervals_in(sample), _designs(sample, may_be_exact)
    else:
        rows = intervals_of(sample.as_rows, upper / sample.magnitude)
    likelihood = ShapeLikelihood(rows, sample.has_late_entry, designs, upper is not None)
    # The kernel's densities are those of the logs of the exact failure times.
    exact = np.flatnonzero((rows.upper == rows.lower) & np.isin(rows.strata, likelihood.strata))
    logs = rows.counts[exact] @ (np.log(rows.lower[exact]) + math.log(sample.magnitude))
    return likelihood, likelihood.log_likelihood - float(logs)


def fit_each_stratum(sample: AnySample, level: float) -> Floats:
    """What `fit_weibull` gives each stratum alone, in the rows of `shape_of_each_stratum`."""
    tables, (units, failures, _) = sample.risk_tables, sample.totals_by_stratum()
    enters_late = np.zeros(len(units), bool)
    enters_late[tables.strata] = tables.enters_late
    designs = _designs(sample, ~enters_late & (failures < units) & (failures <= MANY_FAILURES))
    return shape_of_each_stratum(_intervals_in(sample), enters_late, designs, level)


def _intervals_in(sample: AnySample) -> Intervals:
    return sample.intervals() if isinstance(sample, BinnedSample) else intervals_of(sample.as_rows)


def _caution_about_strata(by_stratum: Floats, failures: Floats, shape: float) -> Caution | None:
    """Warn if a score test shows that the strata have different shapes."""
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


def _designs(sample: AnySample, may_be_exact: Value) -> Codes:
    """Each stratum's `Design`, as in weibull.pxd. `may_be_exact` allows FREE_OF_SCALE."""
    designs = np.zeros(max(len(sample.labels), 1), np.uint8)
    if np.any(may_be_exact):
        designs[sample.risk_tables.strata] = strata_of(sample.risk_tables).are_exact()
        designs[:] = FREE_OF_SCALE * (designs & may_be_exact)
    if sample.has_late_entry and (is_repaired := sample.risk_tables.is_repaired) is not None:
        tables = sample.risk_tables
        ends_with_a_failure = tables.steps.censored[tables.bounds[1:] - 1] == 0
        kinds = np.where(ends_with_a_failure, REPAIRED_UNTIL_A_FAILURE, REPAIRED)
        designs[tables.strata[is_repaired]] = kinds[is_repaired]
    return designs


def _caution_about_repairs(sample: AnySample) -> Caution | None:
    """The regression's correction for bias takes each failure to end its unit's exposure."""
    is_repaired = sample.risk_tables.is_repaired if sample.has_late_entry else None
    if is_repaired is None or np.count_nonzero(is_repaired) < max(len(is_repaired) / 2, 2):
        return None
    return Caution(
        "the strata look like repaired units, and with covariates the Weibull interval then lies "
        "too low; leave out the covariates, since each unit has its own rate already",
        CovariateWarning,
    )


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
