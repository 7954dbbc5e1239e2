"""The forms of a test. Each class computes its statistic, and names its null laws.

docs/methods.md defines the forms. `rules.py` chooses among them, and among their methods.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import ClassVar, Self

from .._data.cells import Cells
from .._data.rounding.unrounding import spread_over_cells
from .._data.sample import AnySample, Sample
from .._data.sources.observations import Observations, once_per_sample
from .._options import Settings
from .._simulation.designs import (
    FailureDesign,
    NullDesign,
    ShareDesign,
    StoppedDesign,
    censoring_design,
    removals_of,
    stopped_at_a_failure,
)
from .._simulation.engine import null_law
from .._simulation.rounded import CellDesign
from .._statistics.clocks import clock_of
from .._statistics.definition import AgingTest
from .._statistics.distances import DistanceTest, censoring_biases, without_bias
from .._statistics.exposure import ExposureNull
from .._statistics.hazard_weight import null_moments
from .._statistics.plan import Plan
from .._statistics.rounded_exposure import RoundedExposureClock
from .._statistics.score import known_scores, score_cells, score_counts, score_skewness, too_coarse
from .._statistics.statistic import Statistic
from .._types import Algorithm, Floats, Form, Method
from .._util.limits import EXACT_AUTO_SIZE
from ..exceptions import UntestableError
from .laws import (
    CompleteCorrection,
    CorrectedLaw,
    ExactLaw,
    ExposureLaw,
    KnownLaw,
    NormalLaw,
    NullLaw,
    ScoreCorrection,
    SimulatedLaw,
    fit_correction,
    is_heavy_tailed,
)

# On a grid with more cells than this, a score's null law is that of unrounded times.
_MOST_SIMULATED_CELLS = 100


class AnyForm(Plan):
    """What every form can do with one sample.

    Attributes
    ----------
    sums_shares
        Whether the statistic is a sum of independent terms, whose law needs no simulation.
    is_standardised
        Whether the statistic is its own z.
    """

    sums_shares: ClassVar[bool] = False
    is_standardised: ClassVar[bool] = False

    def evaluate(self, data: Observations) -> tuple[float, float]:
        """The statistic, and how far an approximate sum can have moved it."""
        raise NotImplementedError

    def null_design(self, data: Observations) -> NullDesign:
        """The design to simulate for a sample. Row order and counts make no difference."""
        raise NotImplementedError

    @cached_property
    def design_of_every_sample(self) -> NullDesign | None:
        """The settled design, if all the unrounded samples that get this plan have the same."""
        return None if self.censored else self.settled(StoppedDesign(self.n, self.n))

    def times(self, data: Observations) -> AnySample:
        """The times that stand for rounded ones in a simulation or an unrounded formula."""
        return data.midpoints

    def scale(self, data: Observations) -> float:
        """The mean lifetime under the null, in the caller's unit."""
        return data.known_scale or self.times(data).scale

    def rows_needed(self, data: Observations) -> int:
        """More than the sample has, if its counts must be expanded."""
        return data.sample.rows

    def needs_every_age(self, data: Observations) -> bool:
        """Whether binned ages will not do."""
        return False

    def contrast(self, data: Observations) -> tuple[Floats, Cells] | None:
        """Return the coefficients and the cells, if the statistic sums over rounded cells."""
        return None

    def greatest_bias(self, data: Observations) -> ExposureNull | None:
        """Return the null law whose bias is least well known, if censoring biases the statistic."""
        return None

    @cached_property
    def may_point_the_wrong_way(self) -> bool:
        """Whether wear-out could lower the statistic, if units are watched only while young."""
        return self.censored and self.weight.falls_at_first()

    @cached_property
    def weighs_age_0_infinitely(self) -> bool:
        return self.test.has_weight and self.weight.is_unbounded_at_0

    @cached_property
    def most_simulated_failures(self) -> int:
        """Return the failures beyond which a correction is about as good as a simulation."""
        return 150 if self.statistic.steps is None else 60

    def ranking(self, method: str) -> Self:
        """The plan whose values order the samples for a p-value by this method."""
        statistic = self.statistic
        if method == "monte-carlo" and (statistic.lattice or statistic.ranking_formula):
            return self.kept(*self.key[1:-1], True)
        return self

    def settled(self, design: NullDesign) -> NullDesign:
        """A smaller design with the same null law, if the statistic's law stops changing."""
        size = self.statistic.settles_at
        return design if design.rows <= size else self._complete_design(int(size))

    def _complete_design(self, n: int) -> NullDesign:
        return StoppedDesign(n, n)

    def skewness(self, failures: int, data: Observations | None) -> float:
        """The absolute skewness of the null law. Without `data`, that for complete samples."""
        if self.censored and data is not None:
            return score_skewness(self.weight, data)
        return abs(self._skewness_of_one(failures)) / math.sqrt(failures)

    def _skewness_of_one(self, failures: int) -> float:
        return null_moments(self.weight.for_complete(failures)).plugin_skewness

    def can_be_corrected(self, data: Observations | None) -> bool:
        """Whether method='corrected' exists. A study has no `data`."""
        statistic = self.statistic
        if not self.test.has_weight or is_heavy_tailed(self.weight) or statistic.normal_flaw:
            return False
        return statistic.null_sd is not None and not (self.known_scale or self.direct)

    def check_method(self, method: Method, data: Observations | None) -> None:
        """Refuse a method that this form lacks."""
        if method == "monte-carlo" or (method == "corrected" and self.can_be_corrected(data)):
            return
        statistic = self.statistic
        if method == "exact" and statistic.has_exact_law:
            return
        if method == "asymptotic" and statistic.null_sd is not None:
            return
        where = " on censored data" if self.censored else ""
        other = "score" if method == "asymptotic" else "exposure"
        advice = f", or form='{other}'" if self.test.has_weight else ""
        raise ValueError(
            f"method={method!r} does not exist for the {self.form} form of {self.test.name}"
            f"{where}; use method='monte-carlo'{advice}"
        )

    def law(
        self,
        method: Method,
        design: NullDesign | None,
        settings: Settings,
        data: Observations | None = None,
    ) -> NullLaw:
        """The null law by this method. `design` and `settings` say what to simulate, and how."""
        if method == "monte-carlo":
            assert design is not None
            return SimulatedLaw(self.statistic, null_law(self, design, settings))
        if method == "corrected":
            return CorrectedLaw(self.statistic, self._correction(data))
        if method != "exact":
            return NormalLaw(self.statistic)
        if self.statistic.exact_tail:
            return KnownLaw(self.statistic)
        return (
            self._kept_exact_law if self.n <= EXACT_AUTO_SIZE else ExactLaw(self.statistic, self.n)
        )

    @cached_property
    def _kept_exact_law(self) -> ExactLaw:
        """Keep the exact law of a small sample. It holds a coefficient for each unit."""
        return ExactLaw(self.statistic, self.n)

    def _correction(self, data: Observations | None) -> CompleteCorrection | ScoreCorrection:
        size = self.most_simulated_failures
        return _correction_at(self.form, self.test, size).for_more_units(self.n / size)


