"""Arrow columns as cells, and pieces of large text files split by pyarrow."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._data.checking.arrow_types import plain_array
from .._data.checking.labels import without_unused
from .._types import Floats, Integers
from .frame import Frame, TypedCells, coded_bytes, days_since_1970

_DAY = np.timedelta64(1, "D")
# pandas counts its periods from 1970, in these steps.
_PERIOD_UNITS = {"D": "D", "M": "M", "Y": "Y", "A": "Y", "Q": "3M", "h": "h", "H": "h"}


def is_installed() -> bool:
    return find_spec("pyarrow") is not None


def holds_coded_strings(array: Any) -> bool:
    """Whether this is a dictionary of strings.

    It is kept so, which spares finding its labels again.
    """
    return str(getattr(array.type, "value_type", "")) in ("string", "large_string") and hasattr(
        array.type, "index_type"
    )


class ArrowCells(TypedCells):
    """An Arrow column, which reads as the text that a CSV file would hold."""

    def __init__(self, array: Any) -> None:
        import pyarrow as pa

        if isinstance(array, pa.ChunkedArray):  # combining would copy even a single chunk
            array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        array = array if holds_coded_strings(array) else plain_array(array)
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

        array, types = plain_array(self._array), pa.types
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
        return np.asarray(numbers.to_numpy(zero_copy_only=False), np.float64)

    def days(self) -> Floats | None:
        import pyarrow as pa

        array = self._array
        if not (pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)):
            return None
        array = _on_the_local_clock(array) if getattr(array.type, "tz", None) else array
        return days_since_1970(array.to_numpy(zero_copy_only=False))

    @cached_property
    def before_hours(self) -> ArrowCells:
        """Return the cells cut short before any time of day, as `TextCells` does."""
        import pyarrow as pa
        import pyarrow.compute as pc

        strings = plain_array(self._array).cast(pa.string()).fill_null("")
        places, (starts, characters) = (
            pc.find_substring(strings, ":").to_numpy(),
            _characters_of(strings),
        )
        # Every second string of these is one that is wanted.
        bounds = np.repeat(starts, 2)[:-1]
        bounds[1::2] = np.where(places > 2, starts[:-1] + places - 2, starts[1:])
        parts = pa.BinaryArray.from_buffers(
            pa.binary(), len(bounds) - 1, [None, *map(pa.py_buffer, (bounds, characters))]
        )
        return ArrowCells(parts.take(np.arange(0, len(parts), 2)).view(pa.string()))

    def take(self, rows: Integers) -> ArrowCells:
        return ArrowCells(self._array.take(rows))

    def followed_by(self, others: Sequence[Sequence[str]]) -> Sequence[str]:
        import pyarrow as pa

        parts = [plain_array(x._array) for x in (self, *others) if isinstance(x, ArrowCells)]
        if len(parts) <= len(others) or len({part.type for part in parts}) > 1:
            return super().followed_by(others)
        return ArrowCells(pa.concat_arrays(parts))

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        import pyarrow as pa

        if (flags := _coded_letters(self._array)) is not None:
            return flags
        if pa.types.is_dictionary(self._array.type):
            cells = [*_as_text(self._array.dictionary), ""]
            indices = self._array.indices.cast(pa.int64())
            places = (
                indices.fill_null(len(cells) - 1) if indices.null_count else indices
            ).to_numpy()
            places, used = without_unused(places, cells)
            return list(used), places
        try:
            coded = self._array.dictionary_encode(null_encoding="encode")
        except pa.ArrowException:  # lists and the like, which read as blank
            return [""], np.zeros(len(self), np.intp)
        return _as_text(coded.dictionary), coded.indices.to_numpy().astype(np.intp)


def frame_of(table: Any, first_row: int) -> Frame:
    import pyarrow as pa

    cells: list[Sequence[str]] = [
        ArrowCells(plain_column(table, at)) for at in range(table.num_columns)
    ]
    kinds = enumerate(table.schema.types)
    durations = tuple((at, "days") for at, kind in kinds if pa.types.is_duration(kind))
    lines = range(first_row, first_row + len(table))
    return Frame(table.column_names, cells, lines, ",", ".", (), durations, has_nulls=True)


def plain_column(table: Any, name: str | int) -> Any:
    """A period of pandas becomes the moment at which it starts."""
    import pyarrow as pa

    column, field = table.column(name), table.schema.field(name)
    about = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        frequency = field.type.freq
    elif about.get(b"ARROW:extension:name") == b"pandas.period":  # when pandas is not loaded
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    else:
        return column
    column = plain_array(column)
    numbers = np.asarray(column.fill_null(0))
    if unit := _PERIOD_UNITS.get(frequency.removesuffix("-DEC")):
        starts = numbers.astype(f"M8[{unit}]")
    elif find_spec("pandas"):
        pandas = import_module("pandas")
        periods = pandas.arrays.PeriodArray(numbers, dtype=pandas.PeriodDtype(frequency))
        starts = np.asarray(periods.to_timestamp())
    else:
        raise ImportError(f"column {field.name!r} holds periods of {frequency}, which need pandas")
    return pa.array(starts.astype("M8[s]"), mask=np.asarray(column.is_null()))


def _coded_letters(array: Any) -> tuple[list[str], np.ndarray[Any, Any]] | None:
    """Booleans, and strings of one byte each, need no hashing."""
    import pyarrow as pa

    if array.null_count or len(array) == 0:
        return None
    if pa.types.is_boolean(array.type):
        bits = np.frombuffer(array.buffers()[1], np.uint8)
        letters = np.unpackbits(bits, bitorder="little")[array.offset :][: len(array)]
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

    array = plain_array(array)
    if pa.types.is_timestamp(array.type) and array.type.tz:
        array = _on_the_local_clock(array)
    if pa.types.is_fixed_size_binary(array.type):  # as a UUID is
        return [cell.hex() if cell else "" for cell in array.to_pylist()]
    try:
        return list(array.cast(pa.large_string()).fill_null("").to_pylist())
    except pa.ArrowException:
        return [""] * len(array)


def _on_the_local_clock(timestamps: Any) -> Any:
    """Convert timestamps to local time, so each falls on the day that a text file shows."""
    import pyarrow as pa
    import pyarrow.compute as pc

    try:
        return pc.local_timestamp(timestamps)
    except pa.ArrowInvalid:  # Arrow may lack the zones that Python has
        try:
            return pa.array([x and x.replace(tzinfo=None) for x in timestamps.to_pylist()])
        except (ValueError, LookupError):
            raise ValueError(
                f"the input has times in the zone {timestamps.type.tz!r}, which is not known here; "
                "install tzdata"
            ) from None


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
