from .._types import Flags, Floats, Integers, Words
from .samples import View

def is_censored_only_at_failures(failed: Floats, censored: Floats) -> bool: ...
def first_removal_fits(view: View) -> bool: ...
def sums_onwards(values: Floats, bounds: Integers) -> Floats: ...

class KeyedRows:
    keys: Words
    entry_keys: Words | None
    counts: Floats | None
    entry_counts: Floats | None
    def __init__(
        self,
        time: Floats,
        event: Flags | None,
        counts: Floats | None,
        entry: Floats | None,
        strata: Integers | None,
        starts: Integers | None,
        widths: Integers | None,
    ) -> None: ...
    def tabulate(
        self, scale: float
    ) -> tuple[list[Floats], Integers, Integers, Flags, Floats | None, Flags | None]: ...
