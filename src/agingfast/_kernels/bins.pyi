from .._types import Flags, Floats, Integers

ONE_AGE_VARIANCE: float

def totals_of(bins: Floats, strata: int, origin: float, unit: float) -> Floats: ...
def risk_steps(
    bins: Floats, bin_bounds: Integers, unit: float, are_tied: bool
) -> tuple[list[Floats], Integers, Flags]: ...
def later_failures(
    at_risk: Floats, failures: Floats, lost: Floats, failure_age: Floats, bounds: Integers
) -> Floats: ...
