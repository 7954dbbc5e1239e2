from typing import Any

import numpy as np

from .._types import Integers

def distinct_items(array: np.ndarray[Any, Any]) -> tuple[Integers, Integers]: ...
def count_codes(codes: Integers, count: int) -> Integers: ...
