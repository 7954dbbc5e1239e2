from .._types import Floats
from .samples import Kernel

class GapSum(Kernel):
    def __init__(self, coefficients: Floats) -> None: ...

class DeshpandeShare(Kernel):
    def __init__(self, b: float) -> None: ...

def exceedance(positive: Floats, negative: Floats) -> float: ...
