"""Small operations on arrays that NumPy lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Flags, Integers

_PROBED = 1024


def as_plain(array: np.ndarray[Any, Any], dtype: Any = np.float64) -> Any:
    """Return the array contiguous, aligned and of this type, for a kernel.

    Copy it only if need be.
    """
    plain = np.asarray(array, dtype, order="C")
    return plain if plain.flags.aligned else plain.copy()


def first_where(condition: Flags) -> int | None:
    """The first position at which it holds."""
    return int(condition.argmax()) if condition.any() else None


def distinct_integers(values: np.ndarray[Any, Any]) -> tuple[Integers, Integers]:
    """The different values in order, and the place of each among them, which may be `values`."""
    least, greatest = (int(values.min()), int(values.max())) if len(values) else (-1, -1)
    if least >= 0 and greatest < 4 * len(values):
        index = values.astype(np.intp, copy=False)  # counting is many times faster than a sort
        used = np.zeros(greatest + 1, bool)
        used[index[:_PROBED]] = True
        if not used[least:].all():  # a few labels are all seen early
            used[index] = True
        if used[least:].all():
            return np.arange(least, greatest + 1), index - least if least else index
        return np.flatnonzero(used), (np.cumsum(used, dtype=np.intp) - 1).take(index)
    return np.unique(values, return_inverse=True)


def order_by_code(codes: np.ndarray[Any, Any]) -> Integers:
    """A stable order, for codes that are not negative."""
    narrow = codes.astype(np.min_scalar_type(codes.max(initial=0)))  # which NumPy sorts by radix
    return np.argsort(narrow, kind="stable")


def rows_by_code(codes: np.ndarray[Any, Any], count: int) -> list[np.ndarray[Any, Any]]:
    """Return the positions of the rows with each code below `count`. No code may be missing."""
    order = order_by_code(codes)
    return np.split(order, np.searchsorted(codes[order], np.arange(count), "right"))[:count]


def stacked_column(parts: Sequence[Any], lengths: Sequence[int], default: Any) -> Any:
    """The parts end to end, with `default` in place of any that is None. None if all are."""
    known = [part for part in parts if part is not None]
    if len(parts) == 1 or not known:
        return parts[0]
    pairs = zip(parts, lengths, strict=True)
    return np.concatenate(
        [np.full(n, default, known[0].dtype) if x is None else x for x, n in pairs]
    )
