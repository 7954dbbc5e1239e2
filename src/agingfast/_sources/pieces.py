"""Cuts columns, tables and streams into pieces, and checks each."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .._checking.columns import Columns, check_alignment, read_columns
from .._checking.covariates import split_covariates
from .._checking.labels import is_dask
from .._checking.values import counted_rows
from .._errors import BadValueError
from .._options import Settings
from .._types import Data, NanPolicy
from ..exceptions import UntestableError

# Short enough that a piece and its temporaries take a few megabytes.
PIECE_ROWS = 1 << 17

# Columns as the caller gave them, by the names of their arguments.
Named = dict[str, Data]


def named_columns(time: Data, event: Data, settings: Settings) -> Named:
    """Those that were given."""
    named = {"time": time} if event is None else {"time": time, "event": event}
    if settings.weights is settings.entry is settings.strata is settings.covariates is None:
        return named
    beside = {"weights": settings.weights, "entry": settings.entry, "strata": settings.strata}
    if settings.covariates is not None:
        beside |= split_covariates(settings.covariates)
    return named | {name: column for name, column in beside.items() if column is not None}


def has_covariates(columns: Named) -> bool:
    return any(name.startswith("covariates") for name in columns)


def length_of(column: Data) -> int | None:
    """Of a one-dimensional column that can be cut into pieces as it is."""
    if type(column) is np.ndarray:
        return len(column) if column.ndim == 1 else None
    cuts = hasattr(column, "__getitem__") and not isinstance(column, str | Mapping)
    if not cuts or getattr(column, "ndim", 1) != 1 or is_dask(column):
        return None
    if isinstance(column, list | tuple) and column and hasattr(column[0], "__iter__"):
        return len(column) if isinstance(column[0], str) else None
    return len(column) if hasattr(column, "__len__") else None


def checked_pieces(
    batches: Iterable[Named], nan_policy: NanPolicy, first_row: int = 0
) -> Iterator[Columns]:
    """Without the rows that are omitted or count for no unit. An error names the row's position."""
    for batch in batches:
        for part in _cut(batch):
            try:
                piece = read_columns(**part)
                if checked := _checked(piece, nan_policy):
                    yield checked
            except BadValueError as error:
                position = first_row + error.position
                raise BadValueError(error.argument, position, error.cause, error.advice) from None
            first_row += len(piece.time)


def kept_pieces(
    pieces: Iterable[Columns], keep: Callable[[Columns], Columns] | None
) -> Iterator[Columns]:
    return iter(pieces) if keep is None else (x for x in map(keep, pieces) if len(x.time))


def _checked(piece: Columns, nan_policy: NanPolicy) -> Columns | None:
    if not any(len(column) for _, column in piece.arrays()):
        return None
    try:
        return counted_rows(piece, nan_policy)
    except UntestableError:  # no unit is left in this piece
        return None


def _cut(columns: Named) -> Iterator[Named]:
    lengths = set(map(length_of, columns.values()))
    length = lengths.pop()
    if lengths or length is None or length <= PIECE_ROWS:
        yield columns  # any fault in their shapes is reported when they are read
        return
    check_alignment(columns)
    for start in range(0, length, PIECE_ROWS):
        rows = slice(start, start + PIECE_ROWS)
        yield {name: x.iloc[rows] if hasattr(x, "iloc") else x[rows] for name, x in columns.items()}


def batches_in(data: Data, names: Mapping[str, Any]) -> Iterator[Named]:
    """The named columns of a table, or of each batch of a stream."""
    if hasattr(data, "collect_batches"):  # a lazy polars frame
        data = (
            batch for batch in data.select(list(dict.fromkeys(names.values()))).collect_batches()
        )
    is_table = (
        isinstance(data, Mapping | np.ndarray)
        or hasattr(data, "iloc")
        or hasattr(data, "get_column")
    )
    if is_table:
        data = [data]
    elif hasattr(data, "__arrow_c_stream__"):
        try:
            import pyarrow
        except ImportError:
            raise ImportError(
                'an Arrow stream needs pyarrow: install the "parquet" extra'
            ) from None
        data = pyarrow.RecordBatchReader.from_stream(data)
    elif not isinstance(data, Iterable) or isinstance(data, str | bytes):
        raise TypeError(f"data must be a table, or a stream of them; got {type(data).__name__}")
    for batch in data:
        yield columns_in(batch, names)


def columns_in(table: Data, names: Mapping[str, Any]) -> Named:
    found = {}
    for argument, name in names.items():
        if not isinstance(name, str):
            raise TypeError(
                f"with data, {argument} must be the name of a column; got {type(name).__name__}"
            )
        try:
            found[argument] = table[name]
        except Exception as error:  # each library has its own
            raise ValueError(f"{argument} is {name!r}, but data has no such column") from error
    return found
