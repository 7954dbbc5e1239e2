"""Data with covariates, and the exponential and Weibull regressions on them."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._data.checking.columns import Columns, covariate_argument
from .._data.sources.observations import Observations
from .._data.sources.sources import Source
from .._kernels.design import relative_rates
from .._kernels.regression import likelihood_sums
from .._options import Settings
from .._types import Floats
from ..exceptions import Caution, CovariateWarning, UntestableError
from . import survey as surveying
from .coded_rows import CodedRows, Coder, Passes, add_each, stacked_rows
from .coding import Term
from .cut_rows import Continuations, EarlierRows, find_continuations
from .newton import NO_RATE, Derivatives, Fit, maximise

# A term adds nothing if the strata and the terms before it leave less than this of its variance.
_COLLINEAR = 1e-10
# A fit stops once its next step would gain less than this for each failure, and then takes that
# step. The step is about a millionth of the coefficients' scale.
_GAIN_PER_FAILURE = 1e-13
# In a large sample each pass is slow, so the fit stops sooner. It may then leave this much gain for
# each coefficient, and for two more. That is an error of about 0.001 standard errors.
_GAIN_IF_SAMPLED = 6e-8
# The sample can start a fit if it has this many rows for each stratum.
_SAMPLED_IN_A_STRATUM = 200
# A fit to the sample is pulled towards 0 by this share of one of its failures. A rare level with no
# failure in the sample would otherwise run off.
_PULL_ON_THE_SAMPLE = 0.1


class LikelihoodSums(NamedTuple):
    """The log-likelihood and its derivatives in the parameters, of which the shape is the last.

    Attributes
    ----------
    intercept_gradient, intercept_information, shape_gradient, shape_information
        One entry for each stratum.
    cross
        The information between each stratum's intercept and each parameter.
    """

    value: float
    gradient: Floats
    information: Floats
    intercept_gradient: Floats
    intercept_information: Floats
    shape_gradient: Floats
    shape_information: Floats
    cross: Floats


class Regression(Observations):
    """Observations with covariates. `sample` holds their ages, and `passes` reaches their rows.

    Attributes
    ----------
    sampled
        The coded rows if they are few, and else a weighted sample of them. It gives each fit its
        start, and the corrections for small samples.
    log_units
        Each stratum's ages are measured in its own mean, so that no power of them overflows. The
        exponential and Weibull intercepts are for those units.
    """

    has_covariates = True

    def __init__(
        self,
        ages: Observations,
        settings: Settings,
        source: Source,
        survey: surveying.Survey,
        sample: list[Columns],
        terms: list[Term],
    ) -> None:
        super().__init__(ages.sample, settings, ages.is_binned)
        self.source, self.survey, self._sample, self.terms = source, survey, sample, terms
        units, self._failures, _ = self.sample.totals_by_stratum()
        total = self.midpoints.times_by_stratum()
        self.log_units: Floats = np.log(np.where(total > 0, total / units, 1))
        self.coder = Coder(terms, self)
        self.sampled = stacked_rows([self.coder(piece) for piece in sample if len(piece.time)])

    def _read_with(self, settings: Settings) -> Observations:
        return Regression(self, settings, self.source, self.survey, self._sample, self.terms)

    def with_terms(self, terms: list[Term]) -> "Regression":
        return Regression(self, self.settings, self.source, self.survey, self._sample, terms)

    @cached_property
    def passes(self) -> Passes:
        if self.survey.is_sampled:
            return Passes.over(self.source, self.coder)
        return Passes(self.source, self.coder, [self.sampled])

    @cached_property
    def can_start_on_the_sample(self) -> bool:
        """Strata that the sample barely sees would mislead it."""
        strata, rows = len(self.log_units), self.sampled
        if not self.survey.is_sampled or strata * _SAMPLED_IN_A_STRATUM > len(rows.lower):
            return False
        seen = np.bincount(rows.strata, rows.failed, strata) > 0
        return bool(np.all(seen | (self._failures == 0)))

    @property
    def sampled_failure(self) -> float:
        """Return how many of the data's failures each sampled failure stands for."""
        return max(self.sample.n_events / surveying.SAMPLED_ROWS, 1)

    @property
    def tolerance(self) -> float:
        more = _GAIN_IF_SAMPLED * (len(self.terms) + 2) * self.survey.is_sampled
        return (_GAIN_PER_FAILURE + more) * self.sample.n_events

    @cached_property
    def continuations(self) -> Continuations:
        may_have_any = self.sample.has_late_entry and self.sample.censored
        return find_continuations(
            self.passes if may_have_any else None, self.terms, self.grid is not None
        )

    @cached_property
    def earlier_rows(self) -> EarlierRows:
        return EarlierRows(self.sample, self.continuations)

    @cached_property
    def typical_unit(self) -> Floats:
        """The mean of each term over the units. A row that continues another adds no unit."""
        totals, cuts = np.array([term.total for term in self.terms]), self.continuations
        means: Floats = (totals - cuts.totals) / (self.survey.units.sum() - cuts.counts)
        return means

    def no_typical_unit(self, coefficients: Floats) -> UntestableError:
        """Return the error for a typical unit whose rate is beyond the range of a float."""
        term = self.terms[int(np.argmax(np.abs(self.typical_unit * coefficients)))]
        mean = term.centre + term.spread * self.typical_unit[self.terms.index(term)]
        return UntestableError(
            f"the mean of {covariate_argument(term.name)} is {mean:.4g}, far from its values among "
            f"the failures, which are near {term.centre:.4g}; a unit with that mean has no finite "
            "rate, so mend any stray value, or make it NaN if it marks a missing one"
        )

    def caution_about_failures(self, needed: int) -> Caution | None:
        """Return a caution if there are fewer than `needed` failures for each coefficient."""
        failures, count = self.sample.n_events, len(self.terms)
        if failures >= needed * count:
            return None
        return Caution(
            f"{failures:,} failures are few for {count} coefficient{'s' * (count > 1)}, so "
            f"p-values and intervals are rough; they need {needed} failures for each",
            CovariateWarning,
        )

    def collinear_terms(self) -> list[Term]:
        """The sample is asked first, since a term that varies there needs no pass."""
        idle = self.collinear_in(self.sampled)
        if idle and self.survey.is_sampled:
            idle = _collinear_in(self.at_origin)
        return [self.terms[place] for place in idle]

    def collinear_in(self, rows: CodedRows) -> list[int]:
        """The places of the terms that add nothing, among these rows."""
        return _collinear_in(self._derivatives(self.passes.only(rows), None, *self._origin))

    @cached_property
    def _origin(self) -> tuple[Floats, Floats]:
        """Return the fit's start: each stratum's own rate, and no effect of any covariate."""
        _, failures, exposure = self.midpoints.totals_by_stratum()
        with np.errstate(divide="ignore", invalid="ignore"):
            intercepts = np.log(failures / exposure) + self.log_units
        intercepts = np.where(failures > 0, np.nan_to_num(intercepts, posinf=0), NO_RATE)
        return intercepts, np.zeros(len(self.terms))

    @cached_property
    def at_origin(self) -> Derivatives | None:
        return self._derivatives(self.passes, None, *self._origin)

    def sums(
        self, passes: Passes, shape: float | None, intercepts: Floats, coefficients: Floats
    ) -> LikelihoodSums:
        """Add up the kernel `likelihood_sums` over all the rows."""
        add_rows = partial(_add_likelihood, (intercepts, self.log_units, coefficients, shape))
        value, gradient, information, by_stratum = passes.total(add_rows, add_each)
        return LikelihoodSums._make(
            [value, gradient, information, *by_stratum[:, :4].T, by_stratum[:, 4:]]
        )

    def _derivatives(
        self, passes: Passes, shape: float | None, intercepts: Floats, coefficients: Floats
    ) -> Derivatives | None:
        """Return the log-likelihood's derivatives, or None if the shape is out of range.

        If there is one coefficient more than there are terms, that last one is the Weibull shape.
        """
        terms, count = len(self.terms), len(coefficients)
        shape = float(coefficients[-1]) if count > terms else shape
        if shape is not None and not 0 < shape < 1e6:
            return None
        sums = self.sums(passes, shape, intercepts, coefficients[:terms])
        return Derivatives(
            sums.value,
            sums.gradient[:count],
            sums.information[:count, :count],
            sums.intercept_gradient,
            sums.intercept_information,
            sums.cross[:, :count],
        )

    def fit_the_sample(
        self,
        derivatives_at: Callable[[Floats, Floats], Derivatives | None],
        intercepts: Floats,
        coefficients: Floats,
    ) -> Fit | None:
        """A start for a fit to all the rows, which spares passes. None if it gives none."""
        if not self.can_start_on_the_sample:
            return None
        pull = _PULL_ON_THE_SAMPLE * self.sampled_failure

        def pulled(intercepts: Floats, coefficients: Floats) -> Derivatives | None:
            found = derivatives_at(intercepts, coefficients)
            return found and found._replace(
                value=found.value - pull * float(coefficients @ coefficients) / 2,
                gradient=found.gradient - pull * coefficients,
                information=found.information + pull * np.eye(len(coefficients)),
            )

        with suppress(UntestableError):
            return maximise(pulled, intercepts, coefficients, 30 * self.sampled_failure)
        return None

    @cached_property
    def exponential_on_the_sample(self) -> Fit | None:
        on_the_sample = partial(self._derivatives, self.passes.only(self.sampled), None)
        return self.fit_the_sample(on_the_sample, *self._origin)

    @cached_property
    def exponential(self) -> Fit:
        intercepts, coefficients, *_ = self.exponential_on_the_sample or self._origin
        return self._on_all(
            None, intercepts, coefficients, _GAIN_PER_FAILURE * self.sample.n_events
        )

    @property
    def rough_exponential(self) -> Fit:
        return self.exponential_on_the_sample or self.exponential

    def constant_rates(self, rows: CodedRows) -> Floats:
        """Each row's rate under `rough_exponential`, in the stored unit."""
        fit = self.rough_exponential
        return relative_rates(rows, fit.intercepts - self.log_units, fit.coefficients)

    @cached_property
    def weibull(self) -> Fit:
        """Fit the Weibull regression. The last coefficient of the fit is the shape."""
        intercepts, coefficients = self.rough_exponential[:2]
        start = intercepts, np.append(coefficients, 1)
        on_the_sample = partial(self._derivatives, self.passes.only(self.sampled), None)
        intercepts, coefficients, *_ = self.fit_the_sample(on_the_sample, *start) or start
        return self._on_all(None, intercepts, coefficients, self.tolerance)

    def log_likelihood_at(self, shape: float) -> float:
        """The greatest that this shape allows."""
        best = self.weibull
        column, away = best.covariance[-1], shape - best.coefficients[-1]
        if self.survey.is_sampled:
            # With this many failures the likelihood is a parabola near its peak, to within 0.001 in
            # the normal deviate. Far from the peak, the p-value is tiny in any case.
            fall = away**2 / column[-1] / 2
            if fall < 2e-3 * math.sqrt(self.sample.n_events) or fall > 1e4:
                return float(best.value - fall)
        elif shape == 1:
            return self.exponential.value
        intercepts, coefficients = best.moved_to(best.coefficients + column / column[-1] * away)
        if shape == 1 and abs(away) > 0.02:
            return self.exponential.value
        return self._on_all(shape, intercepts, coefficients[:-1], max(1e-5, self.tolerance)).value

    def _on_all(
        self, shape: float | None, intercepts: Floats, coefficients: Floats, tolerance: float
    ) -> Fit:
        derivatives_at = partial(self._derivatives, self.passes, shape)
        return maximise(derivatives_at, intercepts, coefficients, tolerance)


