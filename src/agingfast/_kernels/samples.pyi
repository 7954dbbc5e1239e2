from .._types import Flags, Floats, Integers

def stratum_totals(
    time: Floats,
    event: Flags | None,
    counts: Floats | None,
    entry: Floats | None,
    strata: Integers,
    count: int,
) -> Floats: ...

class View:
    time: Floats
    event: Flags | None
    counts: Floats | None
    def __init__(self, time: Floats, event: Flags | None, counts: Floats | None) -> None: ...
    def totals(self, start: int, most: int) -> tuple[float, float, float, float, float]: ...
    def check(self, totals: list[float] | None = None) -> tuple[float, int, int, float, bool]: ...
    def in_order(self) -> View: ...
    def run(self, kernel: Kernel, scale: float) -> list[float]: ...

class Kernel:
    width: int
    needs_order: bool
    needs_scratch: bool

class StreamingKernel(Kernel):
    def partial_sums(self, view: View, scale: float, start: int, most: int) -> list[float]: ...
    def from_sums(self, view: View, scale: float, totals: Floats) -> list[float]: ...
