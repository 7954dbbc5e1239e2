from typing import Any

from .._types import Floats

def likelihood_sums(
    rows: Any, intercepts: Floats, log_units: Floats, coefficients: Floats, shape: float | None
) -> tuple[float, Floats, Floats, Floats]: ...
