"""Parquet files, and pieces of large text files, through pyarrow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._types import Floats
from .frame import Frame, TypedCells, coded_bytes

_ROWS_IN_A_FRAME = 1 << 18
_DAY = np.timedelta64(1, "D")


def is_installed() -> bool:
    from importlib.util import find_spec

    return find_spec("pyarrow") is not None


class ArrowCells(TypedCells):
    """An Arrow column, which reads as the text that a CSV file would hold."""

    def __init__(self, array: Any) -> None:
        import pyarrow as pa

        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if pa.types.is_duration(array.type):
            array = pa.array(array.to_numpy(zero_copy_only=False) / _DAY, from_pandas=True)
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _as_text(self._array[index])
        return _as_text(self._array.slice(range(len(self))[index], 1))[0]

    def __iter__(self) -> Iterator[str]:
        return iter(_as_text(self._array))

    def floats(self, point_is_decimal: bool) -> Floats | None:
        import pyarrow as pa
        import pyarrow.compute as pc

        array, types = self._array, pa.types
        if types.is_string(array.type) or types.is_large_string(array.type):
            if not point_is_decimal and pc.any(pc.match_substring(array, ".")).as_py():
                return None
            if pc.min(pc.binary_length(array)).as_py() == 0:
                array = pc.if_else(pc.equal(array, ""), None, array)
        elif not (types.is_integer(array.type) or types.is_floating(array.type)):
            return None
        try:
            numbers = array.cast(pa.float64(), safe=False)
        except pa.ArrowInvalid:
            return None
        return np.array(numbers.to_numpy(zero_copy_only=False), np.float64)

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        import pyarrow as pa

        if (flags := _coded_letters(self._array)) is not None:
            return flags
        try:
            coded = self._array.dictionary_encode(null_encoding="encode")
        except pa.ArrowException:  # lists and the like, which read as blank
            return [""], np.zeros(len(self), np.intp)
        return _as_text(coded.dictionary), coded.indices.to_numpy().astype(np.intp)


def _coded_letters(array: Any) -> tuple[list[str], np.ndarray[Any, Any]] | None:
    """Booleans, and strings of one byte each, need no hashing."""
    import pyarrow as pa

    if array.null_count or len(array) == 0:
        return None
    if pa.types.is_boolean(array.type):
        letters = array.to_numpy(zero_copy_only=False).view(np.uint8)
    elif pa.types.is_string(array.type):
        starts, characters = _characters_of(array)
        if not np.all(np.diff(starts) == 1):
            return None
        letters = characters[starts[0] : starts[-1]]
    else:
        return None
    firsts, codes = coded_bytes(letters.tobytes())
    return _as_text(array.take(firsts)), codes


def _as_text(array: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_timestamp(array.type):  # a zone could need a database that is missing
        array = array.cast(pa.timestamp(array.type.unit))
    try:
        return list(array.cast(pa.large_string()).fill_null("").to_pylist())
    except pa.ArrowException:
        return [""] * len(array)


def split_plain_text(
    text: bytes, delimiter: str, lines: int, width: int
) -> list[Sequence[str]] | None:
    """The columns, if each line is one row of this width; else None, for the slower reader."""
    import pyarrow as pa
    from pyarrow import csv

    if not delimiter.isascii() or delimiter == " " or (b'"' in text and b' "' in text):
        return None
    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines or _has_a_blank_row(table):
        return None
    return [ArrowCells(column) for column in table.columns]


def _has_a_blank_row(table: Any) -> bool:
    import pyarrow.compute as pc

    starts, characters = _characters_of(table[0].combine_chunks())
    # A cell that starts with a visible ASCII character is not blank.
    if np.diff(starts).all() and np.all(characters[starts[:-1]] - np.uint8(33) < 94):
        return False
    blank = (pc.equal(pc.utf8_trim_whitespace(column), "") for column in table.columns)
    return bool(pc.any(reduce(pc.and_, blank)).as_py())


def _characters_of(strings: Any) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]]:
    """Where each string starts, and where the last ends; and the bytes of them all."""
    _, starts, characters = strings.buffers()
    own = np.frombuffer(starts, np.int32)[strings.offset : strings.offset + len(strings) + 1]
    return own, np.frombuffer(characters or b"", np.uint8)


def parquet_frames(path: str) -> Iterator[Frame]:
    """Of a file or a folder of them. The rows are numbered from 1, through all the files."""
    if not is_installed():
        raise ImportError('a Parquet file or folder needs pyarrow: install the "parquet" extra')
    import pyarrow as pa
    from pyarrow import dataset, fs

    try:
        files = dataset.dataset(
            path, format="parquet", partitioning="hive", filesystem=fs.LocalFileSystem()
        )
        names = [name for name in files.schema.names if not name.startswith(("__index", "__null"))]
        first = 1
        for table in _tables(files, names):
            cells: list[Sequence[str]] = [ArrowCells(column) for column in table.columns]
            timed = any(pa.types.is_duration(kind) for kind in table.schema.types)
            lines = range(first, first + len(table))
            yield Frame(names, cells, lines, ",", ".", ("durations in days",) * timed)
            first = lines.stop
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the input is not readable as Parquet: {error!s:.200}") from None
    if first == 1:
        raise ValueError("the input holds no Parquet rows")


def _tables(files: Any, names: list[str]) -> Iterator[Any]:
    """One file and one batch at a time, since a scan of the whole set reads far ahead."""
    import pyarrow as pa
    from pyarrow import dataset, parquet

    batches, rows = [], 0
    for fragment in files.get_fragments():
        folders = dataset.get_partition_keys(fragment.partition_expression)
        own = [name for name in names if name not in folders]
        if missing := set(own) ^ (set(fragment.physical_schema.names) - {*folders}) - _indexes(
            fragment
        ):
            raise ValueError(
                f"the file {fragment.path!r} differs from the first in column {min(missing)!r}"
            )
        for batch in parquet.ParquetFile(fragment.path, pre_buffer=False).iter_batches(
            _ROWS_IN_A_FRAME, columns=own
        ):
            columns = [
                pa.repeat(folders[x], len(batch)) if x in folders else batch[x] for x in names
            ]
            batches.append(pa.table(columns, names).cast(pa.schema(map(files.schema.field, names))))
            rows += len(batch)
            if rows >= _ROWS_IN_A_FRAME:
                yield pa.concat_tables(batches)
                batches, rows = [], 0
    if rows:
        yield pa.concat_tables(batches)


def _indexes(fragment: Any) -> set[str]:
    return {
        name for name in fragment.physical_schema.names if name.startswith(("__index", "__null"))
    }
