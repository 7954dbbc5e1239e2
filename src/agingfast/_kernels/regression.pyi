from typing import Any

from .._types import Floats, Integers

def likelihood_sums(
    rows: Any, intercepts: Floats, log_units: Floats, coefficients: Floats, shape: float | None
) -> tuple[float, Floats, Floats, Floats]: ...
def relative_rates(
    x: Floats, stratum: Integers | None, intercepts: Floats, coefficients: Floats
) -> Floats: ...
def weighted_products(x: Floats, weights: Floats) -> Floats: ...
def locate(
    ends: Floats, bounds: Integers, stratum: Integers | None, ages: Floats, factor: float
) -> Integers: ...
def add_to_ranges(
    sums: Floats, places: Integers, parts: Floats, weights: Floats, x: Floats, sign: float
) -> None: ...
