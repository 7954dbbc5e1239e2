"""Opens a file of any kind as frames: text, a workbook or Parquet."""

import io
import os
import sys
from collections.abc import Iterator
from typing import IO

import numpy as np

from . import arrow, text
from .choices import Choices, FileFormat
from .compression import unpacked
from .frame import Frame
from .header import Table, check_last_row, frame_of
from .parquet import parquet_frames
from .workbook import read_sheet

MAX_BYTES = 256 * 2**20
# A larger text file is read in pieces, of which the first settles the layout.
_LARGEST_READ_WHOLE, _FIRST_PIECE, _PIECE = 16 * 2**20, 2**21, 2**22
_BLOCK = 2**18


def is_parquet(path: str) -> bool:
    if path == "-" or not os.path.isfile(path):
        return path != "-" and os.path.isdir(path)
    with _open(path) as file:
        return file.read(4) == b"PAR1" and b"\0" in file.read(4096)


def _open(path: str) -> IO[bytes]:
    try:
        return open(path, "rb")
    except OSError as error:
        raise ValueError(f"cannot read {path!r}: {error.strerror}") from None


def frames_in(path: str, file_format: FileFormat, choices: Choices) -> Iterator[Frame]:
    if is_parquet(path):
        if given := [name for name, value in file_format._asdict().items() if value is not None]:
            raise ValueError(f"--{given[0]} does not apply to Parquet")
        yield from parquet_frames(path)
    elif path == "-":
        yield from _frames(sys.stdin.buffer, 0, file_format, choices)
    else:
        with _open(path) as file:
            yield from _frames(file, os.fstat(file.fileno()).st_size, file_format, choices)


def _frames(
    file: IO[bytes], size: int, file_format: FileFormat, choices: Choices
) -> Iterator[Frame]:
    file, was_compressed = unpacked(file)
    size = 0 if was_compressed else size
    data = _read_at_most(file, _LARGEST_READ_WHOLE + 1)
    is_workbook = data.startswith(b"PK\x03\x04")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old or encrypted Excel workbook; save it as xlsx or CSV")
    if data.startswith(b"PAR1") and b"\0" in data[:4096]:
        raise ValueError(
            "the input is Parquet, which cannot come through a pipe or an archive; name its file"
        )
    if file_format.sheet is not None and not is_workbook:
        raise ValueError("--sheet needs an xlsx workbook, and the file is not one")
    if len(data) > _LARGEST_READ_WHOLE and not is_workbook and arrow.is_installed():
        yield from _in_pieces(data, file, file_format, choices)
        return
    data += b"" if size > MAX_BYTES else _read_at_most(file, MAX_BYTES + 1 - len(data))
    if max(size, len(data)) > MAX_BYTES:
        advice = (
            "save its table as CSV"
            if is_workbook
            else 'install the "parquet" extra, which streams it'
        )
        raise ValueError(f"the input is over the limit of {MAX_BYTES >> 20} MB; {advice}")
    if is_workbook:
        yield _sheet_frame(data, file_format, choices)
    else:
        yield frame_of(text.table_of(text.decode(data, file_format.encoding), file_format), choices)


def _read_at_most(file: IO[bytes], limit: int) -> bytes:
    """In blocks, since `read(limit)` reserves the whole limit, however short the file is."""
    data = io.BytesIO()
    while block := file.read(min(_BLOCK, limit - data.tell())):
        data.write(block)
    return data.getvalue()


def _sheet_frame(data: bytes, file_format: FileFormat, choices: Choices) -> Frame:
    sheet, notes = read_sheet(data, file_format.sheet)
    used = sorted(set().union(*sheet.rows.values()))
    text.check_size(len(used) * len(sheet.rows))
    # Column numbers stay as the user counts them, unless stray cells lie far to the right.
    used = list(range(1, used[-1] + 1)) if used[-1] <= len(used) + 10 else used
    columns = [[cells.get(column, "") for cells in sheet.rows.values()] for column in used]
    frame = frame_of(Table([*columns], list(sheet.rows), None, file_format.decimal, notes), choices)
    durations = tuple((used.index(column), "hours") for column in sheet.durations)
    return frame._replace(durations=durations, days_late=sheet.days_late)


def _in_pieces(
    start: bytes, rest: IO[bytes], file_format: FileFormat, choices: Choices
) -> Iterator[Frame]:
    pieces = text.pieces_of(io.BytesIO(start), rest, file_format.encoding, _FIRST_PIECE, _PIECE)
    piece = next(pieces)
    table = text.table_of(piece, file_format)
    first, before = frame_of(table, choices), piece.count("\n")
    yield first
    for piece in pieces:
        width, delimiter = len(first.names), table.delimiter or ""
        data = piece.encode()
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        columns = None if table.aligned else arrow.split_plain_text(data, delimiter, count, width)
        frame = first._replace(columns=columns or [], lines=range(before + 1, before + 1 + count))
        if columns is None:
            frame = text.later_frame(piece, table, first, before)
        before += count
        if len(frame.lines):
            check_last_row(frame)
            yield frame