@lru_cache(maxsize=256)
def _correction_at(form: Form, test: AgingTest, n: int) -> CompleteCorrection:
    return fit_correction(_CLASSES[form](test, n), ExposureForm(test, n))


class PluginForm(AnyForm):
    """The test's measure on the sample's survival curve, or a classical test's own statistic."""

    form: ClassVar[Form] = "plugin"

    def _sum(self) -> Statistic:
        return self.test.plugin(self.n, self.censored)

    def _statistic(self) -> Statistic:
        statistic = self._sum()
        if self.direct and self.test.has_direct_sum:
            statistic = self.test.direct(statistic)
        if self.algorithm == "fft":
            statistic = self.test.by_fft(statistic, self.censored)
        if self.censored:  # the normal limit of these forms fails, so they are only simulated
            statistic = statistic._replace(null_sd=None)
        if self.censored or self.known_scale:
            statistic = statistic._replace(spacing_coefficients=None)
        return statistic

    def evaluate(self, data: Observations) -> tuple[float, float]:
        if not self.statistic.approximate:
            return self.run_kernels(self.times(data).as_rows, data.known_scale)
        if self.key not in data.remembered:  # choosing the algorithm looks at the error too
            data.remembered[self.key] = self.run_kernels(self.times(data).as_rows, data.known_scale)
        found: tuple[float, float] = data.remembered[self.key]
        return found

    def times(self, data: Observations) -> AnySample:
        return data.sample if data.grid is None else _spread_over_cells(data)

    def null_design(self, data: Observations) -> NullDesign:
        return censoring_design(data, self.times(data), may_group=False)

    def rows_needed(self, data: Observations) -> int:
        is_expanded = self.statistic.of_single_units or data.grid is not None
        return data.sample.n if is_expanded else data.sample.rows

    def needs_every_age(self, data: Observations) -> bool:
        """Bins keep the smooth sums over single units."""
        kernels = self.statistic.kernels
        in_order = not kernels or any(each.needs_order for each in kernels)
        return in_order or self.direct or data.grid is not None or not self.test.has_weight


