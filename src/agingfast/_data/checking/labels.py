"""Turns a column of group labels into numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.codes import count_codes, distinct_items
from ..._types import Data, Integers
from ..._util.arrays import as_plain
from .arrow_types import is_arrow, plain_array, widened_codes

MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_PROBED = 1 << 14


class Labels(NamedTuple):
    """Each row's place in `names`, or -1 where its label is missing. A name may have no row."""

    codes: Integers
    names: Sequence[Any]


@dataclass(frozen=True)
class Coded:
    """A column of labels, as each row's place among `cells`. Those may repeat, or be None."""

    cells: np.ndarray[Any, Any]
    places: np.ndarray[Any, Any]

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: Any) -> "Coded":
        return Coded(self.cells, self.places[rows])

    def decoded(self) -> np.ndarray[Any, Any]:
        return self.cells.take(self.places)


def read_labels(name: str, values: Data) -> Labels:
    """The names are in order. The codes may be the caller's own array, of any type of integer."""
    values = values.compute() if is_dask(values) else values
    if (coded := _already_coded(values)) is None:
        array = _as_array(in_memory(values))
        if array.ndim == 0:
            raise TypeError(f"{name} must hold one label for each row; got {type(values).__name__}")
        if array.dtype.kind in "iu" and array.size and array.dtype.isnative:
            # Seen as unsigned, a negative number is large, so one pass tests both ends.
            greatest = int(array.view(f"u{array.itemsize}").max())
            if greatest <= min(array.size // 4 + 100, np.iinfo(array.dtype).max):
                return Labels(_signed(array), range(greatest + 1))
        coded = _coded(array.astype(object) if array.dtype.kind == "T" else array)
    codes, names = _code_cells(name, coded.cells)
    if np.array_equal(codes, np.arange(len(codes))):
        return Labels(coded.places, names)
    narrow = np.append(codes, -1).astype(np.min_scalar_type(-len(codes) - 1))
    return Labels(narrow.take(coded.places), names)


def without_unused(codes: Integers, names: Sequence[Any]) -> tuple[Integers, tuple[Any, ...]]:
    """The codes, none of which may be missing, with no gap for a name that has no row."""
    codes = as_plain(codes, np.int64)
    used = count_codes(codes, len(names)) > 0
    if not used[: np.count_nonzero(used)].all():
        codes = (np.cumsum(used, dtype=np.int64) - 1).take(codes)
    return codes, tuple(compress(names, used.tolist()))


def _coded(array: np.ndarray[Any, Any]) -> Coded:
    flat = np.ascontiguousarray(array).ravel()
    # Objects are told apart by their addresses, which helps only if rows share them.
    if flat.dtype.kind == "O" and 2 * len(distinct_items(flat[:_PROBED])[0]) > _PROBED:
        return Coded(flat, np.arange(len(flat)).reshape(array.shape))
    # Dates and durations have no buffer of their own.
    firsts, places = distinct_items(flat.view(np.int64) if flat.dtype.kind in "mM" else flat)
    return Coded(flat[firsts], places.reshape(array.shape))


def is_categorical(values: Data) -> bool:
    """Whether its type, in pandas, polars or Arrow, says so."""
    return _type_name(values).startswith(("categor", "enum", "dictionary"))


def holds_strings(values: Data) -> bool:
    """Whether its type says so. Objects may be strings too."""
    name = _type_name(values)
    return name.startswith(("str", "large_string")) and "struct" not in name


def _type_name(values: Data) -> str:
    return str(values.type if is_arrow(values) else getattr(values, "dtype", "")).lower()


def is_dask(values: Data) -> bool:
    return hasattr(values, "to_delayed")


def in_memory(values: Data) -> Data:
    """A lazy or dictionary-coded column in a form whose nulls, mask and index can be seen."""
    if is_dask(values):
        return values.compute()
    return plain_array(values) if is_arrow(values) else values


def _already_coded(values: Data) -> Coded | None:
    """Take the labels' codes from pandas, polars or Arrow, which have them or find them fast.

    Integers with a null come this way too, since as floats the large ones would run together.
    """
    if isinstance(values, Coded):
        return values
    kind = str(getattr(values, "dtype", ""))
    if hasattr(values, "to_arrow") and kind.startswith(("String", "Categorical", "Enum")):
        with suppress(ImportError):
            values = values.to_arrow()
    if kind.startswith("dictionary"):  # an Arrow column in pandas
        values = (values.array if hasattr(values, "array") else values).__arrow_array__()
    if kind == "category":
        categorical: Any = getattr(values, "array", values)
        places, names = categorical.codes, categorical.categories
    elif hasattr(values, "factorize") and (
        values.dtype.kind == "O" or _has_nullable_integers(values)
    ):
        try:
            places, names = values.factorize()
        except TypeError:
            return None
    elif is_arrow(values) and (
        str(values.type).startswith("dictionary")
        or "string" in str(values.type)
        or _has_nullable_integers(values)
    ):
        coded = widened_codes(values) if hasattr(values.type, "index_type") else plain_array(values)
        coded = coded.dictionary_encode()
        coded = getattr(coded, "combine_chunks", lambda: coded)()
        places, dictionary = coded.indices, plain_array(coded.dictionary)
        places = np.asarray(places.cast("int64").fill_null(-1) if places.null_count else places)
        if not ("string" in str(dictionary.type) or _has_nullable_integers(dictionary)):
            return Coded(np.asarray(dictionary), _signed(places))
        places, names = _signed(places), dictionary.to_pylist()
    else:
        return None
    return Coded(np.fromiter(names, object, len(names)), places)


def _signed(places: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    return places.astype(np.int64) if places.dtype.kind == "u" else places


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


def _code_cells(name: str, cells: np.ndarray[Any, Any]) -> tuple[Integers, tuple[Any, ...]]:
    """Return each cell's place among the different labels, or -1; and those labels, in order."""
    items = list(cells) if cells.dtype.kind in "mM" else cells.tolist()
    try:
        seen = dict.fromkeys(items, -1)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels such as strings or numbers: {error}") from None
    names = in_order([x for x in seen if type(x).__name__ not in MISSING_TYPES and x == x])
    seen |= {label: place for place, label in enumerate(names)}
    plain = np.integer | np.floating | np.bool_ | np.str_
    return np.fromiter(map(seen.__getitem__, items), np.int64, len(items)), tuple(
        x.item() if isinstance(x, plain) and not isinstance(x, np.timedelta64) else x for x in names
    )


def in_order(labels: list[Any]) -> list[Any]:
    try:
        return sorted(labels)
    except TypeError:  # labels of mixed types
        return sorted(labels, key=repr)
