"""A plan: which statistic a call means, in a form that can be cached and sent to workers."""

import math
from functools import lru_cache

import numpy as np

from .._data.sample import AnySample
from .._types import Algorithm, Form
from ..exceptions import UntestableError
from .definition import AgingTest
from .statistic import Statistic


class Plan:
    """One form of one test, for samples of one size.

    Kernels cannot be pickled, so a plan travels as its key.
    """

    def __init__(
        self,
        test: AgingTest,
        form: Form,
        n: int,
        censored: bool,
        algorithm: Algorithm,
        known_scale: bool,
        for_ranking: bool = False,
    ) -> None:
        self.test, self.form, self.n = test, form, n
        self.censored, self.algorithm, self.known_scale = censored, algorithm, known_scale
        self.direct = algorithm == "direct"
        self.key = (test, form, n, censored, algorithm, known_scale, for_ranking)
        self.parameters = tuple(item for item in test.parameters.items() if item[1] is not None)
        self.statistic = self._statistic()
        if for_ranking:
            self.statistic = self.statistic.for_ranking()
        sorts = any(kernel.needs_order for kernel in self.statistic.kernels)
        # The exposure form is simulated in order, and so sorts only once.
        self._sorts = censored and sorts and form != "exposure"
        self.is_linear = self.statistic.steps is None and not self._sorts

    def __reduce__(self) -> tuple[object, ...]:
        return Plan, self.key

    def _statistic(self) -> Statistic:
        if self.form == "score":
            return Statistic((self.test.hazard_weight().score_kernel(),), null_sd=1.0)
        if self.form == "exposure":
            return self.test.exposure()
        if self.form == "published":
            statistic = self.test.published(self.n, self.censored, self.direct)
        else:
            statistic = self.test.plugin(self.n, self.censored)
        if self.direct and self.test.has_direct_sum:
            statistic = self.test.direct(statistic)
        if self.algorithm == "fft":
            statistic = self.test.by_fft(statistic, self.censored)
        if self.censored:  # the normal limit of these forms fails, so they are only simulated
            statistic = statistic._replace(null_sd=None)
        if self.censored or self.known_scale:
            statistic = statistic._replace(spacing_coefficients=None)
        return statistic

    def ranking(self, method: str) -> "Plan":
        """The plan whose values order the samples for a p-value by this method."""
        statistic = self.statistic
        if method == "monte-carlo" and (statistic.lattice or statistic.ranking_formula):
            return cached_plan(*self.key[:-1], True)
        return self

    def steps(self, rows: float) -> float:
        """The work for one sample, counted only if it grows faster than the rows."""
        if self.statistic.steps is not None:
            return self.statistic.steps(rows)
        return rows * math.log2(rows + 1) if self._sorts else 0.0

    def observe(self, data: AnySample, scale: float | None = None) -> tuple[float, float]:
        """The statistic of one sample, and how far an approximate sum can have moved it."""
        statistic, sample = self.statistic, data.as_rows
        if statistic.of_single_units and sample.counts is not None:
            single_units = np.repeat(sample.time, sample.counts.astype(np.int64))
            sample = sample.with_rows(single_units, None, None)
        kernels = statistic.kernels or statistic.kernels_for(
            sample.n, sample.view.in_order().counts
        )
        outputs: list[float] = []
        if statistic.of_rows is not None:
            row = sample.view.in_order().time * (sample.n / sample.total)
            outputs += statistic.of_rows(row[None]).tolist()
        for kernel in kernels:
            outputs += sample.run(kernel, scale)
        try:
            value = float(statistic.formula(*outputs))
        except ArithmeticError:
            value = math.nan
        if not math.isfinite(value):
            raise self.undefined()
        return value, outputs[1] if statistic.approximate else 0.0

    def undefined(self) -> UntestableError:
        cause = self.test.why_undefined
        if self.known_scale:
            cause += ", or scale is far from the size of the times"
        return UntestableError(
            f"the {self.form} form of {self.test.name} is undefined here: {cause}"
        )


cached_plan = lru_cache(maxsize=256)(Plan)
