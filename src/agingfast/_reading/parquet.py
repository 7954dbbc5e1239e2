"""Parquet files, and folders of them, through pyarrow."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from .._checking.arrow_types import plain_array
from . import arrow
from .arrow import ArrowCells
from .frame import Frame

_ROWS_IN_A_FRAME = 1 << 18
# pandas counts its periods from 1970, in these steps.
_PERIOD_UNITS = {"D": "D", "M": "M", "Y": "Y", "A": "Y", "Q": "3M", "h": "h", "H": "h"}


def parquet_frames(path: str) -> Iterator[Frame]:
    """The rows are numbered from 1, through all the files."""
    if not arrow.is_installed():
        raise ImportError('a Parquet file or folder needs pyarrow: install the "parquet" extra')
    import pyarrow as pa
    from pyarrow import dataset, fs

    try:
        files = dataset.dataset(path, format="parquet", filesystem=fs.LocalFileSystem())
        first = 1
        for table in _tables(files, path):
            cells: list[Sequence[str]] = [ArrowCells(column) for column in table.columns]
            kinds = enumerate(table.schema.types)
            durations = tuple((at, "days") for at, kind in kinds if pa.types.is_duration(kind))
            lines = range(first, first + len(table))
            yield Frame(table.column_names, cells, lines, ",", ".", (), durations)
            first = lines.stop
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the input is not readable as Parquet: {str(error)[:200]!r}") from None
    if first == 1:
        raise ValueError("the input holds no Parquet rows")


def _tables(files: Any, path: str) -> Iterator[Any]:
    """One file and one batch at a time, since a scan of the whole set reads far ahead."""
    import pyarrow as pa
    from pyarrow import parquet

    names, batches, rows = _data_columns(files.schema), [], 0
    kinds = _common_types(files, names)
    names += (
        [x for x in _folder_columns(files.files[0], path) if x not in names] if files.files else []
    )
    for fragment in files.get_fragments():
        own = _data_columns(fragment.physical_schema)
        folders = _folder_columns(fragment.path, path)
        if missing := set(names) ^ {*own, *folders}:
            raise ValueError(
                f"the file {fragment.path!r} differs from the first in column {min(missing)!r}"
            )
        reader = parquet.ParquetFile(
            fragment.path, pre_buffer=False, read_dictionary=_few_labels(fragment, own)
        )
        for batch in reader.iter_batches(_ROWS_IN_A_FRAME, columns=own):
            columns = []
            for name in names:
                if name not in own:
                    columns.append(
                        pa.repeat(pa.scalar(folders[name], pa.string()), len(batch)).cast(
                            kinds.get(name, pa.string())
                        )
                    )
                    continue
                column = batch[name]
                if arrow.holds_coded_strings(column) and "string" in str(kinds.get(name)):
                    columns.append(column.cast(pa.dictionary(pa.int32(), pa.string())))
                    continue
                column = _plain(batch, name)
                try:
                    columns.append(_widened(column, kinds.get(name, pa.string())))
                except pa.ArrowException:
                    raise _mismatch(fragment.path, name, column.type, kinds.get(name)) from None
            batches.append(columns)
            rows += len(batch)
            if rows >= _ROWS_IN_A_FRAME:
                yield _joined(batches, names)
                batches, rows = [], 0
    if rows:
        yield _joined(batches, names)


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
    """A column in a plain type. A period of pandas becomes the moment at which it starts."""
    import pyarrow as pa

    column, field = plain_array(table[name]), table.schema.field(name)
    about = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        frequency = field.type.freq
    elif about.get(b"ARROW:extension:name") == b"pandas.period":  # when pandas is not loaded
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    else:
        return column
    if (unit := _PERIOD_UNITS.get(frequency.removesuffix("-DEC"))) is None:
        return column
    starts = np.asarray(column.fill_null(0)).astype(f"M8[{unit}]").astype("M8[s]")
    return pa.array(starts, mask=np.asarray(column.is_null()))


def _common_types(files: Any, names: list[str]) -> dict[str, Any]:
    """For each column, a type that holds what every file has in it."""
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
    if pa.types.is_boolean(kind) and not widened.cast(column.type).equals(column):
        raise pa.ArrowInvalid
    return widened


def _mismatch(path: str, name: str, kind: Any, other: Any) -> ValueError:
    return ValueError(
        f"the file {path!r} has {kind} in column {name!r}, which does not fit the {other} of the "
        "other files; save them all with one type"
    )
