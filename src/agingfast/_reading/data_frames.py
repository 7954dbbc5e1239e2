"""Data frames in memory, and the statisticians' formats that libraries turn into them."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from .._types import Data, Floats, Integers
from . import arrow
from .flags import is_an_outcome_word
from .frame import Frame, TextCells, TypedCells, days_since_1970
from .question import MOST_WAYS, Question, Way, option

# What each format starts with, its name, and pyreadstat's function for it.
_BY_READSTAT = (
    (
        (b"<stata_dta>", *(bytes([x, y, 1, 0]) for x in range(104, 116) for y in (1, 2))),
        "Stata",
        "dta",
    ),
    ((b"$FL2", b"$FL3"), "SPSS", "sav"),
    ((bytes(12) + b"\xc2\xea\x81\x60",), "SAS", "sas7bdat"),
    ((b"HEADER RECORD*******LIB",), "SAS transport", "xport"),
)
_R_WORKSPACES, _R_OBJECTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"), (b"X\n\0\0\0",)


class ArrayCells(TypedCells):
    """Numbers, booleans or datetimes in a NumPy array, which read as a CSV file's text."""

    def __init__(self, array: np.ndarray[Any, Any]) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _as_text(self._array[index])
        return _as_text(self._array[[index]])[0]

    def __iter__(self) -> Iterator[str]:
        return iter(_as_text(self._array))

    def floats(self, point_is_decimal: bool) -> Floats | None:
        return self._array.astype(np.float64) if self._array.dtype.kind in "iuf" else None

    def days(self) -> Floats | None:
        return days_since_1970(self._array) if self._array.dtype.kind == "M" else None

    def take(self, rows: Integers) -> ArrayCells:
        return ArrayCells(self._array[rows])

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        distinct, codes = np.unique(self._array, return_inverse=True)
        return _as_text(distinct), codes


def _as_text(array: np.ndarray[Any, Any]) -> list[str]:
    if array.dtype.kind == "M":
        return [x.replace("NaT", "") for x in array.astype("M8[s]").astype(str).tolist()]
    return [_cell(value) for value in array.tolist()]


def _cell(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def frame_in(data: Data) -> Frame:
    """A pandas, polars or Dask frame, a mapping of columns, or an Arrow stream."""
    for finish in ("collect", "compute"):
        data = getattr(data, finish)() if hasattr(type(data), finish) else data
    is_arrow = hasattr(data, "__arrow_c_stream__") and not hasattr(data, "iloc")
    if is_arrow and arrow.is_installed():
        table = import_module("pyarrow").RecordBatchReader.from_stream(data).read_all()
        frame = arrow.frame_of(table, 1)
    elif hasattr(data, "items") and (isinstance(data, Mapping) or hasattr(data, "columns")):
        frame = _of_columns(list(data.items()))
    elif hasattr(data, "get_columns"):
        frame = _of_columns([(each.name, each.to_list()) for each in data.get_columns()])
    elif isinstance(data, np.ndarray) and data.dtype.names:
        frame = _of_columns([(name, data[name]) for name in data.dtype.names])
    else:
        raise TypeError(f"path must name a file, or be a data frame; got {type(data).__name__}")
    if not (frame.columns and len(frame.lines)):
        raise ValueError("the input is empty")
    return frame


def _of_columns(named: list[tuple[Any, Any]]) -> Frame:
    columns, durations = [], []
    for place, (name, column) in enumerate(named):
        array = _as_an_array(column)
        if array.ndim != 1 or len(array) != len(named[0][1]):
            raise ValueError(f"column {name!r} must have one value for each row")
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "D")
            durations.append((place, "days"))
        is_plain = array.dtype.kind in "iufbM"
        columns.append(ArrayCells(array) if is_plain else TextCells(_as_text(array)))
    names, lines = (
        [str(name).strip() for name, _ in named],
        range(1, len(columns and columns[0]) + 1),
    )
    return Frame(names, [*columns], lines, ",", ".", (), tuple(durations), has_nulls=True)


def _as_an_array(column: Any) -> np.ndarray[Any, Any]:
    """Timestamps are put on their local clock, and a period stands for its start."""
    kind = str(getattr(column, "dtype", ""))
    if kind.startswith("period"):
        column = column.dt.start_time
    elif kind.startswith("datetime64") and getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)
    if isinstance(column, np.ma.MaskedArray):
        column = np.where(np.ma.getmaskarray(column), np.nan, column.data.astype(object))
    array = np.asarray(column)
    if array.dtype.kind == "O" and any(hasattr(x, "total_seconds") for x in array[:1000]):
        return array.astype("m8[us]")
    return array


