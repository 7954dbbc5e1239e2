"""Finds the units whose fitted rate would be 0 or infinite. They tell nothing of aging.

That is so for a level with no failure. It is also so whenever some sum of the covariates is the
same for all the failures, and is lower for some other units (Albert and Anderson, 1984).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.checking.columns import Columns, covariate_argument
from .._data.checking.labels import in_order
from .._data.sources.pieces import Keep
from .._kernels.design import relative_rates
from .._types import Floats
from .._util.errors import warn
from ..exceptions import CovariateWarning, UntestableError
from .coded_rows import CodedRows
from .newton import NO_RATE
from .regression import Regression
from .survey import Levels, Survey

# A fit has run off in a direction if that keeps less than this share of its information.
_COLLAPSED = 1e-4
# A unit is set apart if that direction moves the log of its rate by more than this.
_SET_APART = 0.1


class Separation(NamedTuple):
    """The covariates at fault, what the units that are kept have in common, and the filter."""

    names: list[str]
    condition: str
    keep: Keep

    def report(self, before: Survey, after: Survey) -> None:
        """Warns, or refuses a covariate that is the outcome."""
        arguments = " and ".join(map(covariate_argument, self.names))
        all_failed = bool(after.units[0] == 0 and after.units[1] == before.units[1])
        found = after.columns[self.names[0]]
        is_constant = (
            len(found.units) == 1 if isinstance(found, Levels) else found.least == found.greatest
        )
        if all_failed and is_constant and len(self.names) == 1:
            raise UntestableError(
                f"{arguments} tells exactly which units failed, so it is the outcome itself and "
                "not something known beforehand; leave it out"
            )
        doubt = "; all the others failed, so if it records the outcome, leave it out"
        left_out = before.units.sum() - after.units.sum()
        fate = "none of which failed"
        if after.units[1] < before.units[1]:
            fate = "which failed at once or not at all"
        sets = "sets" if len(self.names) == 1 else "set"
        seen = self.condition or f"{arguments} {sets} apart {left_out:,.0f} units, {fate}, so these"
        warn(
            f"{seen} tell nothing of aging, and are left out{doubt * all_failed}", CovariateWarning
        )


def levels_without_failures(survey: Survey) -> Separation | None:
    """Find the levels that have no failure, in the first categorical that has any.

    They are found by counting, which needs no fit.
    """
    for column, (name, found) in enumerate(survey.columns.items()):
        if isinstance(found, Levels) and not all(units[1] for units in found.units.values()):
            kept = in_order([label for label, units in found.units.items() if units[1]])
            seen = f"only units with {covariate_argument(name)} in {kept!r:.80} failed, so the rest"
            return Separation([name], seen, partial(_with_levels, column, kept))
    return None


def _with_levels(column: int, kept: list[Any], piece: Columns) -> Columns:
    _, codes, labels, _ = piece.covariates[column]
    return piece.rows(np.array([label in kept for label in labels or ()], bool)[codes])


def separation_in(data: Regression) -> Separation | None:
    """Find the units that are set apart, from the directions in which the fit diverges."""
    # No direction can if the units that lived a while and then failed differ in every direction.
    rows = data.sampled
    lived_and_failed = np.flatnonzero(rows.failed & (rows.lower > rows.entries))
    if not data.collinear_in(rows.select(lived_and_failed)):
        return None
    fit, origin = data.exponential, data.at_origin
    assert origin is not None
    root = np.linalg.cholesky(origin.profile_information)
    inverse = np.linalg.inv(root)
    shares, axes = np.linalg.eigh(inverse @ fit.derivatives.profile_information @ inverse.T)
    along = axes.T @ root.T @ fit.coefficients
    along *= shares < _COLLAPSED
    if not along.any():
        return None
    direction = inverse.T @ axes @ along
    effects = np.abs(direction) * np.sqrt(np.diag(origin.profile_information))
    names = list(data.survey.columns)
    involved = [
        names[data.terms[at].column] for at in np.flatnonzero(effects > 1e-3 * effects.max())
    ]
    # The units that still hold information all lie at their stratum's mean.
    offsets = np.where(fit.intercepts > NO_RATE / 2, -fit.derivatives.means @ direction, np.nan)
    keep = partial(_not_set_apart, data.coder, offsets, direction)
    return Separation(list(dict.fromkeys(involved)), "", keep)


def _not_set_apart(
    code: Callable[[Columns], CodedRows], offsets: Floats, direction: Floats, piece: Columns
) -> Columns:
    rows = code(piece)
    ratios = relative_rates(rows, np.nan_to_num(offsets), direction)
    is_near = (np.exp(-_SET_APART) < ratios) & (ratios < np.exp(_SET_APART))
    return piece.rows(is_near | np.isnan(offsets)[rows.strata])
