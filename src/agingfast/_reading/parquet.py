"""Parquet files, and folders of them, through pyarrow."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .._data.checking.arrow_types import plain_array
from . import arrow
from .frame import Frame

_ROWS_IN_A_FRAME = 1 << 18
# In a file with _GROUPS_TO_SKIM row groups or more, we judge the columns on _SKIMMED_ROWS rows of
# each group, and on all of the last one.
_GROUPS_TO_SKIM, _SKIMMED_ROWS = 8, 4096


def parquet_frames(path: str, skims: bool) -> Iterator[Frame]:
    """The rows are numbered from 1, through all the files. A skim may leave most of them out."""
    if not arrow.is_installed():
        raise ImportError('a Parquet file or folder needs pyarrow: install the "parquet" extra')
    import pyarrow as pa
    from pyarrow import dataset, fs

    try:
        files = dataset.dataset(path, format="parquet", filesystem=fs.LocalFileSystem())
        names = _data_columns(files.schema)
        kinds = _common_types(files, names)
        for file in files.files[:1]:
            names += [name for name in _folder_columns(file, path) if name not in names]
        batches: list[list[Any]] = []
        start = stop = 1
        for first, columns in _batches(files, path, names, kinds, skims):
            if batches and (first != stop or stop - start >= _ROWS_IN_A_FRAME):
                yield arrow.frame_of(_joined(batches, names), start)
                batches = []
            start, stop = start if batches else first, first + len(columns[0])
            batches.append(columns)
        if not batches:
            raise ValueError("the input holds no Parquet rows")
        yield arrow.frame_of(_joined(batches, names), start)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the input is not readable as Parquet: {str(error)[:200]!r}") from None


def _batches(
    files: Any, path: str, names: list[str], kinds: dict[str, Any], skims: bool
) -> Iterator[tuple[int, list[Any]]]:
    """Yield each batch's first row number and its columns.

    The batches are read one by one, since a scan would read far ahead.
    """
    from pyarrow import parquet

    fragments, first = list(files.get_fragments()), 1
    groups_left = sum(each.metadata.num_row_groups for each in fragments)
    skims = skims and groups_left >= _GROUPS_TO_SKIM and files.count_rows() > _ROWS_IN_A_FRAME
    for fragment in fragments:
        own = _data_columns(fragment.physical_schema)
        folders = _folder_columns(fragment.path, path)
        if missing := set(names) ^ {*own, *folders}:
            raise ValueError(
                f"the file {fragment.path!r} differs from the first in column {min(missing)!r}"
            )
        reader = parquet.ParquetFile(
            fragment.path, pre_buffer=False, read_dictionary=_few_labels(fragment, own)
        )
        for group in range(reader.num_row_groups):
            groups_left, start = groups_left - 1, first
            first += reader.metadata.row_group(group).num_rows
            size, most = (_SKIMMED_ROWS, 1) if skims and groups_left else (_ROWS_IN_A_FRAME, None)
            for batch in islice(reader.iter_batches(size, [group], own), most):
                yield start, [_column(batch, x, kinds, folders, fragment.path) for x in names]
                start += len(batch)


def _column(
    batch: Any, name: str, kinds: dict[str, Any], folders: dict[str, str | None], path: str
) -> Any:
    """Return one column of a batch, in the type that all the files share."""
    import pyarrow as pa

    kind = kinds.get(name, pa.string())
    if name not in batch.schema.names:
        return pa.repeat(pa.scalar(folders[name], pa.string()), len(batch)).cast(kind)
    if arrow.holds_coded_strings(batch[name]) and "string" in str(kind):
        return batch[name].cast(pa.dictionary(pa.int32(), pa.string()))
    column = _plain(batch, name)
    try:
        return _widened(column, kind)
    except pa.ArrowException:
        raise _mismatch(path, name, column.type, kind) from None


def _joined(batches: list[list[Any]], names: list[str]) -> Any:
    """A column stays coded if it is so in every batch."""
    import pyarrow as pa

    columns = [
        parts if all(map(arrow.holds_coded_strings, parts)) else [_decoded(x, parts) for x in parts]
        for parts in zip(*batches, strict=True)
    ]
    return pa.table(list(map(pa.chunked_array, columns)), names)


def _decoded(part: Any, parts: Sequence[Any]) -> Any:
    return part.cast(next(x.type for x in parts if not arrow.holds_coded_strings(x)))


def _few_labels(fragment: Any, names: list[str]) -> list[str]:
    """The columns of strings that take so little room that they must be stored as codes."""
    schema, metadata = fragment.physical_schema, fragment.metadata
    first = metadata.row_group(0) if metadata.num_row_groups else None
    chunks = map(first.column, range(first.num_columns)) if first else ()
    return [
        name
        for chunk in chunks
        if (name := chunk.path_in_schema) in names
        and str(schema.field(name).type) in ("string", "large_string")
        and chunk.total_uncompressed_size < 3 * chunk.num_values
    ]


def _folder_columns(file: str, root: str) -> dict[str, str | None]:
    """Folders below the root with names such as model=B give a column that a file lacks."""
    folders = Path(os.path.relpath(file, root)).parts[:-1]
    pairs = (map(unquote, each.split("=", 1)) for each in folders if "=" in each)
    return {name: None if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in pairs}


def _data_columns(schema: Any) -> list[str]:
    return [name for name in schema.names if not name.startswith(("__index", "__null"))]


def _plain(table: Any, name: str) -> Any:
    return plain_array(arrow.plain_column(table, name))


def _common_types(files: Any, names: list[str]) -> dict[str, Any]:
    """Find, for each column, a type that holds what every file has in it."""
    import pyarrow as pa

    kinds: dict[str, Any] = {}
    for fragment in files.get_fragments():
        empty = fragment.physical_schema.empty_table()
        for name in set(names) & set(empty.column_names):
            kind = _plain(empty, name).type
            known = kinds.setdefault(name, kind)
            if kind == known:
                continue
            if pa.bool_() in (known, kind) and any(map(pa.types.is_integer, (known, kind))):
                kinds[name] = pa.bool_()  # flags, if the numbers turn out to be 0 and 1
                continue
            try:
                schemas = [pa.schema({name: each}) for each in (known, kind)]
                kinds[name] = pa.unify_schemas(schemas, promote_options="permissive").types[0]
            except pa.ArrowException:
                raise _mismatch(fragment.path, name, kind, known) from None
    return kinds


def _widened(column: Any, kind: Any) -> Any:
    import pyarrow as pa

    widened = column.cast(kind)
    # Arrow takes any number but 0 for true, and calls that safe.
    if (
        pa.types.is_integer(column.type)
        and kind == pa.bool_()
        and not widened.cast(column.type).equals(column)
    ):
        raise pa.ArrowInvalid
    return widened


def _mismatch(path: str, name: str, kind: Any, other: Any) -> ValueError:
    return ValueError(
        f"the file {path!r} has {kind} in column {name!r}, which does not fit the {other} of the "
        "other files; save them all with one type"
    )
