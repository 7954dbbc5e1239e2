"""Checks that the log of the rate is a straight line in each numeric covariate.

If it is not, units that the fit takes to be alike still differ, and that can fake aging or its
opposite. The check runs on Cox's likelihood, so true aging does not set it off.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from .._data.checking.columns import covariate_argument
from .._data.sources.observations import Observations, once_per_sample
from .._types import Floats
from .._util.limits import MAX_COVARIATES
from .._util.pvalues import chi_square_deviate
from ..exceptions import Caution, CovariateWarning, UntestableError
from .coded_rows import CodedRows, Number, Passes
from .cox import CoxFit, CoxLikelihood, anchored_fit, free_fit
from .newton import inverse_of, maximise
from .regression import Regression, redundant_places
from .survey import Numbers

# The chance of a warning when every form is right.
_LEVEL = 0.005
# A quick score test picks the covariates that are worth a fit, at this level.
_SCREENING_LEVEL = 0.02
# A numeric covariate with at most this many values is also tried as labels.
_FEW_VALUES = 12
_MOST_REFITS = 3

ADVICE = {
    "square": "add its square as another covariate",
    "logarithm": "pass its logarithm instead, or as well",
    "labels": "pass its values as labels instead, as strings or a categorical",
}


class _Addition(NamedTuple):
    """More terms for the covariate that is this one of the rows' `numbers`."""

    place: int
    kind: Literal["square", "logarithm", "labels"]
    # For labels: the values, of which all but the two at the ends get a term.
    values: Floats = np.empty(0)

    @property
    def terms(self) -> int:
        return len(self.values) - 2 if self.kind == "labels" else 1


@once_per_sample
def caution_about_form(data: Observations) -> Caution | None:
    """Names the covariate whose form is most surely wrong."""
    assert isinstance(data, Regression)
    additions = _additions_to_try(data)
    if not additions:
        return None
    deviate = NormalDist().inv_cdf
    # A step that goes too far overflows, and is then halved.
    with suppress(UntestableError), np.errstate(over="ignore", invalid="ignore"):
        scores = _score_deviates(data, additions)
        for at in np.argsort(-scores)[:_MOST_REFITS].tolist():
            if not scores[at] > -deviate(_SCREENING_LEVEL / len(additions)):
                break
            sureness = _ratio_deviate(data, additions[at])
            if sureness > -deviate(_LEVEL / len(additions)):
                return _caution(data, additions[at], sureness)
    return None


def _additions_to_try(data: Regression) -> list[_Addition]:
    found, room = [], MAX_COVARIATES
    for place, number in enumerate(data.sampled.numbers):
        values = np.unique(number.values[:: 1 + len(number.values) // 500])
        values = values if len(values) > _FEW_VALUES else np.unique(number.values)
        # Each value needs some failures of its own.
        if 2 < len(values) <= min(_FEW_VALUES, room, data.sample.n_events / 5):
            found.append(_Addition(place, "labels", values))
            room -= len(values)
        elif len(values) > 2:
            found.append(_Addition(place, "square"))
    return found


def _extended(additions: Sequence[_Addition], term: int, rows: CodedRows) -> CodedRows:
    """Return the rows with the added terms, which are numbered from `term` on."""
    numbers, levels = list(rows.numbers), list(rows.levels)
    for addition in additions:
        values, _, centre, spread = rows.numbers[addition.place]
        if addition.kind == "labels":
            inner = addition.values[1:-1]
            level = np.minimum(np.searchsorted(inner, values), len(inner) - 1)
            levels.append(np.where(inner[level] == values, term + level, -1).astype(np.int16))
        elif addition.kind == "square":
            numbers.append(Number(np.minimum(np.abs(values - centre) / spread, 1e60) ** 2, term))
        else:
            numbers.append(Number(np.log(values), term, math.log(centre)))
        term += addition.terms
    return rows._replace(numbers=tuple(numbers), levels=tuple(levels))


def _with(
    fit: CoxFit, passes: Passes, additions: Sequence[_Addition]
) -> tuple[CoxLikelihood, Floats]:
    """Cox's likelihood with these additions; and the fit's coefficients, with 0 for theirs."""
    coefficients = fit.sums.coefficients
    extended = passes.changed(partial(_extended, additions, len(coefficients)))
    start = np.append(coefficients, np.zeros(sum(each.terms for each in additions)))
    return CoxLikelihood(fit.ranges, extended, 0.0, fit.sums), start


def _score_deviates(data: Regression, additions: Sequence[_Addition]) -> Floats:
    """The score test of each addition, as a normal deviate. It uses the sample if that serves."""
    fit, terms = anchored_fit(data), len(data.terms)
    on_the_sample = data.can_start_on_the_sample
    likelihood, start = _with(
        fit, fit.passes.only(fit.sampled) if on_the_sample else fit.passes, additions
    )
    found = likelihood(np.empty(0), start)
    information = found.information
    slopes = information[terms:, :terms] @ inverse_of(information[:terms, :terms])
    scores = found.gradient[terms:] - slopes @ found.gradient[:terms]
    left = information[terms:, terms:] - slopes @ information[:terms, terms:]
    # Drawing the sample adds to the variance of a score.
    inflation = 1 + on_the_sample * data.sampled_failure
    deviates, first = np.zeros(len(additions)), 0
    for at, addition in enumerate(additions):
        own = np.arange(first, first := first + addition.terms)
        floor = 1e-8 * np.diag(information)[terms + own]
        own = np.delete(own, redundant_places(left[np.ix_(own, own)], floor))
        if len(own):
            chi_square = scores[own] @ inverse_of(left[np.ix_(own, own)]) @ scores[own]
            deviates[at] = chi_square_deviate(float(chi_square) / inflation, len(own))
    return deviates


def _ratio_deviate(data: Regression, addition: _Addition) -> float:
    """The likelihood ratio test of an addition, on all the rows, as a normal deviate."""
    fit = free_fit(data)
    likelihood, start = _with(fit, fit.passes, [addition])
    plain = CoxLikelihood(fit.ranges, fit.passes, 0.0, fit.sums) if fit.anchor else None
    tolerance = max(data.tolerance, 1e-3)
    less = (
        maximise(plain, np.empty(0), fit.sums.coefficients, tolerance).value if plain else fit.value
    )
    ratio = 2 * (maximise(likelihood, np.empty(0), start, tolerance).value - less)
    # With few failures for each coefficient, the ratio runs above its chi-square law.
    # benchmarks/covariate_calibration.py measures the false warnings that remain.
    inflation = 1 + (2 * len(data.terms) + addition.terms) / data.sample.n_events
    return chi_square_deviate(ratio / inflation, addition.terms)


def _caution(data: Regression, addition: _Addition, sureness: float) -> Caution:
    name, kind = data.terms[data.sampled.numbers[addition.place].term].name, addition.kind
    found = data.survey.columns[name]
    assert isinstance(found, Numbers)
    if kind == "square" and found.least > 0:
        by_logarithm = _ratio_deviate(data, _Addition(addition.place, "logarithm"))
        kind = "logarithm" if by_logarithm > sureness else kind
    return Caution(
        f"the log of the failure rate is no straight line in {covariate_argument(name)}, and a "
        f"wrong form can fake aging or its opposite; {ADVICE[kind]}",
        CovariateWarning,
    )
