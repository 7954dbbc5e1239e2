"""Reasons to doubt a result that lie in how its times were rounded."""

import math

import numpy as np

from .._covariates.regression import Regression
from .._data.risk_table import RiskTable
from .._data.sample import Sample
from .._kernels.grid import common_step, common_steps, has_ties
from .._kernels.samples import View
from .._kernels.sum_law import score_of_tail
from .._pvalues import HARMFUL_SHIFT
from .._rounding.grid_search import Heaping, find_heaping, heaping_among, usable_resolution
from .._sources.observations import Observations, once_per_sample
from .._statistics.aging_tests.cox_oakes import log_weight
from .._statistics.evaluation import clock_of, contrast_of
from .._statistics.hazard_weight import Weight, origin_sensitivity
from .._statistics.plan import Plan
from .._statistics.rounded_exposure import RoundedExposureClock
from .._types import Flags, Floats, Integers, Value
from ..exceptions import Caution, RoundingWarning
from ..results.shape import FailureRate, WeibullShape

# Grids are sought down to the step that would harm a test with a sensitivity of 10 to the origin.
_FINEST_SHIFT = HARMFUL_SHIFT / 10
# A handful of small integers is no evidence of rounding.
_FAILURES_TO_SEE_A_GRID = 20
_FEW_LOST_FAILURES, _SMALL_LOST_SHARE = 3, 0.15
# A z beyond this may be a finding, which is worth a search for heaps.
NOTABLE_Z = 1.5


def about_rounding(plan: Plan, data: Observations, zscore: float) -> Caution | None:
    if data.grid is None:
        weight = plan.test.hazard_weight() if plan.test.has_weight else None
        return _undeclared_grid(weight, data, zscore)
    found = contrast_of(plan, data)
    if found and (caution := about_the_last_step(data)):
        return caution
    if found is None or found[1].shift_if_exact is None:
        return None
    shift = abs(float(found[0] @ found[1].shift_if_exact))
    if not _could_change_the_verdict(shift, zscore * plan.test.has_weight):
        return None
    return Caution(
        f"z may be off by {shift:.2g}, depending on whether the censoring times are exact or were "
        "rounded too; pass exact_censoring=True or exact_censoring=False",
        RoundingWarning,
    )


def about_the_last_step(data: Observations) -> Caution | None:
    grid, failures = data.grid, data.sample.n_events
    if grid is None or not grid.censoring_is_in_doubt:
        return None
    lost = grid.failures_in_the_last_step()
    if lost < max(_FEW_LOST_FAILURES, _SMALL_LOST_SHARE * failures):
        return None
    return Caution(
        f"{lost:,} of the {failures:,} failures are in the last step, which is not used because "
        "the study may have ended anywhere in it; if the censoring times are exact, pass "
        "exact_censoring=True; if not, pass exact_censoring=False",
        RoundingWarning,
    )


def about_weibull_grid(data: Observations, fit: WeibullShape) -> Caution | None:
    if data.grid is not None:
        return about_the_last_step(data) or _about_censoring_in_a_regression(data)
    return _undeclared_grid(log_weight(), data, score_of_tail(fit.pvalue / 2))


def about_rate_grid(data: Observations, rate: FailureRate) -> Caution | None:
    if data.grid is not None:
        return about_the_last_step(data) if data.grid.clock_needs_cells else None
    caution = _undeclared_grid(None, data, math.inf)
    if caution is None:
        return None
    # Half a step more or less of exposure, in standard errors of the youngest range's rate.
    step = _grid_found(data, True)[0].effective_step * data.sample.magnitude
    if step / 2 / (rate.edges[1] - rate.edges[0]) * math.sqrt(rate.failures[0]) > 1:
        return caution
    zscore = clock_of(data).statistic(log_weight())
    return _undeclared_grid(log_weight(), data, max(abs(zscore), NOTABLE_Z))


def _about_censoring_in_a_regression(data: Observations) -> Caution | None:
    """Without covariates, the fit is simply repeated on the other reading."""
    assert data.grid is not None
    if not (isinstance(data, Regression) and data.grid.censoring_is_in_doubt):
        return None
    clock = clock_of(data)
    if not isinstance(clock, RoundedExposureClock) or clock.cells.shift_if_exact is None:
        return None
    log_age = np.log(-np.log(np.minimum((clock.left_before + clock.left_after) / 2, 1 - 1e-12)))
    contrast = clock.cells._replace(shift_if_exact=None).contrast(log_age)
    shift = abs(float(contrast @ clock.cells.shift_if_exact))
    if not shift >= HARMFUL_SHIFT:
        return None
    return Caution(
        f"the Weibull shape may be off by {shift:.2g} standard errors if the censoring times are "
        "exact rather than rounded; pass exact_censoring=True or exact_censoring=False",
        RoundingWarning,
    )


def _could_change_the_verdict(shift: float, zscore: float) -> bool:
    return shift >= HARMFUL_SHIFT and abs(zscore) < 4 + 2 * shift


