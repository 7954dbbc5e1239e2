"""The Weibull shape with the reasons to doubt it, for one sample or for each of many groups."""

import math

import numpy as np

from .._covariates.form_check import caution_about_form
from .._data.sources.observations import Observations
from .._kernels.tails import normal_pvalues
from .._models.weibull_fit import fit_each_stratum, fit_weibull
from .._options import Settings
from .._types import Floats
from .._util.errors import collected_warnings
from .._util.pvalues import by_holm
from ..exceptions import Caution, UntestableError
from ..results.groups import GroupShapes, ShapeRow
from ..results.shape import WeibullShape
from .cautions import caution_about_direction, fit_for_either_rounding
from .groups import Groups
from .many import warn_by_kind
from .rounding_cautions import NOTABLE_Z, about_weibull_grid
from .suspicion import suspicion_of_strata


def fit_with_cautions(data: Observations, level: float) -> tuple[WeibullShape, list[Caution]]:
    fit, found = fit_weibull(data, level)
    about_grid = about_form = None
    if data.upper is None:  # Cox's regression, which checks the form, cannot take wide intervals
        about_grid = about_weibull_grid(data, fit)
        about_form = caution_about_form(data) if fit.covariate_names else None
    doubts = [about_grid or found.censoring, found.covariates, about_form, found.strata]
    widened_fit = fit_for_either_rounding(data, fit)
    if fit.pvalue <= 1 - level < widened_fit.pvalue:
        doubts.append(caution_about_direction(data))
    return widened_fit, list(filter(None, doubts))


def fit_groups(groups: Groups, settings: Settings, level: float) -> GroupShapes:
    numbers = _fit_as_strata(groups, settings, level)
    notes: dict[int, str] = {}
    cautions: dict[int, list[Caution]] = {}
    for at in np.flatnonzero(np.isnan(numbers[:, 0])).tolist():
        try:
            with collected_warnings() as about_the_data:
                fit, doubts = fit_with_cautions(groups.observe(at, settings), level)
        except UntestableError as error:
            notes[at] = str(error)
            continue
        numbers[at] = fit.shape, fit.lower, fit.upper, fit.pvalue
        cautions[at] = about_the_data + doubts
        is_outside = not fit.lower <= fit.shape <= fit.upper
        about_bias = [f"allowing for bias, the shape is {fit.estimate:.3g}"] * is_outside
        notes[at] = "; ".join([*about_bias, *cautions[at]])
    warn_by_kind(groups, cautions)
    rows = []
    for at, fitted in enumerate(np.column_stack([numbers, by_holm(numbers[:, 3])]).tolist()):
        group = groups.labels[at], groups.units[at], groups.failures[at]
        known = [None if math.isnan(number) else number for number in fitted]
        rows.append(ShapeRow._make((*group, *known, notes.get(at, ""))))
    return GroupShapes(tuple(rows), level)


def _fit_as_strata(groups: Groups, settings: Settings, level: float) -> Floats:
    """Each group's shape, limits and p-value from one table of them all.

    They are NaN for a group that has no fit or might get a caution. That is then fitted alone.
    """
    numbers = np.full((groups.count, 4), np.nan)
    if groups.together is None or settings.resolution is not None:
        return numbers
    for sample in groups.as_strata(np.arange(groups.count)):
        if sample.magnitude == 1:
            codes = sample.risk_tables.strata
            fits = fit_each_stratum(sample, level)[codes]
            is_notable = fits[:, 3] <= normal_pvalues(NOTABLE_Z, "two-sided")
            is_sure = suspicion_of_strata(sample, is_notable) == 0
            is_sure &= (fits[:, 1] <= fits[:, 0]) & (fits[:, 0] <= fits[:, 2])
            is_sure &= sample.totals_by_stratum()[1][codes] >= 2
            numbers[np.array(sample.labels)[codes[is_sure]]] = fits[is_sure]
    return numbers
