"""Reasons to doubt a result that lie in how its times were rounded."""

import math

import numpy as np

from .._covariates.regression import Regression
from .._data.checking.columns import Columns
from .._data.rounding.grid import Grid
from .._data.rounding.grid_search import (
    Heaping,
    find_heaping,
    probe_of,
    ties_off_any_grid,
    usable_resolution,
)
from .._data.sources.observations import Observations, once_per_sample
from .._data.summaries.counted_ages import with_rows_joined
from .._kernels.grid import common_step, has_ties
from .._kernels.sum_law import score_of_tail
from .._statistics.aging_tests.cox_oakes import log_weight
from .._statistics.clocks import clock_of
from .._statistics.hazard_weight import Weight, origin_sensitivity
from .._statistics.rounded_exposure import RoundedExposureClock
from .._types import Value
from .._util.pvalues import HARMFUL_SHIFT
from ..exceptions import Caution, RoundingWarning, UntestableError
from ..results.shape import FailureRate, WeibullShape
from .forms import AnyForm

# Grids are sought down to the step that would harm a test with a sensitivity of 10 to the origin.
FINEST_SHIFT = HARMFUL_SHIFT / 10
# A handful of small integers is no evidence of rounding.
FAILURES_TO_SEE_A_GRID = 20
# A z beyond this may be a finding, which is worth a search for heaps.
NOTABLE_Z = 1.5
# Dropping the last step gets a warning if it loses this many failures, and this share of them.
_FEW_LOST_FAILURES, _SMALL_LOST_SHARE = 3, 0.15
# We test again with the rows joined only if at least this share of them may continue another.
_MANY_CONTINUED = 0.1


def about_rounding(plan: AnyForm, data: Observations, zscore: float) -> Caution | None:
    if caution := about_ties(data):
        return caution
    if data.grid is None:
        return _undeclared_grid(plan.weight if plan.test.has_weight else None, data, zscore)
    found = plan.contrast(data)
    if found and (caution := about_the_last_step(data) or about_cut_rows(data)):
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


def about_ties(data: Observations) -> Caution | None:
    """Weights count identical units. Sampling weights look the same, and inflate the evidence."""
    sample = data.sample.recorded_failures
    return None if sample.counts is None else _about_counted_ties(data)


@once_per_sample
def _about_counted_ties(data: Observations) -> Caution | None:
    sample = data.sample.recorded_failures
    tied = ties_off_any_grid(probe_of(sample), data.sample.n_events) if sample.n_events else 0
    if not tied or find_heaping(sample, FINEST_SHIFT / _shift_per_step(data), 0.0):
        return None
    return Caution(
        f"about {tied:,.0f} failures share each exact age, and no grid explains that; weights must "
        f"count units, and sampling weights would make z about {math.sqrt(tied):.2g} times too "
        "large, so leave those out; if failures were found at inspections, give weibull_shape "
        "their bounds with upper",
        RoundingWarning,
    )


