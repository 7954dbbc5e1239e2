from collections.abc import Callable

from .._types import Codes, Flags, Floats, Integers

LEAST_SHAPE: float
MANY_FAILURES: int
FREE_OF_SCALE: int
REPAIRED: int
REPAIRED_UNTIL_A_FAILURE: int
PEAK_BELOW_0: int
NO_FINITE_PEAK: int

def root_of_falling(
    function: Callable[[float], tuple[float, float]], k: float, tolerance: float
) -> float: ...
def later_failures_of_rows(
    entry: Floats,
    time: Floats,
    count: Floats,
    failed: Floats,
    failed_by: Floats,
    bounds: Integers,
    by_entry: Integers,
    by_exit: Integers,
) -> Floats: ...

class ShapeFit:
    def __init__(
        self,
        end: Floats,
        span: Floats | None,
        failed_by: Floats,
        failure_span: Floats | None,
        count: Floats,
        failed: Floats,
        fail_later: Floats | None,
        fail_later_by: Floats | None,
        bounds: Integers,
        design: Codes,
        is_inspected: bool,
        is_inspected_once: bool,
    ) -> None: ...
    def find_peak(
        self, has_late_entry: bool
    ) -> tuple[int, tuple[float, float, float], Floats, Floats]: ...
    def at_shape(self, k: float) -> tuple[float, float, float]: ...
    def fit_each(self, has_late_entry: Flags, level: float) -> Floats: ...
    def interval(self, level: float) -> tuple[float, float, float] | None: ...
