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

class Clock:
    def __init__(
        self,
        at_risk: Floats,
        failed: Floats,
        censored: Floats,
        exposure: Floats,
        bounds: Integers,
        lean: Floats | None = None,
        is_binned: Flags | None = None,
    ) -> None: ...
    @property
    def terms(self) -> int: ...
    def clock_ages(self) -> tuple[Floats, Floats]: ...
    def are_exact(self) -> Flags: ...
    def statistic(self, kernel: ExposureStatistic) -> float: ...
    def each_alone(self, kernel: ExposureStatistic) -> Floats: ...
    def biases(
        self, kernel: ExposureStatistic, strata: Integers, terms: float, by_rate: Clock
    ) -> tuple[Floats, float]: ...