@once_per_sample
def about_cut_rows(data: Observations) -> Caution | None:
    """Warn of rounded rows that may continue others.

    On a grid, a unit's next row cannot be told from a new unit that enters in the same step.

    New units would sometimes leave in the step in which they enter, and next rows never do.
    """
    grid = data.grid
    if grid is None or not grid.sample.has_continued_rows:
        return None
    sample, continued = grid.sample, grid.sample.risk_tables.continued
    assert sample.entry is not None and continued is not None
    if continued.sum() < _MANY_CONTINUED * sample.n or np.any(
        (sample.entry > 0) & (sample.entry >= sample.time)
    ):
        return None
    rows = Columns(sample.time, sample.event, sample.counts, sample.entry, sample.strata, None)
    time, event, counts, entry, strata = with_rows_joined(rows)[:5]
    joined = sample.with_rows(time, event, counts, entry=entry, strata=strata, labels=sample.labels)
    other = Grid(joined, grid.resolution, grid.rounding, grid.exact_censoring)
    try:
        is_plain = grid.clock_needs_cells and not isinstance(data, Regression)
        own = clock_of(data) if is_plain else RoundedExposureClock(grid)
        clocks, weight = (own, RoundedExposureClock(other)), log_weight()
        apart, together = (each.statistic(weight) - each.null(weight).mean for each in clocks)
    except UntestableError:
        return None
    if not _could_change_the_verdict(abs(apart - together), apart):
        return None
    return Caution(
        f"many rows enter in the step in which another is censored; if they go on with the same "
        f"units, z is off by about {abs(apart - together):.2g}, so give each unit a single row",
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
    if caution := about_ties(data):
        return caution
    if data.grid is not None:
        found = about_the_last_step(data) or about_cut_rows(data)
        return found or _about_censoring_in_a_regression(data)
    return _undeclared_grid(log_weight(), data, score_of_tail(fit.pvalue / 2))


def about_rate_grid(data: Observations, rate: FailureRate) -> Caution | None:
    if caution := about_ties(data):
        return caution
    if data.grid is not None:
        matters = data.grid.clock_needs_cells
        return (about_the_last_step(data) or about_cut_rows(data)) if matters else None
    caution = _undeclared_grid(None, data, math.inf)
    if caution is None or (found := _grid_found(data, True)) is None:
        return None
    # Half a step more or less of exposure, in standard errors of the youngest range's rate.
    step = found[0].effective_step * data.sample.magnitude
    if step / 2 / (rate.edges[1] - rate.edges[0]) * math.sqrt(rate.failures[0]) > 1:
        return caution
    zscore = clock_of(data).statistic(log_weight())
    return _undeclared_grid(log_weight(), data, max(abs(zscore), NOTABLE_Z))


def _about_censoring_in_a_regression(data: Observations) -> Caution | None:
    """Warn if a regression's answer depends on whether the censoring times were rounded.

    Without covariates this is not needed, since the fit is simply repeated the other way.
    """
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


def shift_of_a_step(units: Value, failures: Value, exposure: Value) -> Value:
    """How far rounding to a step of 1 moves a z whose sensitivity to the origin is 1."""
    return units * failures**0.5 / (2 * exposure)


def _shift_per_step(data: Observations) -> float:
    """How far rounding to a step of 1 would shift a z."""
    sample, found = data.sample, 0.0
    if isinstance(data, Regression):  # half a step hides more failures where the rate is high
        rows = data.sampled
        rates = data.constant_rates(rows) * (1 if rows.counts is None else rows.counts)
        found = float(rates.sum()) / (2 * sample.n_events**0.5)
    elif sample.has_strata:
        units, failures, exposure = sample.totals_by_stratum()
        shifts = shift_of_a_step(units, failures, np.where(exposure > 0, exposure, np.inf))
        found = float(shifts @ np.sqrt(failures / sample.n_events))
    return found or float(shift_of_a_step(sample.n, sample.n_events, sample.exposure))


def _grid_found(data: Observations, has_finding: bool) -> tuple[Heaping, float] | None:
    """Any grid that could matter, and `_shift_per_step`.

    It is the coarser of an exact grid and of heaps. Those take longer to seek, so they are sought
    only where there are ties or a finding.
    """
    sample, remembered = data.sample.recorded_failures, data.remembered
    if _grid_found not in remembered:  # every test of a screen asks
        shift_per_step = _shift_per_step(data)
        step = common_step(sample.view, FINEST_SHIFT / shift_per_step)
        remembered[_grid_found] = step, shift_per_step
    step, shift_per_step = remembered[_grid_found]
    if has_finding or sample.counts is not None or has_ties(sample.view):
        if find_heaping not in remembered:
            remembered[find_heaping] = find_heaping(sample, FINEST_SHIFT / shift_per_step, step)
        if (heaps := remembered[find_heaping]) and heaps.effective_step > 1.5 * step:
            return heaps, shift_per_step
    return (Heaping(step, 1.0), shift_per_step) if step else None


def _undeclared_grid(weight: Weight | None, data: Observations, zscore: float) -> Caution | None:
    """Rounding hides up to half a step of early failures, which shifts z.

    Without a weight, the most sensitive of ours stands in, and no z is too large to be doubted.
    """
    sample = data.sample
    if sample.n_events < FAILURES_TO_SEE_A_GRID:
        return None
    if (found := _grid_found(data, abs(zscore) >= NOTABLE_Z)) is None:
        return None
    grid, shift_per_step = found
    scaled_step = 2 * grid.step * shift_per_step / sample.n_events**0.5
    fixed = (weight or log_weight()).for_complete(sample.n_events)
    # The second term, in the square of the step, reaches tests that ignore the origin.
    sensitivity = origin_sensitivity(fixed, scaled_step) + scaled_step
    shift = grid.effective_step * shift_per_step * sensitivity
    if not _could_change_the_verdict(shift, zscore if weight else 0):
        return None
    usable = usable_resolution(sample.recorded_failures, grid.step)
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
