"""One test on each of many samples: those of a batch, a set of groups, or a study's draws.

Every sample gets the decision that a call on it alone would. Two kinds get it sooner, by sharing
work. Complete samples of one size share a null law, and the exposure form shares a risk table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import NamedTuple, get_args

import numpy as np

from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._kernels.fft_sums import EXACT_STEPS
from .._options import Settings
from .._simulation.batch import statistics_of_rows
from .._simulation.designs import FixedDesign, NullDesign
from .._simulation.engine import entropy_of
from .._statistics.definition import AgingTest
from .._statistics.exposure import ExposureNull, strata_of
from .._types import Flags, Floats, Form, Integers, Method, Value
from .._util.arrays import rows_by_code
from .._util.errors import collected_warnings, reworded, warn
from .._util.workers import run_all
from ..exceptions import Caution, UntestableError, UntestableWarning
from . import cost
from .decision import Decision
from .forms import AnyForm
from .laws import ExposureLaw
from .rounding_cautions import NOTABLE_Z
from .rules import DataKind, choose_method, choose_shared_form, may_take_the_fft, plan_for
from .suspicion import suspicion_of_rows, suspicion_of_strata

# Seeking a sample's cautions takes far longer than its shared p-value. So a batch asks only the
# likeliest max(3, 4096 // count) samples.
_WITNESS_BUDGET, _LEAST_WITNESSES = 4096, 3
_SAMPLES_IN_A_TASK = 8
# Each sample's form and method are stored as places in this. The first is for an untested one.
_NAMES = ("", *get_args(Form), *get_args(Method))


class Samples:
    """Many samples to be tested, each known by its place among them.

    Attributes
    ----------
    reports_each
        Whether each sample's cautions are reported. Otherwise one of each kind will do.
    """

    count: int
    reports_each = False

    def observe(self, at: int, settings: Settings) -> Observations:
        raise NotImplementedError

    def name_of(self, at: int) -> str:
        raise NotImplementedError

    def complete_by_size(self, wanted: Flags) -> dict[int, Integers]:
        """The places of the complete samples that `times_of` can give, by their size."""
        return {}

    def times_of(self, places: Integers) -> Floats:
        """Complete samples of one size, one in each row."""
        raise NotImplementedError

    def fit_for_strata(self, wanted: Flags, only_late: bool) -> Flags:
        """Flag the samples that `as_strata` can take.

        If `only_late`, flag just those with late entry.
        """
        raise NotImplementedError

    def as_strata(self, places: Integers) -> Iterator[AnySample]:
        """Samples that hold these as strata, each labelled by its place. Some may be left out."""
        raise NotImplementedError


class _SharedLaw(NamedTuple):
    places: Integers
    plan: AnyForm
    method: Method
    design: NullDesign | None


class ManyDecisions:
    """The numbers for each sample, which are NaN until it has been decided.

    `decide` does everything, and the other methods are its steps. Without `warns`, no cautions are
    sought.

    Attributes
    ----------
    untestable, cautions
        By place: why a sample has no numbers, and the reasons to doubt those that it has.
    """

    def __init__(
        self, test: AgingTest, samples: Samples, settings: Settings, warns: bool = True
    ) -> None:
        self._test, self._samples, self._warns = test, samples, warns
        self._settings, self._progress = settings._replace(progress=False), settings.progress
        self.statistic, self.zscore, self.pvalue, self.scale = np.full((4, samples.count), np.nan)
        self._form, self._method = np.zeros((2, samples.count), np.intp)
        self.untestable: dict[int, str] = {}
        self.cautions: dict[int, list[Caution]] = {}
        # Positive where a shared sample might get a caution alone, and larger the likelier that is.
        self._suspicion = np.zeros(samples.count)
        self._first_state: np.random.Generator | None = None

    @property
    def form(self) -> np.ndarray:
        return np.array(_NAMES, object).take(self._form)

    @property
    def method(self) -> np.ndarray:
        return np.array(_NAMES, object).take(self._method)

    def undecided(self, wanted: Flags) -> list[int]:
        return list(np.flatnonzero(wanted & (self._form == 0)).tolist())

    def decide(self, wanted: Flags) -> None:
        if type(self._settings.rng) is not int:  # every sample starts from the same state
            generator = np.random.default_rng(self._settings.rng)
            self._first_state = deepcopy(generator)
            entropy_of(generator)
        laws, alone = self._shared_laws(wanted), wanted & ~self._fit_for_tables(wanted)
        for law in laws:
            alone[law.places] = False
        self._check_cost(laws, np.flatnonzero(alone))
        for law in laws:
            self._share_law(law)
        self.share_tables(wanted)
        shared = np.flatnonzero(self._form)
        self._decide_alone(self.undecided(wanted))
        if self._warns:
            warn_by_kind(self._samples, self.cautions, self._ask_witnesses(shared))

    def _settings_for_one(self) -> Settings:
        if self._first_state is None:
            return self._settings
        return self._settings._replace(rng=deepcopy(self._first_state))

    @contextmanager
    def trying(self, at: int) -> Iterator[None]:
        """Note why this sample cannot be tested, if so. In a batch, other errors get its name."""
        try:
            yield
        except UntestableError as error:
            self.untestable[at] = str(error)
        except ValueError as error:
            if self._samples.reports_each:
                raise
            raise reworded(error, f"in {self._samples.name_of(at)}: {error}") from None

    def decision_of(self, at: int, settings: Settings | None = None) -> Decision | None:
        """Return the decision for one sample, or None if it cannot be tested."""
        settings = settings or self._settings_for_one()
        with self.trying(at):
            return Decision(self._test, self._samples.observe(at, settings), settings)
        return None

    def conclude(self, at: int, decision: Decision) -> None:
        with self.trying(at):
            result, found = (
                decision.result_and_cautions() if self._warns else (decision.result(), [])
            )
            self._store(at, result.statistic, result.zscore, result.pvalue, result.scale)
            self._form[at], self._method[at] = map(_NAMES.index, (result.form, result.method))
            if found:
                self.cautions[at] = found

    def _store(self, places: Value, *numbers: Value) -> None:
        for column, values in zip(
            (self.statistic, self.zscore, self.pvalue, self.scale), numbers, strict=True
        ):
            column[places] = values

    def _decide_alone(self, places: list[int]) -> None:
        workers, starts = self._settings.workers, range(0, len(places), _SAMPLES_IN_A_TASK)
        threads = workers if isinstance(workers, int) and len(starts) > 1 else 1

        def decide(start: int) -> None:
            for at in places[start : start + starts.step]:
                settings = self._settings_for_one()
                settings = settings._replace(workers=1) if threads > 1 else settings
                with collected_warnings() as about_the_data:
                    if decision := self.decision_of(at, settings):
                        self.conclude(at, decision)
                if about_the_data and at not in self.untestable:
                    self.cautions[at] = about_the_data + self.cautions.get(at, [])

        run_all(decide, starts, threads, lambda *_: None, self._progress and len(starts) > 0)

    def _shared_laws(self, wanted: Flags) -> list[_SharedLaw]:
        test, settings, laws = self._test, self._settings, []
        if settings.form == "exposure" or not (settings.resolution is settings.scale is None):
            return []
        for n, places in self._samples.complete_by_size(wanted).items():
            kind = DataKind(n, censored=False)
            with suppress(UntestableError):
                plan = plan_for(test, settings, choose_shared_form(test, settings, kind), kind)
                if n > EXACT_STEPS and may_take_the_fft(plan, settings):
                    continue
                method = choose_method(plan, n, settings)
                design = plan.design_of_every_sample if method == "monte-carlo" else None
                laws.append(_SharedLaw(places, plan, method, design))
        return laws

    def _check_cost(self, laws: list[_SharedLaw], alone: Integers) -> None:
        """Refuse the work if it is past a limit.

        The cost of the samples that are tested one by one is judged from the first that can be
        tested.
        """
        total, replicates = cost.Cost(), self._settings.n_resamples
        for places, plan, method, design in laws:
            total = total.plus(cost.of_statistics([plan], plan.n, len(places)))
            total = total.plus(cost.of_law([plan], method, design, replicates))
            if method == "exact" and plan.statistic.spacing_coefficients is not None:
                total = total.plus(cost.Cost(steps=plan.n**2 / 4), len(places))
            total.check([plan], method)
        with collected_warnings():
            first = next(filter(None, map(self.decision_of, alone.tolist())), None)
        if first is not None:
            law = cost.of_law([first.plan], first.method, first.design, replicates)
            total = total.plus(law, 1 if isinstance(first.design, FixedDesign) else len(alone))
            total = total.plus(cost.of_sample([first.plan], first.data), len(alone))
            total.check([first.plan], first.method)

    def _share_law(self, shared: _SharedLaw) -> None:
        (places, plan, method, design), settings = shared, self._settings_for_one()
        time, ranking = self._samples.times_of(places), plan.ranking(method)
        plans = [plan] if ranking is plan else [plan, ranking]
        values, scales = statistics_of_rows(plans, time, None, 0.0, settings.workers)
        if not (is_defined := np.isfinite(values).all(axis=0)).all():
            places, time, scales = places[is_defined], time[is_defined], scales[is_defined]
            values = values.compress(is_defined, axis=1)
        law = ranking.law(method, design, settings._replace(progress=self._progress))
        zscores = law.zscore(values[0 if plan.statistic.null_sd else -1])
        chosen = slice(None) if len(places) == self._samples.count else places
        self._store(
            chosen, values[0], zscores, law.pvalue(values[-1], settings.alternative), scales
        )
        self._form[chosen], self._method[chosen] = map(_NAMES.index, (plan.form, method))
        if self._warns:
            self._suspicion[chosen] = suspicion_of_rows(plan, time, scales, zscores)

    def _fit_for_tables(self, wanted: Flags) -> Flags:
        """Flag the samples that can be tested together, as the strata of one risk table.

        They must be sure to take the exposure form. With form='auto', only late entry makes that
        sure.
        """
        settings = self._settings
        if (
            self._test.has_weight
            and settings.form in ("auto", "exposure")
            and settings.method in ("auto", "asymptotic")
            and settings.resolution is None
        ):
            return self._samples.fit_for_strata(wanted, only_late=settings.form == "auto")
        return np.zeros(len(wanted), bool)

    def share_tables(self, wanted: Flags) -> None:
        """Decide those that take the exposure form, and can be the strata of one risk table."""
        settings, places = self._settings, np.flatnonzero(self._fit_for_tables(wanted))
        plan, found = None, []
        for sample in self._samples.as_strata(places) if len(places) else ():
            plan = plan or plan_for(self._test, settings, "exposure", DataKind(0, censored=True))
            if sample.magnitude == 1:
                found.append(self._test_strata(plan, sample))
        if plan is None or not found:
            return
        places, terms, means, are_exact = map(np.concatenate, zip(*found, strict=True))
        kinds, codes = np.unique(2 * terms + are_exact, return_inverse=True)
        for kind, alike in zip(kinds.tolist(), rows_by_code(codes, len(kinds)), strict=True):
            chosen, (count, is_exact) = places[alike], divmod(int(kind), 2)
            method: Method = "exact" if is_exact else "convolution"
            method = method if settings.method == "auto" else settings.method
            law = ExposureLaw(
                plan.statistic, plan.weight, ExposureNull(count, means[alike]), method
            )
            self.pvalue[chosen] = law.pvalue(self.statistic[chosen], settings.alternative)

    def _test_strata(self, plan: AnyForm, sample: AnySample) -> tuple[Value, ...]:
        """Store all but the p-values. Return the places, terms, null means and exactness."""
        tables, settings = sample.risk_tables, self._settings
        reports_each = self._samples.reports_each
        terms, values, means, are_exact = strata_of(tables).test_each(plan.weight.exposure_kernel())
        _, failures, exposure = (totals[tables.strata] for totals in sample.totals_by_stratum())
        zscores, suspicion = values - means, np.zeros(len(terms))
        if self._warns:
            is_notable = np.abs(zscores) >= NOTABLE_Z if reports_each else None
            suspicion = suspicion_of_strata(sample, is_notable, plan.weighs_age_0_infinitely)
        is_decided = (terms > 0) & (failures >= 2) & np.isfinite(values)
        is_decided &= tables.enters_late | (settings.form == "exposure")
        kept = np.flatnonzero(is_decided & (suspicion == 0) if reports_each else is_decided)
        places = np.array(sample.labels)[tables.strata[kept]]
        self._store(places, values[kept], zscores[kept], np.nan, exposure[kept] / failures[kept])
        self._form[places], self._suspicion[places] = _NAMES.index(plan.form), suspicion[kept]
        # Rows that meet at one age may be different units, so their law is not called exact.
        is_called_exact = ((are_exact > 0) & ~tables.continues())[kept]
        names = ("exact", "convolution") if settings.method == "auto" else (settings.method,) * 2
        self._method[places] = np.where(is_called_exact, *map(_NAMES.index, names))
        return places, terms[kept], means[kept], are_exact[kept]

    def evaluate(self, places: list[int], plan_for_size: Callable[[int], AnyForm]) -> None:
        """Find only the statistics of these samples, one by one."""
        for at in places:
            with self.trying(at):
                data = self._samples.observe(at, self._settings)
                plan = plan_for_size(data.sample.n)
                cost.check_statistic(plan, data)
                self.statistic[at] = plan.evaluate(data)[0]

    def _ask_witnesses(self, shared: Integers) -> bool:
        """Seek the cautions of the likeliest among these samples. Return whether that was all."""
        most, asked = max(_WITNESS_BUDGET // max(len(shared), 1), _LEAST_WITNESSES), shared
        if len(shared) > most:
            notable = _greatest(np.abs(self.zscore[shared]) - NOTABLE_Z, most)
            asked = shared[np.union1d(notable, _greatest(self._suspicion[shared], most))]
        for at in asked.tolist():
            if decision := self.decision_of(at):
                self.cautions[at] = decision.cautions(float(self.zscore[at]))
        return len(asked) == len(shared)

    def refuse_untestable(self) -> None:
        first = min(self.untestable)
        raise UntestableError(f"in {self._samples.name_of(first)}: {self.untestable[first]}")

    def warn_of_untestable(self) -> None:
        if reasons := self.untestable:
            first, count = min(reasons), self._samples.count
            warn(
                f"{len(reasons):,} of {count:,} samples could not be tested, and are NaN; the "
                f"first is {self._samples.name_of(first)}: {reasons[first]}",
                UntestableWarning,
            )


def warn_by_kind(
    samples: Samples, cautions: dict[int, list[Caution]], are_all: bool = True
) -> None:
    """Give each kind of caution once. `are_all` says that every sample's are known."""
    found = [(at, caution) for at in sorted(cautions) for caution in cautions[at]]
    for kind in dict.fromkeys(caution.category for _, caution in found):
        alike = [each for each in found if each[1].category is kind]
        (first, caution), more = alike[0], len(dict(alike)) - 1
        others = f" and {more:,} more" * bool(more) if are_all else " and perhaps others"
        warn(f"in {samples.name_of(first)}{others}: {caution}", kind)


def _greatest(values: Floats, most: int) -> Integers:
    """Return the places of the `most` greatest values, leaving out any that are not positive."""
    places = np.flatnonzero(values > 0)
    return places if len(places) <= most else places[np.argpartition(values[places], -most)[-most:]]
