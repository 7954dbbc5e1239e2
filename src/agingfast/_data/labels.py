"""Turns a column of group labels into numbers."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Data, Floats

MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}


class Labels(NamedTuple):
    """Each row's place in `names`, or NaN where its label is missing."""

    codes: Floats
    names: tuple[Any, ...]


def read_labels(name: str, values: Data) -> Labels:
    array = _as_array(values)
    if array.ndim == 0:
        raise TypeError(f"{name} must hold one label for each row; got {type(values).__name__}")
    flat = array.ravel()
    codes, names = _code_objects(name, flat) if array.dtype.kind in "OT" else _code_values(flat)
    return Labels(codes.reshape(array.shape), names)


def _as_array(values: Data) -> np.ndarray[Any, Any]:
    # NumPy would turn 1 and "1" into one label, and the nulls of some Arrow columns into values.
    if getattr(values, "null_count", 0) and hasattr(values, "to_pylist"):
        values = values.to_pylist()
    elif hasattr(values, "recordmask"):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return np.fromiter(values, object, len(values))
    return np.asarray(values)


def _code_values(array: np.ndarray[Any, Any]) -> tuple[Floats, tuple[Any, ...]]:
    present = array == array
    names, places = np.unique(array[present], return_inverse=True)
    codes = np.full(len(array), np.nan)
    codes[present] = places
    return codes, tuple(names if names.dtype.kind in "mM" else names.tolist())


def _code_objects(name: str, array: np.ndarray[Any, Any]) -> tuple[Floats, tuple[Any, ...]]:
    items = array.tolist()
    try:
        seen = dict.fromkeys(items, np.nan)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels such as strings or numbers: {error}") from None
    names = [item for item in seen if type(item).__name__ not in MISSING_TYPES and item == item]
    try:
        names = sorted(names)
    except TypeError:  # labels of mixed types
        names = sorted(names, key=repr)
    seen |= {label: float(place) for place, label in enumerate(names)}
    return np.fromiter(map(seen.__getitem__, items), np.float64, len(items)), tuple(names)


def rows_by_code(codes: np.ndarray[Any, Any], count: int) -> list[np.ndarray[Any, Any]]:
    """The positions of the rows with each of so many codes. Missing codes are in none."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.searchsorted(codes[order], np.arange(count), "right"))[:count]