class PublishedForm(PluginForm):
    """The source's own sum, faults included."""

    form = "published"

    def _sum(self) -> Statistic:
        return self.test.published(self.n, self.censored, self.direct)


@once_per_sample
def _spread_over_cells(data: Observations) -> Sample:
    assert data.grid is not None
    return spread_over_cells(data.grid, data.settings.rng)


class ScoreForm(AnyForm):
    """Observed less expected failures, under the test's hazard weight."""

    form = "score"
    is_standardised = True

    def _statistic(self) -> Statistic:
        return Statistic((self.weight.score_kernel(),), null_sd=1.0)

    def evaluate(self, data: Observations) -> tuple[float, float]:
        if data.grid is not None and (counts := score_counts(data)):
            value = float(counts.cells.score(self.weight.over(counts.cells)))
            if math.isnan(value):
                raise too_coarse(data)
            return value, 0.0
        known = known_scores(data).get(self.weight)
        if known and math.isfinite(known[0]):
            return known[0], 0.0
        return self.run_kernels(data.midpoints.as_rows)

    def scale(self, data: Observations) -> float:
        if data.grid is not None and (counts := score_counts(data)):
            return data.grid.resolution / float(counts.rates[0])
        return super().scale(data)

    def contrast(self, data: Observations) -> tuple[Floats, Cells] | None:
        if not (counts := score_counts(data)):
            return None
        return counts.cells.contrast(self.weight.over(counts.cells)), counts.cells

    def null_design(self, data: Observations) -> NullDesign:
        counts = score_counts(data)
        if counts is not None and len(counts.width) <= _MOST_SIMULATED_CELLS:
            return CellDesign.like(counts)
        return censoring_design(data, data.midpoints, may_group=True)

    def _skewness_of_one(self, failures: int) -> float:
        return null_moments(self.weight.for_complete(failures)).score_skewness

    def can_be_corrected(self, data: Observations | None) -> bool:
        """A censored score's correction comes from one sample's exposure, so a study has none."""
        if not super().can_be_corrected(data):
            return False
        if data is None:
            return not self.censored
        return score_counts(data) is None and not (self.censored and removals_of(data) is not None)

    def check_method(self, method: Method, data: Observations | None) -> None:
        if method == "corrected" and self.censored and data is None:
            raise ValueError(
                "method='corrected' needs one censored sample's own exposure, so a study cannot "
                "ask for it; use method='auto'"
            )
        super().check_method(method, data)

    def _correction(self, data: Observations | None) -> CompleteCorrection | ScoreCorrection:
        if not self.censored:
            return super()._correction(data)
        assert data is not None
        stops = stopped_at_a_failure(data.midpoints.as_rows)
        return ScoreCorrection(self.weight, score_cells(data), stops)


class _SharesForm(AnyForm):
    """A statistic of the failures' shares of the exposure."""

    form = "exposure"
    is_simulated_in_order = True
    may_point_the_wrong_way = False
    design_of_every_sample = None

    def _statistic(self) -> Statistic:
        return self.test.exposure()

    def null_design(self, data: Observations) -> NullDesign:
        return ShareDesign(clock_of(data).terms)

    def _complete_design(self, n: int) -> NullDesign:
        return ShareDesign(n)


