from .._types import Flags, Floats, Integers

def sort_with_flags(time: Floats, event: Flags) -> tuple[Floats, Flags]: ...
def stratum_totals(
    time: Floats,
    event: Flags | None,
    counts: Floats | None,
    entry: Floats | None,
    strata: Integers,
    count: int,
) -> Floats: ...

class View:
    def __init__(
        self, time: Floats, event: Flags | None, counts: Floats | None, ordered: bool = False
    ) -> None: ...
    def totals(self, start: int, most: int) -> tuple[float, float, float, float, float]: ...
    def scaled(
        self, total: float, units: float, failures: float, longest: float, scale: float
    ) -> View: ...

class Kernel:
    width: int
    needs_order: bool
    needs_scratch: bool
    def evaluate(self, view: View) -> list[float]: ...

class StreamingKernel(Kernel):
    def partial_sums(self, view: View, start: int, most: int) -> list[float]: ...
    def from_sums(self, view: View, totals: Floats) -> list[float]: ...
