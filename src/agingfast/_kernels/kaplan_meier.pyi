from collections.abc import Sequence

from .._types import Floats, Integers
from .samples import Kernel

class CurveTransforms(Kernel):
    def __init__(
        self, rates: Sequence[float], *, second_moment: bool = False, power: float = 1.0
    ) -> None: ...

def estimate_curve(
    at_risk: Floats, failed: Floats, spare: Floats, other_spare: Floats, z: float
) -> tuple[Integers, Integers, Floats, Floats, Floats, Floats]: ...
