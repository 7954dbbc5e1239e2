from .._types import Flags, Floats, Integers, Words
from .samples import View

def is_censored_only_at_failures(failed: Floats, censored: Floats) -> bool: ...
def first_removal_fits(view: View) -> bool: ...
def partition_rows(
    time: Floats,
    event: Flags | None,
    counts: Floats | None,
    entry: Floats | None,
    strata: Integers | None,
    starts: Integers,
    widths: Integers,
) -> tuple[Words, Words | None, Floats | None, Integers]: ...
def tabulate_risk(
    keys: Words,
    counts: Floats | None,
    entry_keys: Words | None,
    entry_counts: Floats | None,
    starts: Integers,
    stops: Integers,
    scale: float,
) -> tuple[list[Floats], Integers, Integers, Flags, Floats | None]: ...
def sums_onwards(values: Floats, bounds: Integers) -> Floats: ...
