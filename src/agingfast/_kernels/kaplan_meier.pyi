from collections.abc import Sequence

from .._types import Floats, Integers
from .rows import Kernel, View

class CurveTransforms(Kernel):
    def __init__(
        self, rates: Sequence[float], *, second_moment: bool = False, power: float = 1.0
    ) -> None: ...

def life_table(view: View) -> tuple[Floats, Floats, Floats, Floats]: ...
def greenwood(
    at_risk: Floats, failed: Floats, survival: Floats, z: float
) -> tuple[Integers, Integers, Floats, Floats, Floats]: ...
