"""Turns a column of group labels into numbers."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import distinct_integers
from .._types import Data, Floats
from .arrow_types import is_arrow, plain_array

MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}


class Labels(NamedTuple):
    """Each row's place in `names`, or NaN where its label is missing."""

    codes: Floats
    names: tuple[Any, ...]


def read_labels(name: str, values: Data) -> Labels:
    values = in_memory(values)
    if (coded := _already_coded(values)) is not None:
        return coded
    array = _as_array(values)
    if array.ndim == 0:
        raise TypeError(f"{name} must hold one label for each row; got {type(values).__name__}")
    flat = array.ravel()
    codes, names = _code_objects(name, flat) if array.dtype.kind in "OT" else _code_values(flat)
    return Labels(codes.reshape(array.shape), names)


def is_dask(values: Data) -> bool:
    return hasattr(values, "to_delayed")


def in_memory(values: Data) -> Data:
    """A lazy or dictionary-coded column in a form whose nulls, mask and index can be seen."""
    if is_dask(values):
        return values.compute()
    return plain_array(values) if is_arrow(values) else values


def _already_coded(values: Data) -> Labels | None:
    """From pandas and Arrow, which find the labels far faster than a loop over objects does.

    Integers with a null come this way too, since as floats the large ones would run together.
    """
    if hasattr(values, "factorize") and (
        values.dtype.kind == "O" or _has_nullable_integers(values)
    ):
        try:
            places, names = values.factorize()
        except TypeError:
            return None
    elif is_arrow(values) and ("string" in str(values.type) or _has_nullable_integers(values)):
        coded = getattr(values, "combine_chunks", lambda: values)().dictionary_encode()
        places, names = np.asarray(coded.indices.fill_null(-1)), coded.dictionary.to_pylist()
    else:
        return None
    codes, names = _code_objects("", np.fromiter(names, object, len(names)))
    return Labels(np.append(codes, np.nan)[places], names)


def _has_nullable_integers(values: Data) -> bool:
    kind = values.type if is_arrow(values) else getattr(values, "dtype", None)
    return not isinstance(kind, np.dtype) and str(kind).lower().startswith(("int64", "uint64"))


def _as_array(values: Data) -> np.ndarray[Any, Any]:
    # NumPy would turn 1 and "1" into one label, and drop a mask.
    if hasattr(values, "recordmask"):
        values = values.tolist()
    elif hasattr(values, "to_list") and _has_nullable_integers(values) and values.has_nulls():
        values = values.to_list()  # from polars
    if isinstance(values, list | tuple):
        return np.fromiter(values, object, len(values))
    return np.asarray(values)


def _code_values(array: np.ndarray[Any, Any]) -> tuple[Floats, tuple[Any, ...]]:
    if array.dtype.kind in "iu":
        names, places = distinct_integers(array)
        return places.astype(np.float64), tuple(names.tolist())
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
    names = in_order([x for x in seen if type(x).__name__ not in MISSING_TYPES and x == x])
    seen |= {label: float(place) for place, label in enumerate(names)}
    return np.fromiter(map(seen.__getitem__, items), np.float64, len(items)), tuple(
        name.item() if isinstance(name, np.number | np.bool_ | np.str_) else name for name in names
    )


def in_order(labels: list[Any]) -> list[Any]:
    try:
        return sorted(labels)
    except TypeError:  # labels of mixed types
        return sorted(labels, key=repr)
