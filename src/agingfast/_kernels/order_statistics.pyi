from .._types import Floats
from .rows import Kernel

class WeightedGaps(Kernel):
    def __init__(self, weights: Floats) -> None: ...

class DeshpandeShare(Kernel):
    def __init__(self, b: float) -> None: ...

def exceedance(positive: Floats, negative: Floats) -> float: ...
