"""Picks the samples of a batch that might need a warning, much faster than checking each.

A sample's suspicion is 0 if nothing points to a warning, and grows with the chance of one.
"""

import numpy as np

from .._data.rounding.grid_search import heaping_among, ties_off_any_grid
from .._data.sample import AnySample
from .._data.summaries.binned_sample import HARMLESS_BINNING_ERROR, BinnedSample
from .._kernels.grid import common_steps, has_ties, ties_in_rows
from .._kernels.samples import View
from .._types import Flags, Floats, Integers, Value
from .forms import AnyForm
from .rounding_cautions import FAILURES_TO_SEE_A_GRID, FINEST_SHIFT, NOTABLE_Z, shift_of_a_step

# We look for a grid in this many of the first samples, and in any other that may be a finding.
_ALWAYS_PROBED = 256


def suspicion_of_rows(plan: AnyForm, time: Floats, means: Floats, zscores: Floats) -> Floats:
    """Return the suspicion of each row of `time`, which holds complete samples of one size."""
    found, n = np.full(len(time), float(plan.statistic.normal_flaw is not None)), plan.n
    is_probed = np.abs(zscores) >= NOTABLE_Z
    is_probed[:_ALWAYS_PROBED] = True
    probed = np.flatnonzero(is_probed).astype(np.int64)
    ages, exposure = View(time.ravel(), None, None), means[probed] * n
    found[probed] += _coarseness_of_grids(ages, probed * n, probed * n + n, n, n, exposure)
    found[probed] += ties_in_rows(ages, probed * n, n) * (n >= FAILURES_TO_SEE_A_GRID)  # heaps
    if plan.weighs_age_0_infinitely:
        found[probed[(time[probed] == 0).any(axis=1)]] = np.inf
    return found


def suspicion_of_strata(
    sample: AnySample, is_notable: Flags | None, doubts_age_0: bool = False
) -> Floats:
    """Return the suspicion of each risk table.

    If `is_notable` is given, it marks the tables with a finding, and heaps are sought too.
    """
    tables, found = sample.risk_tables, _suspicion_of_rounding(sample, is_notable)
    if doubts_age_0:
        first = tables.bounds[:-1]
        found[(tables.steps.age[first] == 0) & (tables.steps.failures[first] > 0)] = np.inf
    if isinstance(sample, BinnedSample):
        found[sample.binning_error.by_stratum[tables.strata] > HARMLESS_BINNING_ERROR] = np.inf
    return found


def _coarseness_of_grids(
    ages: View, starts: Integers, stops: Integers, units: Value, failures: Value, exposure: Floats
) -> Floats:
    """Return each run's grid step, as a multiple of the finest that matters; 0 for none."""
    finest = _finest_steps(units, failures, exposure)
    enough = failures >= FAILURES_TO_SEE_A_GRID
    return np.asarray(common_steps(ages, starts, stops, finest) / finest * enough)


def _finest_steps(units: Value, failures: Value, exposure: Floats) -> Floats:
    shifts = shift_of_a_step(units, np.maximum(failures, 1), np.maximum(exposure, 1e-280))
    return np.asarray(FINEST_SHIFT / shifts)


def _suspicion_of_rounding(sample: AnySample, is_notable: Flags | None) -> Floats:
    """Heaps are sought where a call on the stratum alone would seek them."""
    tables = sample.risk_tables
    units, failures, exposure = (each[tables.strata] for each in sample.totals_by_stratum())
    sources = [(tables.steps.age, tables.steps.failures, tables.bounds)]
    is_binned = np.zeros(len(units), bool) if tables.is_binned is None else tables.is_binned
    if isinstance(sample, BinnedSample):
        sources.append(sample.probed_failures)
    by_source = [
        _coarseness_of_grids(
            View(ages, counts > 0, None), bounds[:-1], bounds[1:], units, failures, exposure
        )
        for ages, counts, bounds in sources
    ]
    found, finest = (
        np.where(is_binned, by_source[-1], by_source[0]),
        _finest_steps(units, failures, exposure),
    )
    enough = failures >= FAILURES_TO_SEE_A_GRID
    found[is_binned & enough & (np.diff(sources[-1][2]) == 0)] = np.inf
    if is_notable is None:
        if tables.steps.failures.max() > 1:  # ties are the sign of heaps
            found += tables.by_stratum(np.maximum(tables.steps.failures - 1, 0)) * enough
        return found
    are_tied = (np.diff(tables.bounds) < units) & ~is_binned
    if isinstance(sample, BinnedSample):
        probe = sample.recorded_failures
        are_tied |= is_binned & (has_ties(probe.view) or probe.counts is not None)
    sought = (are_tied | is_notable) & enough & (found == 0)
    for at in np.flatnonzero(sought).tolist():
        ages, counts, bounds = sources[int(is_binned[at])]
        ages, counts = (each[bounds[at] : bounds[at + 1]] for each in (ages, counts))
        failed = View(ages, counts > 0, counts)
        if heaping_among(failed, finest[at]) or (
            are_tied[at] and ties_off_any_grid(failed, failures[at])
        ):
            found[at] = np.inf
    return found
