"""Columns that lie on Dask: each partition is tabulated where it is."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checking.columns import Columns, read_columns
from .._checking.labels import is_dask
from .._errors import DataError
from .._options import Settings
from .._summaries.life_table import LifeTable
from .._summaries.tabulating import merge, tabulate
from .pieces import Named, checked_pieces
from .sources import Source

_MERGED_AT_ONCE = 8


class DaskSource(Source):
    def __init__(self, columns: Named, settings: Settings) -> None:
        self.columns, self.settings = columns, settings
        time = columns["time"]
        if hasattr(time, "rechunk") and not np.isnan(time.size):
            self.row_count = int(time.size)

    def rows(self) -> Columns:
        return read_columns(**self.columns)

    def tables(self) -> Iterator[LifeTable]:
        """The partitions' tables are merged in a tree."""
        from dask import delayed

        client = getattr(self.settings.workers, "client", None)
        # The tasks must not carry the whole columns, nor the client.
        settings = self.settings._replace(weights=None, entry=None, strata=None, workers=1, rng=0)
        blocks, first_rows = _partitions(self.columns)
        parts = [
            delayed(_tabulate_partition)(list(self.columns), settings._asdict(), index, *each)
            for index, each in enumerate(zip(first_rows, blocks, strict=True))
        ]
        while len(parts) > 1:
            starts = range(0, len(parts), _MERGED_AT_ONCE)
            parts = [delayed(merge)(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
        yield parts[0].compute(scheduler=client)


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


def _tabulate_partition(
    names: list[str], options: dict[str, Any], index: int, first_row: int | None, blocks: Any
) -> LifeTable:
    settings, columns = Settings(**options), dict(zip(names, blocks, strict=True))
    try:
        return tabulate(checked_pieces([columns], settings.nan_policy, first_row or 0), settings)
    except DataError as error:
        if first_row is not None:
            raise
        raise ValueError(f"in partition {index}: {error}") from None