def _shift_per_step(units: Value, failures: Value, exposure: Value) -> Value:
    return units * failures**0.5 / (2 * exposure)


def coarseness_of_grids(
    ages: View, bounds: Integers, units: Value, failures: Value, exposure: Floats
) -> Floats:
    """For each run of rows: its grid's step, in units of the finest that matters; 0 if none."""
    finest = _finest_steps(units, failures, exposure)
    enough = failures >= _FAILURES_TO_SEE_A_GRID
    return np.asarray(common_steps(ages, bounds, finest) / finest * enough)


def _finest_steps(units: Value, failures: Value, exposure: Floats) -> Floats:
    shifts = _shift_per_step(units, np.maximum(failures, 1), np.maximum(exposure, 1e-280))
    return np.asarray(_FINEST_SHIFT / shifts)


def are_heaped(
    table: RiskTable, bounds: Integers, totals: tuple[Floats, Floats, Floats], zscores: Floats
) -> Flags:
    """For each stratum: whether a call on it alone would seek heaps, and find them.

    `totals` are the strata's units, failures and exposure.
    """
    (units, failures, _), finest = totals, _finest_steps(*totals)
    found = (np.diff(bounds) < units) | (np.abs(zscores) >= NOTABLE_Z)
    found &= failures >= _FAILURES_TO_SEE_A_GRID
    for at in np.flatnonzero(found).tolist():
        ages, counts = (each[bounds[at] : bounds[at + 1]] for each in (table.age, table.failures))
        found[at] = heaping_among(ages[counts > 0], counts[counts > 0], finest[at]) is not None
    return np.asarray(found)


def _as_recorded(data: Observations) -> Sample:
    """Rows whose failure times are the caller's own, and so show any grid."""
    if data.binning is None or len(data.binning.exact_failures) == 0:
        return data.sample
    ages = data.binning.exact_failures / data.sample.magnitude
    return data.sample.with_rows(ages, None, np.ones(len(ages)))


@once_per_sample
def _exact_grid(data: Observations) -> tuple[float, float]:
    """The step of a grid that could matter, or 0; and how far a step of 1 would shift a z."""
    sample = data.sample
    shift_per_step = _shift_per_step(sample.n, sample.n_events, sample.exposure)
    if sample.strata is not None:
        units, failures, exposure = sample.totals_by_stratum()
        shifts = _shift_per_step(units, failures, np.where(exposure > 0, exposure, np.inf))
        shift_per_step = float(shifts @ np.sqrt(failures / sample.n_events)) or shift_per_step
    finest = _FINEST_SHIFT / shift_per_step
    return common_step(_as_recorded(data).view(streamed=True), finest), shift_per_step


@once_per_sample
def _heaps(data: Observations) -> Heaping | None:
    step, shift_per_step = _exact_grid(data)
    return find_heaping(data.sample, _FINEST_SHIFT / shift_per_step, step, data.binning is not None)


def _grid_found(data: Observations, has_finding: bool) -> tuple[Heaping, float]:
    """The coarser of an exact grid and of heaps, which take longer to seek."""
    (step, shift_per_step), sample = _exact_grid(data), data.sample
    found = Heaping(step, 1.0)
    if has_finding or sample.counts is not None or has_ties(sample.view(streamed=True)):
        heaps = _heaps(data)
        found = heaps if heaps and heaps.effective_step > 1.5 * step else found
    return found, shift_per_step


def _undeclared_grid(weight: Weight | None, data: Observations, zscore: float) -> Caution | None:
    """Rounding hides up to half a step of early failures, which shifts z.

    Without a weight, the most sensitive of ours stands in, and no z is too large to be doubted.
    """
    sample = data.sample
    if sample.n_events < _FAILURES_TO_SEE_A_GRID:
        return None
    grid, shift_per_step = _grid_found(data, abs(zscore) >= NOTABLE_Z)
    if not grid.step:
        return None
    scaled_step = 2 * grid.step * shift_per_step / sample.n_events**0.5
    fixed = (weight or log_weight()).for_complete(sample.n_events)
    # The second term, in the square of the step, reaches tests that ignore the origin.
    sensitivity = origin_sensitivity(fixed, scaled_step) + scaled_step
    shift = grid.effective_step * shift_per_step * sensitivity
    if not _could_change_the_verdict(shift, zscore if weight else 0):
        return None
    usable = usable_resolution(_as_recorded(data), grid.step)
    shown = f"{grid.step * sample.magnitude:.6g}"
    seen = f"the failure times are {'' if usable else 'nearly '}multiples of {shown}"
    if grid.share < 0.9:
        seen = f"about {grid.share:.0%} of the failure times are heaped at multiples of {shown}"
    advice = (
        f"pass resolution={usable or 1} with rounding='up', rounding='nearest' or rounding='down'"
    )
    if usable is None:
        advice = (
            f"divide the times by it, round those of the failures, and {advice}; or, if failures "
            "were found at inspections, give weibull_shape their bounds with upper"
        )
    return Caution(
        f"{seen}, and rounding that coarse can move z by {shift:.2g}; {advice}", RoundingWarning
    )
