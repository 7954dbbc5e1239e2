"""The callable that `define_test` returns."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, Unpack, overload

import numpy as np

from .._options import Options
from .._statistics.definition import AgingTest
from .._types import Data, Floats
from ..results.batch import BatchResult
from ..results.single import AgingResult
from .paper_tests import nbu2
from .procedure import run


class DefinedTest:
    """A test that `define_test` made. Call it as `nbu2`, or pass it wherever a test is taken."""

    def __init__(self, definition: Callable[[], AgingTest]) -> None:
        self._defines = self, definition
        self.__name__ = definition().name
        # SciPy looks for `axis` here, to know that it may pass many samples.
        self.__signature__ = inspect.signature(nbu2)

    @overload
    def __call__(
        self, time: Data, event: Data = None, **options: Unpack[Options]
    ) -> AgingResult: ...
    @overload
    def __call__(
        self,
        time: Data,
        event: Data = None,
        *,
        axis: int | None,
        keepdims: bool = False,
        **options: Unpack[Options],
    ) -> BatchResult: ...
    def __call__(self, time: Data, event: Data = None, **options: Any) -> AgingResult | BatchResult:
        """Test one sample, or many. The arguments are those of `nbu2`."""
        return run(self, time, event, options)

    def __repr__(self) -> str:
        return f"<agingfast test {self.__name__!r}>"

    def hazard_weight(self, age: Data) -> Floats:
        """The weight at ages in units of the mean life, centred under the exponential."""
        test = self._defines[1]()
        if not test.has_weight:
            raise ValueError(f"{test.name} is a plain statistic, and has no hazard weight")
        ages, weight = np.asarray(age, np.float64), test.hazard_weight()
        if not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError("age must be finite and at least 0")
        return np.asarray(weight.rise(ages) - weight.mean_rise())
