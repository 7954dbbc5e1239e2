from .._types import Floats
from .samples import Kernel, StreamingKernel

AGE_RANGE: tuple[float, float]
PIECE_COEFFICIENTS: int
MOST_EXACT_RANKS: int

class WeightTable:
    def __init__(
        self,
        edges: Floats,
        coefficients: Floats,
        mean: float,
        sd: float,
        unbounded: tuple[bool, bool],
        rank_effects: Floats,
    ) -> None: ...
    def at(self, ages: Floats, curve: int) -> Floats: ...

class TabulatedMean(Kernel):
    def __init__(self, weight: WeightTable) -> None: ...

class TabulatedScore(StreamingKernel):
    def __init__(
        self, weight: WeightTable, bounded: bool = False, unscaled: bool = False
    ) -> None: ...

class LogScore(TabulatedScore): ...
