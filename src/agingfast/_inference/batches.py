"""One test on each sample of a batch.

Complete samples of one size share a null law, and the exposure form shares a risk table. Every
other sample, and any that those cannot take, gets the decision that a call on it alone would.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from .._checking.columns import Columns
from .._data.batch import Batch
from .._data.sample import check_sample
from .._errors import collected_warnings
from .._kernels.bounds import TOTAL_RANGE
from .._kernels.samples import View
from .._options import Settings
from .._simulation.batch import statistics_of_rows
from .._simulation.designs import FixedDesign, NullDesign, StoppedDesign, settled
from .._simulation.engine import entropy_of
from .._sources.observations import Observations
from .._statistics.definition import AgingTest
from .._statistics.plan import Plan
from .._types import Flags, Floats, Integers, Method
from .._workers import run_all
from ..exceptions import Caution, DataError, UntestableError
from . import cost
from .choice import DataKind, choose_form, choose_method, is_cheaper_by_fft, plan_in_form
from .decision import Decision
from .groups import warn_once_of_each_kind
from .laws import make_law
from .many_groups import Decided, can_go_together, decide_together
from .rounding_cautions import NOTABLE_Z, coarseness_of_grids

# Seeking a sample's cautions takes a hundred times as long as its shared p-value. So among many,
# only the likeliest are asked: this budget over their number, and at least the second.
_WITNESS_BUDGET, _LEAST_WITNESSES = 4096, 3
# A grid is sought in so many complete samples, and in every other that may be a finding.
_ALWAYS_PROBED = 256
_SAMPLES_IN_A_TASK = 8


class SharedLaw(NamedTuple):
    rows: Integers
    plan: Plan
    method: Method
    design: NullDesign | None


class BatchDecision:
    """The numbers for each sample; NaN until it has been decided.

    `prepare` checks one sample's rows. Without `warns`, no cautions are sought.
    """

    def __init__(
        self,
        test: AgingTest,
        batch: Batch,
        settings: Settings,
        prepare: Callable[[Columns, Settings], Observations],
        warns: bool = True,
    ) -> None:
        self._test, self._batch, self._prepare, self._warns = test, batch, prepare, warns
        self._settings, self._seed = settings._replace(progress=False), settings.rng
        if type(settings.rng) is not int:  # every sample starts from the same state
            generator = np.random.default_rng(settings.rng)
            self._seed = deepcopy(generator)
            entropy_of(generator)
        self._progress = settings.progress
        self.statistic, self.zscore, self.pvalue, self.scale = np.full((4, batch.count), np.nan)
        self.form, self.method = np.full((2, batch.count), "", object)
        self.untestable: dict[int, str] = {}
        self._suspicion = np.zeros(batch.count)
        self._doubts: dict[int, list[Caution]] = {}

    def decide(self, wanted: Flags) -> None:
        by_exposure, laws = self._sharing(wanted)
        alone = wanted & ~by_exposure
        for law in laws:
            alone[law.rows] = False
        self._check_cost(laws, np.flatnonzero(alone))
        for law in laws:
            self._store(self._by_shared_law(law), law.plan.form)
        if by_exposure.any():
            self._store(self._by_exposure(np.flatnonzero(by_exposure)), "exposure")
        shared = np.flatnonzero(self.zscore == self.zscore)
        self._decide_alone(np.flatnonzero(wanted & np.isnan(self.zscore)))
        if self._warns:
            self._warn(shared)

    def _settings_for_one(self) -> Settings:
        seed = self._seed
        return self._settings if type(seed) is int else self._settings._replace(rng=deepcopy(seed))

    def _decision(self, row: int, settings: Settings) -> Decision:
        with self._batch.naming(row):
            return Decision(
                self._test, self._prepare(self._batch.columns.rows(row), settings), settings
            )

    def _sharing(self, wanted: Flags) -> tuple[Flags, list[SharedLaw]]:
        test, batch, settings = self._test, self._batch, self._settings
        wanted = wanted & (batch.exposure > TOTAL_RANGE[0]) & (batch.exposure < TOTAL_RANGE[1])
        by_exposure = wanted & can_go_together(test, settings)
        if settings.form != "exposure":
            by_exposure &= batch.enters_late & (settings.form == "auto")
        options = settings.resolution, settings.strata, settings.covariates, settings.weights
        if settings.form == "exposure" or any(x is not None for x in (*options, settings.scale)):
            return by_exposure, []
        complete = wanted & (batch.failures == batch.units) & (batch.units > 1) & ~batch.enters_late
        sizes = (
            [batch.length] if batch.missing is None else np.unique(batch.units[complete]).tolist()
        )
        laws = []
        for n in map(int, sizes if complete.any() else ()):
            kind = DataKind(n, False)
            with suppress(UntestableError):
                plan = plan_in_form(test, settings, choose_form(test, settings, kind, []), kind)
                if is_cheaper_by_fft(plan, n, settings):
                    continue
                method = choose_method(plan, n, settings)
                design = settled(StoppedDesign(n, n), plan) if method == "monte-carlo" else None
                rows = np.flatnonzero(complete & (batch.units == n))
                laws.append(SharedLaw(rows, plan, method, design))
        return by_exposure, laws

    def _check_cost(self, laws: list[SharedLaw], alone: Integers) -> None:
        """Those that go alone are judged by the first that can be tested."""
        total, settings = cost.Cost(), self._settings
        for rows, plan, method, design in laws:
            total = total.plus(cost.of_statistics([plan], plan.n, len(rows)))
            total = total.plus(cost.of_law([plan], method, design, settings))
            if method == "exact" and plan.statistic.spacing_coefficients is not None:
                total = total.plus(cost.Cost(steps=plan.n**2 / 4), len(rows))
            total.check([plan], method)
        for row in alone.tolist():
            with suppress(UntestableError), collected_warnings():
                first = self._decision(row, self._settings_for_one())
                law = cost.of_law([first.plan], first.method, first.design, settings)
                total = total.plus(law, 1 if isinstance(first.design, FixedDesign) else len(alone))
                total = total.plus(cost.of_sample([first.plan], first.data), len(alone))
                total.check([first.plan], first.method)
                break

    def _by_shared_law(self, shared: SharedLaw) -> Decided:
        (rows, plan, method, design), settings = shared, self._settings_for_one()
        time, ranking = self._batch.times_of(rows), plan.ranking(method)
        plans = [plan] if ranking is plan else [plan, ranking]
        values = statistics_of_rows(plans, time, None, 0.0, settings.workers)
        defined = np.flatnonzero(np.isfinite(values).all(axis=0))
        if len(defined) < len(rows):
            rows, time, values = rows[defined], time[defined], values[:, defined]
        law = make_law(ranking, method, design, settings._replace(progress=self._progress))
        zscores = law.zscore(values[0 if plan.statistic.null_sd else -1])
        pvalues, suspicion = law.pvalues(values[-1], settings.alternative), np.zeros(len(rows))
        if self._warns and len(rows):
            probed = np.abs(zscores) >= NOTABLE_Z
            probed[:_ALWAYS_PROBED] = True
            suspicion[probed] = _suspicion(plan, time[probed])
        return Decided(rows, values[0], zscores, pvalues, method, suspicion)

    def _by_exposure(self, rows: Integers) -> Decided | None:
        # The error is given again, with the sample's name, when that is decided alone.
        with suppress(DataError, UntestableError):
            sample = check_sample(self._batch.as_strata(rows))
            return decide_together(self._test, sample, self._settings, seeks_heaps=False)
        return None

    def _store(self, decided: Decided | None, form: str) -> None:
        if decided is None:
            return
        batch, places = self._batch, decided.places
        rows = slice(None) if len(places) == batch.count else places
        self.statistic[rows], self.zscore[rows], self.pvalue[rows] = decided[1:4]
        self.form[rows], self.method[rows], self._suspicion[rows] = form, *decided[4:]
        self.scale[rows] = batch.exposure[rows] / batch.failures[rows]

    def _decide_alone(self, rows: Integers) -> None:
        workers, starts = self._settings.workers, range(0, len(rows), _SAMPLES_IN_A_TASK)
        threads = workers if isinstance(workers, int) and len(starts) > 1 else 1

        def decide(start: int) -> None:
            for row in rows[start : start + starts.step].tolist():
                settings = self._settings_for_one()
                try:
                    self._decide_one(row, settings._replace(workers=1) if threads > 1 else settings)
                except UntestableError as error:
                    self.untestable[row] = str(error)

        run_all(decide, starts, threads, lambda *_: None, self._progress and len(starts) > 0)

    def _decide_one(self, row: int, settings: Settings) -> None:
        with collected_warnings() as doubts:
            decision = self._decision(row, settings)
            result, more = (
                decision.result_and_cautions() if self._warns else (decision.result(), [])
            )
        for name in ("statistic", "zscore", "pvalue", "scale", "form", "method"):
            getattr(self, name)[row] = getattr(result, name)
        if doubts or more:
            self._doubts[row] = doubts + more

    def _warn(self, shared: Integers) -> None:
        most, asked = max(_WITNESS_BUDGET // max(len(shared), 1), _LEAST_WITNESSES), shared
        if len(shared) > most:
            notable = _greatest(np.abs(self.zscore[shared]) - NOTABLE_Z, most)
            asked = shared[np.union1d(notable, _greatest(self._suspicion[shared], most))]
        for row in asked.tolist():
            decision = self._decision(row, self._settings_for_one())
            self._doubts[row] = decision.cautions(float(self.zscore[row]))
        named = [
            (self._batch.name_of(row), caution)
            for row, cautions in sorted(self._doubts.items())
            for caution in cautions
        ]
        warn_once_of_each_kind(named, are_all=len(asked) == len(shared))


def _suspicion(plan: Plan, time: Floats) -> Floats:
    """As in `Decided`, for complete samples."""
    ages, bounds = View(time.ravel(), None, None), np.arange(len(time) + 1, dtype=np.int64) * plan.n
    found = coarseness_of_grids(ages, bounds, plan.n, plan.n, time @ np.ones(plan.n))
    if plan.test.has_weight and plan.test.hazard_weight().is_unbounded_at_0:
        found[np.flatnonzero(time == 0) // plan.n] = np.inf
    return found + bool(plan.statistic.normal_flaw)


def _greatest(values: Floats, most: int) -> Integers:
    """The places of so many, among those that are positive."""
    places = np.flatnonzero(values > 0)
    return places if len(places) <= most else places[np.argpartition(values[places], -most)[-most:]]
