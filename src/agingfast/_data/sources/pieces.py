"""Cuts columns, tables and streams into pieces, and checks each."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._options import Settings
from ..._types import Data, NanPolicy
from ..._util.errors import BadValueError
from ..checking.columns import Columns, check_alignment, read_columns
from ..checking.covariates import split_covariates
from ..checking.labels import is_dask
from ..checking.values import counted_piece
from ..summaries.life_table import LifeTable
from ..summaries.tabulating import Detail, Tabulator

# Short enough that a piece and its temporaries take a few megabytes.
PIECE_ROWS = 1 << 17
# A table makes few temporaries, and is so fast that shorter pieces would cost more than their rows.
TABULATED_ROWS = 1 << 20
# Pieces are kept between passes while they take no more than this, beside the caller's own arrays.
KEPT_BYTES = 1 << 26

# Columns as the caller gave them, by the names of their arguments.
Named = dict[str, Data]
# Picks the rows that count from a checked piece.
Keep = Callable[[Columns], Columns]
Found = TypeVar("Found")
_ORDINARY_COLUMNS = frozenset(("time", "event", "weights", "entry", "strata"))


def named_columns(
    time: Data,
    event: Data = None,
    weights: Data = None,
    entry: Data = None,
    strata: Data = None,
    covariates: Data = None,
) -> Named:
    """Return the supplied columns, by argument name. Each covariate is a column of its own."""
    named = {"time": time} if event is None else {"time": time, "event": event}
    if weights is entry is strata is covariates is None:
        return named
    beside = {"weights": weights, "entry": entry, "strata": strata}
    if covariates is not None:
        beside |= split_covariates(covariates)
    return named | {name: column for name, column in beside.items() if column is not None}


def has_covariates(columns: Named) -> bool:
    return not _ORDINARY_COLUMNS.issuperset(columns)


def length_of(column: Data) -> int | None:
    """Return the length of a one-dimensional column that can be cut into pieces; else None."""
    if type(column) is np.ndarray:
        return len(column) if column.ndim == 1 else None
    cuts = hasattr(column, "__getitem__") and not isinstance(column, str | Mapping)
    if not cuts or getattr(column, "ndim", 1) != 1 or is_dask(column):
        return None
    if isinstance(column, list | tuple) and column and hasattr(column[0], "__iter__"):
        return len(column) if isinstance(column[0], str) else None
    return len(column) if hasattr(column, "__len__") else None


def each_piece(
    batches: Iterable[Named], take: Callable[[Columns], Found], first_row: int, most_rows: int
) -> Iterator[Found]:
    """Yield `take` of each piece, which is read but not checked.

    An error names the row's position.
    """
    for batch in batches:
        for part in _cut(batch, most_rows):
            try:
                piece = read_columns(part, "as given")
                found = take(piece)
            except BadValueError as error:
                position = first_row + error.position
                raise type(error)(error.argument, position, error.cause, error.advice) from None
            yield found
            first_row += len(piece.time)


def checked_pieces(
    batches: Iterable[Named], nan_policy: NanPolicy, keep: Keep | None, first_row: int = 0
) -> Iterator[Columns]:
    """Yield checked pieces, without the rows that are omitted, empty or not kept."""
    check = partial(counted_piece, nan_policy=nan_policy)
    return kept_pieces(filter(None, each_piece(batches, check, first_row, PIECE_ROWS)), keep)


def kept_pieces(pieces: Iterable[Columns], keep: Keep | None) -> Iterator[Columns]:
    return iter(pieces) if keep is None else (x for x in map(keep, pieces) if len(x.time))


def kept_if_cheap(
    pieces: Iterable[Found], arrays_of: Callable[[Found], Iterable[np.ndarray[Any, Any]]]
) -> list[Found] | None:
    """All the pieces; or None as soon as they take too much memory."""
    kept, size = [], 0
    for piece in pieces:
        kept.append(piece)
        # A view of a part of something larger costs nothing.
        size += sum(x.nbytes for x in arrays_of(piece) if _size_of_base(x) <= x.nbytes)
        if size > KEPT_BYTES:
            return None
    return kept


def _size_of_base(array: np.ndarray[Any, Any]) -> int:
    """Return the bytes that an array keeps alive.

    Memory that another library holds is taken to be that of the whole column.
    """
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array.nbytes + (array.base is not None and not array.flags.writeable)


def tabulate(
    batches: Iterable[Named],
    settings: Settings,
    detail: Detail,
    keep: Keep | None = None,
    first_row: int = 0,
) -> LifeTable:
    """Check the batches and count them into a life table, in one pass."""
    tabulator = Tabulator(detail)
    add = partial(tabulator.add_rows, settings=settings)
    if keep is None:
        deque(each_piece(batches, add, first_row, TABULATED_ROWS), maxlen=0)
    else:
        deque(map(add, checked_pieces(batches, settings.nan_policy, keep, first_row)), maxlen=0)
    return tabulator.finish()


def common_length(columns: Named) -> int | None:
    """Return the columns' common length if they can be cut into pieces, and else None.

    Any fault in their shapes is reported when they are read.
    """
    lengths = set(map(length_of, columns.values()))
    return lengths.pop() if len(lengths) == 1 else None


def some_rows(columns: Named, rows: slice) -> Named:
    return {name: x.iloc[rows] if hasattr(x, "iloc") else x[rows] for name, x in columns.items()}


def _cut(columns: Named, most_rows: int) -> Iterator[Named]:
    length = common_length(columns)
    if length is not None and length > PIECE_ROWS and has_covariates(columns):
        most_rows = PIECE_ROWS  # many columns may need converting
    if length is None or length <= most_rows:
        yield columns
        return
    check_alignment(columns)
    for start in range(0, length, most_rows):
        yield some_rows(columns, slice(start, start + most_rows))