def statisticians_frame(data: bytes, name: str | None) -> Frame | None:
    """Read a file of Stata, SPSS, SAS, R or Weka, or return None. `name` picks among R's tables."""
    for starts, kind, function in _BY_READSTAT:
        if data.startswith(starts):
            with _through("pyreadstat", kind) as library:
                read = getattr(library, f"read_{function}")
                columns, about = read(io.BytesIO(data), output_format="dict")
            labels = about.variable_value_labels
            return frame_in({x: _labelled(y, labels.get(x, {})) for x, y in columns.items()})
    if data.startswith(_R_WORKSPACES + _R_OBJECTS):
        with _through("rdata", "R") as library:
            kind = ".rda" if data.startswith(_R_WORKSPACES) else ".rds"
            parsed = library.parser.parse_data(data, extension=kind)
            makers = library.conversion.DEFAULT_CLASS_MAP | _R_CLASSES
            makers |= dict.fromkeys(_KINDS_OF_R_FRAME, makers["data.frame"])
            found = library.conversion.convert(parsed, makers, default_encoding="utf-8")
        return frame_in(_one_table(found if kind == ".rda" else {"": found}, name))
    if _is_arff(data):
        with _through("scipy.io.arff", "ARFF") as library:
            table, about = library.loadarff(io.StringIO(data.decode("utf-8-sig", "replace")))
        columns = {x.strip("'\""): table[x] for x in about.names()}
        return frame_in(
            {
                x: np.where(y == b"?", b"", y) if y.dtype.kind == "S" else y
                for x, y in columns.items()
            }
        )
    return None


def could_be_statisticians(start: bytes) -> bool:
    known = [mark for starts, _, _ in _BY_READSTAT for mark in starts]
    return start.startswith((*known, *_R_WORKSPACES, *_R_OBJECTS)) or _is_arff(start)


def _is_arff(data: bytes) -> bool:
    lines = (line.strip() for line in data[:100_000].removeprefix(b"\xef\xbb\xbf").splitlines())
    first = next((line for line in lines if line and not line.startswith(b"%")), b"")
    return first.lower().startswith(b"@relation")


@contextmanager
def _through(module: str, kind: str) -> Iterator[Any]:
    """The library that reads this kind of file. What it raises becomes a plain refusal."""
    try:
        library = import_module(module)
    except ImportError:
        raise ImportError(
            f'this is a file of {kind}, which needs {module}: install the "formats" extra'
        ) from None
    try:
        yield library
    except Exception as error:  # each library has its own kinds
        raise ValueError(f"the file is not readable as {kind}: {error!s:.100}") from None


def _labelled(values: Any, labels: dict[Any, str]) -> Any:
    """Codes stay as they are if some have no label, or if they are 0 and 1 and need none."""
    used = {value for value in values if value is not None and value == value} if labels else set()
    says_more = not used <= {0, 1} or any(map(is_an_outcome_word, labels.values()))
    if labels and used <= labels.keys() and says_more:
        return [labels.get(value) for value in values]
    return values


def _seconds_from_1970(in_one: int) -> Any:
    def convert(numbers: Any, _attributes: Any) -> Any:
        return (np.ma.filled(np.ma.asarray(numbers, np.float64), np.nan) * in_one).astype(
            "m8[s]"
        ) + np.datetime64(0, "s")

    return convert


_KINDS_OF_R_FRAME = ("tbl_df", "spec_tbl_df", "grouped_df", "data.table")
_R_CLASSES = {"Date": _seconds_from_1970(86_400), "POSIXct": _seconds_from_1970(1)}


def _one_table(objects: dict[str, Any], name: str | None) -> Any:
    tables = {str(key): each for key, each in objects.items() if hasattr(each, "iloc")}
    if name in tables or (name is None and len(tables) == 1):
        return tables[name or next(iter(tables))]
    if not tables:
        raise ValueError("the file of R holds no data frame")
    ways = (Way(f"you mean {each!r}", option("sheet", each)) for each in list(tables)[:MOST_WAYS])
    raise Question("it is not clear which of the file's data frames to read", ways)