def _add_likelihood(
    parameters: tuple[Floats, Floats, Floats, float | None],
    so_far: tuple[Any, ...] | None,
    rows: CodedRows,
) -> tuple[Any, ...]:
    return add_each(so_far, likelihood_sums(rows, *parameters))


def _collinear_in(found: Derivatives | None) -> list[int]:
    assert found is not None
    return redundant_places(found.profile_information, _COLLINEAR * np.diag(found.information))


def redundant_places(information: Floats, floor: Floats) -> list[int]:
    """The terms of which those before them leave no more information than `floor`."""
    with suppress(np.linalg.LinAlgError):
        if np.all(np.diag(np.linalg.cholesky(information)) ** 2 > floor):
            return []
    left, idle = information, []
    for place in range(len(left)):
        if left[place, place] > floor[place] > 0:
            left = left - np.outer(left[place], left[place]) / left[place, place]
        else:
            idle.append(place)
    return idle


def at_expected_ages(intercepts: Floats, coefficients: Floats, rows: CodedRows) -> CodedRows:
    """Rows that leave within a range, as exact ones that tell as much about these constant rates.

    A failure's score and information are then those of its interval. So it counts as less than one
    failure, and as none if it was sure to come in that range.
    """
    if rows.upper is None:
        return rows
    hazard = np.clip(relative_rates(rows, intercepts, coefficients) * rows.last_widths, 1e-4, 30)
    precision = (hazard / 2 / np.sinh(hazard / 2)) ** 2
    exits = rows.exits_within(hazard, precision / hazard - 1 / np.expm1(hazard))
    return rows._replace(lower=exits, upper=None, seen=None, fading=None, precision=precision)
