"""Columns that lie on Dask: each partition is tabulated where it is."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ..._options import Settings
from ..._types import NanPolicy
from ..._util.errors import BadValueError, reworded
from ..._util.workers import fold_in_order
from ...exceptions import DataError
from ..checking.columns import Columns, read_columns
from ..checking.labels import is_dask
from ..summaries import tabulating
from ..summaries.life_table import LifeTable
from ..summaries.tabulating import Detail, merge
from .pieces import Keep, Named, checked_pieces, has_covariates, tabulate
from .sources import Found, Source

_MERGED_AT_ONCE = 8


class DaskSource(Source):
    def __init__(self, columns: Named, settings: Settings) -> None:
        self.columns, self.settings = columns, settings
        self.has_covariates, time = has_covariates(columns), columns["time"]
        if hasattr(time, "rechunk") and not np.isnan(time.size):
            self.row_count = int(time.size)

    def read(self) -> Columns:
        return read_columns(self.columns)

    def table(self, detail: Detail | None = None) -> LifeTable:
        # The tasks must not carry the whole columns, nor the client.
        names = ("resolution", "rounding", "exact_censoring", "nan_policy")
        settings = Settings(**{name: getattr(self.settings, name) for name in names})
        detail = detail or tabulating.FOR_ONE_CALL
        consume = partial(tabulate, settings=settings, detail=detail, keep=self.keep)
        table: LifeTable = self._over_partitions(consume, partial(merge, detail=detail))
        return table

    def fold(
        self, find: Callable[[Columns], Found], add: Callable[[Found, Found], Found]
    ) -> Found | None:
        consume = partial(_folded, find, add, self.settings.nan_policy, self.keep)
        found: Found | None = self._over_partitions(consume, partial(_add_those_found, add))
        return found

    def _over_partitions(self, consume: Callable[..., Any], combine: Callable[..., Any]) -> Any:
        """Apply `consume` to each partition and its `first_row`; combine the results in a tree."""
        from dask import delayed

        task = _PartitionTask(consume, list(self.columns))
        blocks, first_rows = _partitions(self.columns)
        parts = [
            delayed(task.run)(index, *each)
            for index, each in enumerate(zip(first_rows, blocks, strict=True))
        ]
        while len(parts) > 1:
            starts = range(0, len(parts), _MERGED_AT_ONCE)
            parts = [delayed(combine)(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
        return parts[0].compute(scheduler=getattr(self.settings.workers, "client", None))


class _PartitionTask:
    def __init__(self, consume: Callable[..., Any], names: list[str]) -> None:
        self._consume, self._names = consume, names

    def run(self, index: int, first_row: int | None, blocks: Any) -> Any:
        columns = dict(zip(self._names, blocks, strict=True))
        try:
            return self._consume([columns], first_row=first_row or 0)
        except BadValueError as error:
            if first_row is not None:
                raise
            raise reworded(error, f"in partition {index}: {error}") from None


def _folded(
    find: Callable[[Columns], Found],
    add: Callable[[Found, Found], Found],
    nan_policy: NanPolicy,
    keep: Keep | None,
    batches: list[Named],
    first_row: int,
) -> Found | None:
    return fold_in_order(find, add, checked_pieces(batches, nan_policy, keep, first_row), 1)


def _add_those_found(add: Callable[[Found, Found], Found], *parts: Found | None) -> Found | None:
    found = [part for part in parts if part is not None]
    return reduce(add, found) if found else None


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
        # Declared as objects, the packed columns would be turned into strings by older Dask.
        packed = time.map_partitions(_packed, *others, meta=(None, float), enforce_metadata=False)
        together = [block.iloc[0] for block in packed.to_delayed()]
        return together, [None] * len(together)
    import dask.array

    arrays = {name: dask.array.asanyarray(x) for name, x in columns.items()}
    known = not np.isnan([x.size for x in arrays.values()]).any()
    for name, array in arrays.items():
        if array.shape != time.shape if known else array.numblocks != time.numblocks:
            raise DataError(
                f"time and {name} must have the same length, or else the same chunks; got "
                f"{time.shape} and {array.shape}"
            )
    blocks = [list((x.rechunk(time.chunks) if known else x).to_delayed()) for x in arrays.values()]
    starts = np.cumsum([0, *time.chunks[0][:-1]]).tolist() if known else [None] * time.npartitions
    return list(zip(*blocks, strict=True)), starts


def _packed(*columns: Any) -> Any:
    return type(columns[0])([columns], dtype=object)
