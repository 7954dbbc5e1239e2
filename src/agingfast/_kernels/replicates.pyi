from collections.abc import Sequence

from .._types import Flags, Floats
from .samples import Kernel

class Source:
    capacity: int

class ArrayRows(Source):
    def __init__(
        self,
        time: Floats,
        event: Flags | None,
        ordered: bool,
        entry: Floats | None = None,
        scales: Floats | None = None,
    ) -> None: ...

def scaled_rows(source: Source, count: int) -> Floats: ...
def tabulate(source: Source, kernels: Sequence[Kernel], count: int, scale: float) -> Floats: ...
