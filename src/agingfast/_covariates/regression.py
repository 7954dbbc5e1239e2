"""Data with covariates, and the exponential and Weibull regressions on them."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._checking.columns import covariate_argument
from .._errors import warn
from .._kernels.regression import likelihood_sums
from .._options import Settings
from .._sources.observations import Observations
from .._sources.sources import Source
from .._types import Floats
from ..exceptions import Caution, CovariateWarning, UntestableError
from .coded_rows import CodedRows, Coder, Passes
from .coding import Term
from .newton import NO_RATE, Derivatives, Fit, maximise
from .survey import Survey

# A term adds nothing if the strata and the terms before it leave less than this of its variance.
_COLLINEAR = 1e-10
# A fit stops within about a millionth of its coefficients' scale.
_GAIN_PER_FAILURE = 1e-13

Total = Callable[[Callable[[CodedRows], tuple[Any, ...]]], tuple[Any, ...]]


class Regression(Observations):
    """Observations with covariates. `sample` holds their ages, and `passes` reaches their rows.

    Attributes
    ----------
    sampled
        The coded rows if they are few, and else a weighted sample of them. It gives each fit its
        start, and the corrections for small samples.
    """

    def __init__(
        self,
        ages: Observations,
        settings: Settings,
        source: Source,
        survey: Survey,
        terms: list[Term],
    ) -> None:
        super().__init__(ages.sample, settings, ages.is_binned)
        self._source, self._survey = source, survey
        units, self._failures, _ = self.sample.totals_by_stratum()
        total = self.midpoints.times_by_stratum()
        # Each stratum's ages are measured in its own mean, so that no power of them overflows.
        self.log_units: Floats = np.log(np.where(total > 0, total / units, 1))
        assert source.keep is not None
        sampled = source.keep(survey.sampled_rows())
        self._is_sampled = survey.sample.shape[1] < survey.rows
        while True:
            coder = Coder(terms, self)
            self.terms, self.sampled = terms, coder(sampled)
            self.passes = Passes(source, coder, survey.rows)
            if not (idle := self._collinear_terms()):
                break
            terms = [term for term in terms if term not in idle]
            warn(
                f"{', '.join(covariate_argument(term.name) for term in idle)}: left out, as "
                "constant in each stratum, or repeating what other covariates say",
                CovariateWarning,
            )

    def _read_with(self, settings: Settings) -> Observations:
        return Regression(self, settings, self._source, self._survey, self.terms)

    @property
    def null_sd(self) -> float:
        """Of a standardised score: fitting the coefficients widens it, to second order."""
        return math.sqrt(1 + len(self.terms) / self.sample.n_events)

    def caution_about_failures(self, needed: int) -> Caution | None:
        """If there are fewer than so many for each coefficient."""
        failures, count = self.sample.n_events, len(self.terms)
        if failures >= needed * count:
            return None
        return Caution(
            f"{failures:,} failures are few for {count} coefficient{'s' * (count > 1)}, so "
            f"p-values and intervals are rough; they need {needed} failures for each",
            CovariateWarning,
        )

    def _on_the_sample(self, find: Callable[[CodedRows], tuple[Any, ...]]) -> tuple[Any, ...]:
        return find(self.sampled)

    def _collinear_terms(self) -> list[Term]:
        """The sample is asked first, since a term that varies there needs no pass."""
        start = np.where(self._failures > 0, 0, NO_RATE), np.zeros(len(self.terms))
        idle: list[int] = []
        for total in [self._on_the_sample] + [self.passes.total] * self._is_sampled:
            found = self._derivatives(total, None, *start)
            assert found is not None
            left, idle = found.profile_information, []
            floor = _COLLINEAR * np.diag(found.information)
            for place in range(len(left)):
                if left[place, place] > floor[place] > 0:
                    left = left - np.outer(left[place], left[place]) / left[place, place]
                else:
                    idle.append(place)
            if not idle:
                break
        return [self.terms[place] for place in idle]

    def sums(
        self, total: Total, shape: float | None, intercepts: Floats, coefficients: Floats
    ) -> tuple[Any, ...]:
        """What `likelihood_sums` gives."""
        arguments: dict[str, Any] = {
            "intercepts": intercepts,
            "log_units": self.log_units,
            "shape": shape,
        }
        return total(partial(likelihood_sums, **arguments, coefficients=coefficients))

    def _derivatives(
        self, total: Total, shape: float | None, intercepts: Floats, coefficients: Floats
    ) -> Derivatives | None:
        """One coefficient more than there are terms is a free shape."""
        terms, count = len(self.terms), len(coefficients)
        shape = float(coefficients[-1]) if count > terms else shape
        if shape is not None and not 0 < shape < 1e6:
            return None
        value, gradient, information, own = self.sums(
            total, shape, intercepts, coefficients[:terms]
        )
        return Derivatives(
            value,
            gradient[:count],
            information[:count, :count],
            own[:, 0],
            own[:, 1],
            own[:, 4 : 4 + count],
        )

    @property
    def tolerance(self) -> float:
        return _GAIN_PER_FAILURE * self.sample.n_events

    @cached_property
    def _start(self) -> tuple[Floats, Floats]:
        """For the exponential: each stratum's own rate, then the fit to any sample."""
        _, failures, exposure = self.midpoints.totals_by_stratum()
        with np.errstate(divide="ignore", invalid="ignore"):
            intercepts = np.log(failures / exposure) + self.log_units
        intercepts = np.where(failures > 0, np.nan_to_num(intercepts, posinf=0), NO_RATE)
        return self._improved(intercepts, np.zeros(len(self.terms)))

    def _improved(self, intercepts: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """By the sample, which spares passes. Strata that it barely sees would mislead it."""
        if self._is_sampled and len(intercepts) * 200 < len(self.sampled.lower):
            on_the_sample = partial(self._derivatives, self._on_the_sample, None)
            with suppress(UntestableError):
                fit = maximise(on_the_sample, intercepts, coefficients, 1e-7 * self.sample.n_events)
                # A rare level with no failure in the sample runs off, and is no start.
                if np.diag(fit.covariance).max(initial=0) < 100:
                    return fit.intercepts, fit.coefficients
        return intercepts, coefficients

    @cached_property
    def exponential(self) -> Fit:
        return self._on_all(None, *self._start, self.tolerance)

    @cached_property
    def weibull(self) -> Fit:
        """Its last coefficient is the shape."""
        intercepts, coefficients = self._start if self._is_sampled else self.exponential[:2]
        return self._on_all(
            None, *self._improved(intercepts, np.append(coefficients, 1)), self.tolerance
        )

    def log_likelihood_at(self, shape: float) -> float:
        """The greatest that this shape allows."""
        if shape == 1:
            return self.exponential.value
        best = self.weibull
        column = best.covariance[-1]
        moved = best.coefficients + column / column[-1] * (shape - best.coefficients[-1])
        intercepts, coefficients = best.moved_to(moved)
        return self._on_all(shape, intercepts, coefficients[:-1], 1e-5).value

    def _on_all(
        self, shape: float | None, intercepts: Floats, coefficients: Floats, tolerance: float
    ) -> Fit:
        derivatives_at = partial(self._derivatives, self.passes.total, shape)
        return maximise(derivatives_at, intercepts, coefficients, tolerance)