class ExposureForm(_SharesForm):
    """The test's hazard weight, summed over the shares."""

    sums_shares = True

    def evaluate(self, data: Observations) -> tuple[float, float]:
        value = clock_of(data).statistic(self.weight)
        if math.isnan(value):
            raise too_coarse(data)
        return value, 0.0

    def contrast(self, data: Observations) -> tuple[Floats, Cells] | None:
        if isinstance(clock := clock_of(data), RoundedExposureClock):
            return clock.contrast(self.weight), clock.cells
        return None

    def greatest_bias(self, data: Observations) -> ExposureNull:
        return clock_of(data).null(self.weight)

    def check_method(self, method: Method, data: Observations | None) -> None:
        is_exact = data is None or clock_of(data).is_exact
        if method == "corrected":
            raise ValueError(
                "method='corrected' does not exist for the exposure form; use method='convolution'"
            )
        if method == "exact" and not is_exact:
            raise ValueError(
                "method='exact' does not exist for rounded times or covariates, nor when units are "
                "censored between failures; use method='convolution'"
            )

    def law(
        self,
        method: Method,
        design: NullDesign | None,
        settings: Settings,
        data: Observations | None = None,
    ) -> ExposureLaw:
        """Return the null law. Without `data`, the design must fix the number of failures."""
        if data is None:
            assert isinstance(design, FailureDesign)
            null = ExposureNull(design.failures - 1)
        else:
            null = clock_of(data).null(self.weight)
        simulated = super().law(method, design, settings) if method == "monte-carlo" else None
        return ExposureLaw(self.statistic, self.weight, null, method, simulated)


class DistanceForm(_SharesForm):
    """How far the shares are from an even spread. For ranking, censoring's bias is taken out."""

    def ranking(self, method: str) -> Self:
        return self.kept(*self.key[1:-1], True)

    def evaluate(self, data: Observations) -> tuple[float, float]:
        assert isinstance(self.test, DistanceTest)
        if (terms := clock_of(data).terms) == 0:
            raise too_coarse(data)
        if terms == 1:
            raise UntestableError(f"{self.test.name} needs two failures before the exposure ends")
        ages, counts = _single_ages(data)
        biases = censoring_biases(clock_of(data)) if self.for_ranking else []
        if any(bias.mean for bias in biases):
            ages = without_bias(ages, biases)
        value = float(self.statistic.formula(*self.test.outputs(ages, counts, terms)))
        if not math.isfinite(value):
            raise self.undefined()
        return value, 0.0

    def contrast(self, data: Observations) -> tuple[Floats, Cells] | None:
        """The sum of the shares stands in for the distance."""
        if isinstance(clock := clock_of(data), RoundedExposureClock):
            return clock.cells._replace(shift_if_exact=None).contrast(clock.left_after), clock.cells
        return None

    def greatest_bias(self, data: Observations) -> ExposureNull:
        return max(censoring_biases(clock_of(data)), key=lambda bias: bias.bias_bound)

    def rows_needed(self, data: Observations) -> int:
        """Count the rows that the statistic needs.

        Each rounded failure is given an age of its own.
        """
        return max(data.sample.rows, data.sample.n_events if data.grid else 0)

    def needs_every_age(self, data: Observations) -> bool:
        return True


@once_per_sample
def _single_ages(data: Observations) -> tuple[Floats, Floats]:
    return clock_of(data).single_ages(data.settings.rng)


_CLASSES: dict[str, type[AnyForm]] = {
    each.form: each for each in (PluginForm, PublishedForm, ScoreForm, ExposureForm)
}


def plan_in_form(
    test: AgingTest,
    form: Form,
    n: int,
    censored: bool,
    rounded: bool = False,
    algorithm: Algorithm = "fast",
    known_scale: bool = False,
) -> AnyForm:
    """The test in this form, for such a sample. Options that cannot go with it are refused."""
    direct = algorithm == "direct" and not test.has_direct_sum
    if (known_scale or direct) and (test.classical or "published" not in test.forms):
        option = "scale" if known_scale else "algorithm='direct'"
        why = "a classical scale-free test" if test.classical else "which has no published form"
        raise ValueError(f"{option} does not apply to {test.name}, {why}")
    if known_scale and form != "published":
        raise ValueError(f"scale needs form='published'; the {form} form estimates the scale")
    if direct and form != "published":
        raise ValueError(
            f"algorithm='direct' needs form='published'; the {form} form is only 'fast'"
        )
    if algorithm == "fft" and form not in test.fft_forms:
        raise ValueError(
            "algorithm='fft' is for nbu2 with form='published', and for hollander_proschan_nbu "
            f"on complete data; the {form} form of {test.name} has no triple sum"
        )
    found = DistanceForm if form == "exposure" and not test.has_weight else _CLASSES[form]
    if censored and rounded and issubclass(found, PluginForm) and test.has_weight:
        raise ValueError("resolution on censored data needs form='score' or form='exposure'")
    test.check_form(form, censored)
    return found.kept(test, n, censored, algorithm, known_scale)
