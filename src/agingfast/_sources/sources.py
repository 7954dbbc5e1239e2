"""Feeds a digest piece by piece: from arrays in memory, from batches, or from Dask's partitions."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from .._checking.columns import check_alignment, read_columns
from .._checking.labels import is_dask
from .._errors import DataError
from .._options import Settings
from .._summaries.life_table import MOST_BINS, Digest, DigestBuilder
from .._types import Data

# Short enough that a piece and its temporaries take a few megabytes.
_PIECE = 1 << 17
_MERGED_AT_ONCE = 8
# So few bins stay in the cache. They serve if none holds over so many times an even share.
_COARSE_BINS, _MOST_CROWDING = 4096, 40
# The strata of a sample in memory share these bins. More strata are better served by the rows.
_SHARED_BINS, _MOST_SUMMARIZED_STRATA = 1 << 17, 128

Named = dict[str, Data]


def named_columns(time: Data, event: Data, settings: Settings) -> Named:
    """The columns that were given, by the names of their arguments."""
    beside = {"weights": settings.weights, "entry": settings.entry, "strata": settings.strata}
    return {
        name: x for name, x in {"time": time, "event": event, **beside}.items() if x is not None
    }


def length_of(column: Data) -> int | None:
    """Of a column that can be cut into pieces as it is."""
    cuts = hasattr(column, "__getitem__") and not isinstance(column, str | Mapping)
    if not cuts or getattr(column, "ndim", 1) != 1 or is_dask(column):
        return None
    return len(column) if hasattr(column, "__len__") else None


def pieces_of(columns: Named) -> Iterator[Named]:
    lengths = set(map(length_of, columns.values()))
    length = lengths.pop()
    if lengths or length is None or length <= _PIECE:
        yield columns  # any fault in their shapes is reported when they are read
        return
    check_alignment(columns)
    for start in range(0, length, _PIECE):
        rows = slice(start, start + _PIECE)
        yield {name: x.iloc[rows] if hasattr(x, "iloc") else x[rows] for name, x in columns.items()}


def _add_piece(builder: DigestBuilder, piece: Named, first_row: int = 0) -> None:
    try:
        builder.add(read_columns(**{"event": None, "weights": None} | piece))
    except DataError as error:
        position = first_row + builder.rows + error.position
        raise DataError(error.argument, position, error.cause, error.advice) from None


def coarse_digest(columns: Named, settings: Settings, bins: int) -> Digest | None:
    """In so few bins, if the ages are of one kind and spread well over them."""
    if columns.keys() & {"entry", "strata"} or settings.resolution is not None:
        return None
    digest = digest_of([columns], settings, most_bins=bins)
    shares = (each.largest_share for group in digest.groups.values() for each in group)
    return digest if max(shares, default=0) * bins <= _MOST_CROWDING else None


def digest_in_memory(columns: Named, settings: Settings) -> Digest | None:
    """For one call, and so only as fine as that needs. None if the strata are too many."""
    if digest := coarse_digest(columns, settings, _COARSE_BINS):
        return digest
    builder = DigestBuilder(settings, shared_bins=_SHARED_BINS)
    for piece in pieces_of(columns):
        _add_piece(builder, piece)
        if len(builder.groups) > _MOST_SUMMARIZED_STRATA:
            return None
    return builder.finish()


def digest_of(
    batches: Iterable[Named], settings: Settings, first_row: int = 0, most_bins: int = MOST_BINS
) -> Digest:
    builder = DigestBuilder(settings, most_bins)
    for batch in batches:
        for piece in pieces_of(batch):
            _add_piece(builder, piece, first_row)
    return builder.finish()


def batches_in(data: Data, names: Mapping[str, Any]) -> Iterator[Named]:
    """The named columns of a table, or of each batch of a stream."""
    if hasattr(data, "collect_batches"):  # a lazy polars frame
        data = data.select(list(dict.fromkeys(names.values()))).collect_batches()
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


def lies_on_dask(columns: Named) -> bool:
    """Whether the columns can be read together, a partition at a time."""
    time = columns["time"]
    if not is_dask(time) or time.ndim != 1:
        return False
    if hasattr(time, "rechunk"):
        return all(hasattr(x, "rechunk") or isinstance(x, np.ndarray) for x in columns.values())
    return all(
        is_dask(x) and getattr(x, "divisions", None) == time.divisions for x in columns.values()
    )


def digest_on_dask(columns: Named, settings: Settings) -> Digest:
    """Each partition is summarised where it lies, and the results are merged in a tree."""
    from dask import delayed

    client = getattr(settings.workers, "client", None)
    # The tasks must not carry the whole columns, nor the client.
    settings = settings._replace(weights=None, entry=None, strata=None, workers=1, rng=0)
    blocks, first_rows = _partitions(columns)
    parts = [
        delayed(_digest_partition)(list(columns), settings._asdict(), index, first_row, block)
        for index, (first_row, block) in enumerate(zip(first_rows, blocks, strict=True))
    ]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGED_AT_ONCE)
        parts = [delayed(_add_up)(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
    digest: Digest = parts[0].compute(scheduler=client)
    return digest


def _partitions(columns: Named) -> tuple[list[Any], list[int | None]]:
    """Each partition's columns, and the row at which it starts if that is known."""
    time, *others = columns.values()
    if not hasattr(time, "rechunk"):
        # Taken one by one, the columns of a frame could be split in different places.
        packed = time.map_partitions(_packed, *others, meta=(None, object), enforce_metadata=False)
        together = [block.iloc[0] for block in packed.to_delayed()]
        return together, [None] * len(together)
    import dask.array

    arrays = {name: dask.array.asanyarray(x) for name, x in columns.items()}
    known = not np.isnan([x.size for x in arrays.values()]).any()
    for name, array in arrays.items():
        if array.shape != time.shape if known else array.numblocks != time.numblocks:
            raise ValueError(
                f"time and {name} must have the same length, or else the same chunks; got "
                f"{time.shape} and {array.shape}"
            )
    blocks = [list((x.rechunk(time.chunks) if known else x).to_delayed()) for x in arrays.values()]
    starts = np.cumsum([0, *time.chunks[0][:-1]]).tolist() if known else [None] * time.npartitions
    return list(zip(*blocks, strict=True)), starts


def _packed(*columns: Any) -> Any:
    return type(columns[0])([columns], dtype=object)


def _digest_partition(
    names: list[str], settings: dict[str, Any], index: int, first_row: int | None, blocks: Any
) -> Digest:
    try:
        return digest_of(
            [dict(zip(names, blocks, strict=True))], Settings(**settings), first_row or 0
        )
    except DataError as error:
        if first_row is not None:
            raise
        raise ValueError(f"in partition {index}: {error}") from None


def _add_up(*digests: Digest) -> Digest:
    return reduce(Digest.plus, digests)
