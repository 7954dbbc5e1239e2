"""A plan: which statistic a call means, in a shape that can be cached and sent to workers."""

import math
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from .._data.sample import Sample
from .._kernels.samples import Kernel
from .._types import Algorithm, Form
from .._util.limits import EXACT_AUTO_SIZE
from ..exceptions import UntestableError
from .definition import AgingTest
from .hazard_weight import Weight
from .statistic import Statistic


class Plan:
    """One form of one test, for samples of one size.

    This base class holds what a simulation needs, and `_inference/forms.py` has a subclass for each
    form. Kernels cannot be pickled, so a plan travels as its `key`.

    Attributes
    ----------
    for_ranking
        Whether its values are those that order a sample among simulated ones.
    """

    form: ClassVar[Form]
    # The exposure form is simulated in order, so its replicates need no sort.
    is_simulated_in_order: ClassVar[bool] = False

    def __init__(
        self,
        test: AgingTest,
        n: int,
        censored: bool = False,
        algorithm: Algorithm = "fast",
        known_scale: bool = False,
        for_ranking: bool = False,
    ) -> None:
        self.test, self.n, self.censored = test, n, censored
        self.algorithm, self.known_scale, self.for_ranking = algorithm, known_scale, for_ranking
        self.key: tuple[Any, ...] = (
            type(self),
            test,
            n,
            censored,
            algorithm,
            known_scale,
            for_ranking,
        )
        self.direct = algorithm == "direct"
        self.parameters = tuple(item for item in test.parameters.items() if item[1] is not None)
        self.statistic = self._statistic().for_ranking() if for_ranking else self._statistic()
        sorts = any(kernel.needs_order for kernel in self.statistic.kernels)
        self._sorts = censored and sorts and not self.is_simulated_in_order

    @classmethod
    @lru_cache(maxsize=256)
    def kept(cls, *arguments: Any) -> Self:
        """The plan with these arguments, which is made only once."""
        return cls(*arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self.key[1:]

    def _statistic(self) -> Statistic:
        raise NotImplementedError

    @cached_property
    def weight(self) -> Weight:
        """The test's hazard weight, if it has one."""
        return self.test.hazard_weight()

    def steps(self, rows: float) -> float:
        """The work for one sample, counted only if it grows faster than the rows."""
        if self.statistic.steps is not None:
            return self.statistic.steps(rows)
        return rows * math.log2(rows + 1) if self._sorts else 0.0

    def run_kernels(self, sample: Sample, scale: float | None = None) -> tuple[float, float]:
        """The statistic of one sample, and how far an approximate sum can have moved it."""
        statistic = self.statistic
        if sample.counts is not None and statistic.of_single_units:
            single_units = np.repeat(sample.time, sample.counts.astype(np.int64))
            sample = sample.with_rows(single_units, None, None)
        outputs: list[float] = []
        for kernel in statistic.kernels or self._kernels_of_spacings(sample):
            outputs += sample.run(kernel, scale)
        if statistic.of_rows is not None:
            row = sample.view.in_order().time * (sample.n / sample.total)
            outputs += statistic.of_rows(row[None]).tolist()
        try:
            value = float(statistic.formula(*outputs))
        except ArithmeticError:
            value = math.nan
        if not math.isfinite(value):
            raise self.undefined()
        return value, outputs[1] if statistic.approximate else 0.0

    def _kernels_of_spacings(self, sample: Sample) -> tuple[Kernel, ...]:
        """Return the kernels of a statistic of spacings.

        They hold a coefficient for each row, so only those of a small sample are kept.
        """
        if sample.counts is None and self.n <= EXACT_AUTO_SIZE:
            return self._kept_kernels
        return self.statistic.kernels_for(sample.n, sample.view.in_order().counts)

    @cached_property
    def _kept_kernels(self) -> tuple[Kernel, ...]:
        return self.statistic.kernels_for(self.n)

    def undefined(self) -> UntestableError:
        cause = self.test.why_undefined
        if self.known_scale:
            cause += ", or scale is far from the size of the times"
        return UntestableError(
            f"the {self.form} form of {self.test.name} is undefined here: {cause}"
        )
