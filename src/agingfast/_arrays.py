"""Small operations on arrays that NumPy lacks."""

from typing import Any

import numpy as np

from ._types import Flags, Integers


def first_where(condition: Flags) -> int | None:
    """The first position at which it holds."""
    return int(condition.argmax()) if condition.any() else None


def distinct_integers(values: np.ndarray[Any, Any]) -> tuple[Integers, Integers]:
    """The different values in order, and the place of each value among them."""
    if len(values) and 0 <= values.min() <= values.max() < 4 * len(values):
        index = values.astype(np.intp, copy=False)  # counting is many times faster than a sort
        used = np.bincount(index) > 0
        return np.flatnonzero(used), (np.cumsum(used) - 1)[index]
    return np.unique(values, return_inverse=True)


def rows_by_code(codes: np.ndarray[Any, Any], count: int) -> list[np.ndarray[Any, Any]]:
    """The positions of the rows with each of so many codes, none of which may be missing."""
    codes = codes.astype(np.min_scalar_type(count))  # NumPy sorts narrow integers by radix
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.searchsorted(codes[order], np.arange(count), "right"))[:count]
