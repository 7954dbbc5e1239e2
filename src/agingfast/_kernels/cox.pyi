from typing import Any

from .._types import Flags, Floats, Integers

class RangeFinder:
    def __init__(self, ends: Floats, bounds: Integers) -> None: ...
    def places(self, ages: Floats, stratum: Integers | None) -> Integers: ...

def add_range_sums(
    rows: Any,
    finder: RangeFinder,
    ranges: Floats,
    intercepts: Floats,
    coefficients: Floats,
    sums: tuple[Floats, Floats, Floats, Floats],
) -> None: ...
def empty_range_sums(
    ranges: int, terms: int, with_own: bool
) -> tuple[Floats, Floats, Floats, Floats]: ...
def read_range_sums(
    sums: tuple[Floats, Floats, Floats, Floats],
    bounds: Integers,
    widths: Floats,
    is_watched: Flags,
    is_spread: Flags,
) -> tuple[Floats, ...]: ...
