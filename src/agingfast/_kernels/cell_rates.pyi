from .._types import Floats, Integers

def fit_rates(
    at_risk: Floats,
    censored: Floats,
    width: Floats,
    missed: Floats,
    bounds: Integers,
    failures: Floats,
    first_rates: Floats,
) -> Floats: ...
