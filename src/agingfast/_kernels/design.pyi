from collections.abc import Sequence
from typing import Any

from .._types import Floats

def relative_rates(rows: Any, intercepts: Floats, coefficients: Floats) -> Floats: ...
def summarise_numbers(columns: Sequence[Floats], counts: Floats | None) -> Floats: ...
