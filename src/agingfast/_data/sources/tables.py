"""Takes the columns that a call names out of a table, or out of a stream of tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from ..._types import Data
from ..._util.arrays import distinct_integers
from ...exceptions import DataError
from ..checking.arrow_types import is_arrow
from ..checking.covariates import names_in
from ..checking.labels import Coded, is_dask, read_labels

# The arguments that are columns. Those in the second can be several.
COLUMN_ARGUMENTS = ("time", "event", "upper", "entry", "weights", "strata", "groups", "covariates")
_MAY_BE_SEVERAL = ("strata", "groups", "covariates")
_SHOWN_COLUMNS = 30

# For each argument that names columns, their names.
ColumnNames = dict[str, tuple[str, ...]]


def names_among(arguments: Mapping[str, Any]) -> ColumnNames:
    """A string names a column, and a list of strings several."""
    found: ColumnNames = {}
    for argument in filter(arguments.__contains__, COLUMN_ARGUMENTS):
        value = arguments[argument]
        if isinstance(value, str):
            found[argument] = (value,)
        elif isinstance(value, list | tuple) and value and all(isinstance(x, str) for x in value):
            if argument not in _MAY_BE_SEVERAL:
                raise TypeError(f"with data, {argument} must be the name of one column")
            found[argument] = tuple(dict.fromkeys(value))
    return found


def tables_in(data: Data, names: ColumnNames) -> Iterator[Data]:
    """The table itself, or each batch of a stream."""
    if hasattr(type(data), "collect_schema") and hasattr(type(data), "collect"):  # lazy polars
        _check_names(data.collect_schema().names(), names)
        data = data.select(list(dict.fromkeys(x for each in names.values() for x in each)))
        return iter(
            data.collect_batches() if hasattr(data, "collect_batches") else [data.collect()]
        )
    if isinstance(data, Mapping | np.ndarray) or any(
        hasattr(type(data), x) for x in ("iloc", "get_column", "data_vars")
    ):
        return iter([data])
    if hasattr(data, "__arrow_c_stream__"):
        try:
            data = import_module("pyarrow").RecordBatchReader.from_stream(data)
        except ImportError:
            raise ImportError(
                'an Arrow stream needs pyarrow: install the "parquet" extra'
            ) from None
    if not isinstance(data, Iterable) or isinstance(data, str | bytes):
        hint = "; read a file with read_lifetimes" * isinstance(data, str)
        raise TypeError(
            f"data must be a table, or a stream of them; got {type(data).__name__}{hint}"
        )
    return iter(data)


def _check_names(present: Sequence[Any] | None, names: ColumnNames) -> None:
    if present is None:
        raise TypeError("data must be a table with named columns, or a stream of them")
    for argument, wanted in names.items():
        for name in wanted:
            if (count := list(present).count(name)) != 1:
                listed = ", ".join(map(repr, present[:_SHOWN_COLUMNS]))
                listed += ", ..." * (len(present) > _SHOWN_COLUMNS)
                fault = "several such columns" if count else "no such column"
                raise DataError(
                    f"{argument} is {name!r}, but data has {fault}; its columns are {listed}"
                )


def columns_in(table: Data, names: ColumnNames) -> dict[str, Data]:
    """Return the named columns of one table, by argument."""
    _check_names(names_in(table), names)
    return _by_argument({x: table[x] for each in names.values() for x in each}, names)


def whole_columns(data: Data, names: ColumnNames) -> dict[str, Data]:
    """Gather the named columns of a table or a stream, by argument. Dask columns stay lazy."""
    parts: dict[str, list[Data]] = {name: [] for each in names.values() for name in each}
    for table in tables_in(data, names):
        _check_names(names_in(table), names)
        for name, column in parts.items():
            # A generator may fill the same array again.
            column.append(
                table[name] if table is data or is_arrow(table[name]) else copy(table[name])
            )
    if not all(parts.values()):
        raise DataError("data has no rows")
    return _by_argument({name: _end_to_end(each) for name, each in parts.items()}, names)


def _by_argument(columns: dict[str, Data], names: ColumnNames) -> dict[str, Data]:
    found = {}
    for argument, wanted in names.items():
        own = {name: columns[name] for name in wanted}
        found[argument] = own if argument == "covariates" else crossed(argument, [*own.values()])
    return found


def _end_to_end(parts: list[Data]) -> Data:
    first = parts[0]
    if len(parts) == 1:
        return first
    if is_arrow(first):
        chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
        return import_module("pyarrow").chunked_array(chunks)
    if (library := type(first).__module__.partition(".")[0]) in ("pandas", "polars"):
        whole = import_module(library).concat(parts)
        return whole.reset_index(drop=True) if library == "pandas" else whole
    if isinstance(first, np.ndarray):
        return (np.ma if any(map(np.ma.isMaskedArray, parts)) else np).concatenate(parts)
    return [value for part in parts for value in part]


def crossed(argument: str, columns: Sequence[Data]) -> Data:
    """A label such as "B / north" for each row. It is missing if any of its parts is."""
    first = columns[0]
    if len(columns) == 1:
        return first
    if is_dask(first) and hasattr(first, "map_partitions"):
        return first.map_partitions(_crossed_series, *columns[1:], meta=(None, object))
    read = [read_labels(argument, column) for column in columns]
    if any(each.codes.shape != read[0].codes.shape for each in read):
        raise DataError(f"the columns of {argument} must have the same length")
    return reduce(_cross, (Coded(_as_parts(x.names), x.codes) for x in read))


def _as_parts(labels: Sequence[Any]) -> np.ndarray[Any, Any]:
    """Return the labels as text, with None last for the code -1. A label with a slash is quoted."""
    return np.array([*(repr(x) if "/" in str(x) else str(x) for x in labels), None], object)


def _cross(first: Coded, second: Coded) -> Coded:
    sizes = len(first.cells), len(second.cells)
    codes = [
        x.places.astype(np.int64) % size for x, size in zip((first, second), sizes, strict=True)
    ]
    used, places = distinct_integers(codes[0] * sizes[1] + codes[1])
    pairs = zip(first.cells[used // sizes[1]], second.cells[used % sizes[1]], strict=True)
    return Coded(np.array([None if None in x else " / ".join(x) for x in pairs], object), places)


def _crossed_series(*columns: Data) -> Data:
    labels = crossed("strata", columns).decoded() if len(columns[0]) else []
    return type(columns[0])(labels, columns[0].index, object)
