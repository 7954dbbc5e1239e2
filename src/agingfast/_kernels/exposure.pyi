from collections.abc import Sequence

from .._types import Flags, Floats, Integers
from .samples import Kernel
from .weight_table import WeightTable

class ExposureStatistic(Kernel):
    def __init__(
        self,
        terms: Sequence[tuple[float, float, float]] = (),
        slope: float = 0,
        origin_term: bool = False,
        table: WeightTable | None = None,
    ) -> None: ...

class Strata:
    def __init__(
        self,
        at_risk: Floats,
        failed: Floats,
        censored: Floats,
        exposure: Floats,
        bounds: Integers,
        lean: Floats | None,
        is_binned: Flags | None,
        is_repaired: Flags | None,
    ) -> None: ...
    def are_exact(self) -> Flags: ...
    def test_each(self, kernel: ExposureStatistic) -> Floats: ...

class Clock:
    terms: int
    inexact_strata: int
    def __init__(self, strata: Strata) -> None: ...
    def clock_ages(self) -> tuple[Floats, Floats]: ...
    def statistic(self, kernel: ExposureStatistic) -> float: ...
    def biases(
        self, kernel: ExposureStatistic, terms: float, by_rate: Strata | None
    ) -> tuple[Floats, float, float]: ...
