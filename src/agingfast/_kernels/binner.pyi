from .._types import Flags, Floats, Integers

FIRST_AGE_ON_A_GRID: float

class Binner:
    strata: int
    most_bins: int
    def __init__(self, most_bins: int, step: float, with_signs: bool) -> None: ...
    def open(self, more: int) -> None: ...
    def add_rows(
        self,
        time: Floats,
        event: Flags | None,
        counts: Floats | None,
        entry: Floats | None,
        codes: Integers | None,
        numbers: Integers,
    ) -> Integers | None: ...
    def add_bins(self, bins: Floats, numbers: Integers) -> None: ...
    def bins(self, numbers: Integers, codes: Integers) -> Floats: ...
