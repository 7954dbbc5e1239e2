"""Opens a file of any kind as frames, and draws the sample of rows by which it is judged.

A compressed file is unpacked as it is read, so that the limits on size apply to what comes out.
"""

import io
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import chain, pairwise
from typing import IO, Any

import numpy as np

from .._types import Data
from . import arrow, text
from .choices import FileFormat
from .data_frames import could_be_statisticians, frame_in, statisticians_frame
from .frame import Frame, spread_rows
from .header import Table, check_last_row, frame_of
from .parquet import parquet_frames
from .workbook import OLD_EXCEL, ZIP, read_sheet

_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"}
_MODULES |= {b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


class _Stream(io.RawIOBase):
    """Bytes that were read already, and then what `read` gives. Damage is a ValueError."""

    def __init__(
        self, start: bytes, read: Callable[[int], bytes], packing: str | None = None
    ) -> None:
        self._start, self._read, self._packing = start, read, packing

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._start[: len(buffer)] or self._read(len(buffer))
        except Exception as error:  # each format has its own kinds
            if self._packing is None:
                raise
            raise ValueError(
                f"the file is not readable as {self._packing}: {error!s:.100}"
            ) from None
        self._start, buffer[: len(data)] = self._start[len(data) :], data
        return len(data)


class _EveryStream:
    """The streams of a bzip2 or xz file. Python's own readers stop quietly at a damaged one."""

    def __init__(self, file: IO[bytes], module: str) -> None:
        library = import_module(module)
        self._open = library.BZ2Decompressor if module == "bz2" else library.LZMADecompressor
        self._file, self._stream = file, self._open()

    def read(self, size: int) -> bytes:
        while True:
            packed = b""
            if self._stream.eof:
                packed = self._stream.unused_data.lstrip(b"\0")  # streams may be padded with zeros
                while not packed and (block := self._file.read(io.DEFAULT_BUFFER_SIZE)):
                    packed = block.lstrip(b"\0")
                if not packed:
                    return b""
                self._stream = self._open()
            elif self._stream.needs_input and not (packed := self._file.read(1 << 16)):
                raise EOFError("it ends in the middle of a stream")
            if data := self._stream.decompress(packed, size):
                return bytes(data)


def unpacked(file: IO[bytes]) -> tuple[IO[bytes], bool]:
    """The file's content, and whether it was compressed."""
    start = file.read(10)
    whole = io.BufferedReader(_Stream(start, file.read))
    inner, packing = None, next((x for mark, x in _MODULES.items() if start.startswith(mark)), "")
    if packing == "gzip":
        inner = import_module(packing).open(whole)
    elif packing:
        inner = _EveryStream(whole, packing)
    elif start.startswith(_ZSTANDARD):
        inner, packing = _zstandard(whole), "Zstandard"
    elif start.startswith(ZIP) and file.seekable():
        inner, packing = _only_member(file), "zip"
        file.seek(len(start))
    if inner is None:
        return whole, False
    return io.BufferedReader(_Stream(b"", inner.read, packing)), True


def _zstandard(file: IO[bytes]) -> Any:
    try:
        return import_module("compression.zstd").open(file)
    except ImportError:  # before Python 3.14
        try:
            return import_module("pyarrow").CompressedInputStream(file, "zstd")
        except ImportError:
            raise ImportError(
                'a Zstandard file needs pyarrow: install the "parquet" extra'
            ) from None


def _only_member(file: IO[bytes]) -> IO[bytes] | None:
    """Open the one file in a zip archive.

    Return None for a workbook, and for a damaged archive, which the workbook's reader reports.
    """
    try:
        archive = zipfile.ZipFile(file)
        names = [x for x in archive.namelist() if not (x.endswith("/") or x.startswith("__MACOSX"))]
        if "mimetype" in names or any(name.startswith(("xl/", "[Content")) for name in names):
            return None
        if len(names) == 1:
            return archive.open(names[0])
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, ValueError, EOFError):
        return None
    listed = ", ".join(repr(name[:40]) for name in names[:10])
    raise ValueError(
        f"the file is a zip archive of {len(names)} files ({listed}); unpack the one to read"
    )


MAX_BYTES = 256 * 2**20
# A larger text file is read in pieces, of which the first settles the layout.
_LARGEST_READ_WHOLE, _FIRST_PIECE, _PIECE = 16 * 2**20, 2**21, 2**22
_BLOCK, _SKIMMED_CHARACTERS = 2**18, 2**16
# The columns of a large file are judged on a sample of rows from several of its pieces.
_SAMPLED_IN_A_PIECE, _SAMPLED_PIECES = 3000, 12


class Input:
    """A file, a folder of Parquet, a pipe or a data frame, which can be read again and again.

    `time_name` helps to find the header.

    Attributes
    ----------
    has_lines
        Whether its rows are named by their lines, rather than counted.
    """

    def __init__(self, source: Data, file_format: FileFormat, time_name: str | None) -> None:
        self._format, self._time_name = file_format, time_name
        self._whole: Frame | None = None
        self._copy: IO[bytes] | None = None
        is_a_path = isinstance(source, str | os.PathLike)
        self._path = os.fspath(source) if is_a_path else ""
        self._is_parquet = is_a_path and _is_parquet(self._path)
        self.has_lines = is_a_path and not self._is_parquet
        if not self.has_lines and (given := [x for x, y in file_format._asdict().items() if y]):
            kind = "Parquet" if is_a_path else "a data frame"
            raise ValueError(f"--{given[0]} does not apply to {kind}")
        if not is_a_path:
            self._whole = frame_in(source)

    def frames(self, skims: bool = False) -> Iterator[Frame]:
        """All the rows, in pieces. A skim is quicker, and may leave out most rows of each piece."""
        if self._whole is not None:
            yield self._whole
        elif self._is_parquet:
            yield from parquet_frames(self._path, skims)
        else:
            with self._opened() as file:
                for frame in self._frames_in(file, skims):
                    yield frame
            if self.has_lines:
                check_last_row(frame)

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        """Open the input. What comes through a pipe is copied, since it comes only once."""
        if self._path != "-" and os.path.isfile(self._path):
            with _open(self._path) as file:
                yield file
            return
        if self._copy is None:
            self._copy = tempfile.SpooledTemporaryFile(_LARGEST_READ_WHOLE)  # noqa: SIM115
            if self._path == "-":
                shutil.copyfileobj(sys.stdin.buffer, self._copy)
            else:
                with _open(self._path) as pipe:
                    shutil.copyfileobj(pipe, self._copy)
        self._copy.seek(0)
        yield self._copy

    def close(self) -> None:
        if self._copy is not None:
            self._copy.close()

    def _frames_in(self, file: IO[bytes], skims: bool) -> Iterator[Frame]:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        file, was_compressed = unpacked(file)
        size = 0 if was_compressed else size
        data = _read_at_most(file, _LARGEST_READ_WHOLE + 1)
        is_text = not (data.startswith((ZIP, OLD_EXCEL)) or could_be_statisticians(data))
        if data.startswith(b"PAR1") and b"\0" in data[:4096]:
            raise ValueError(
                "the input is Parquet, which cannot come through a pipe or an archive; name its "
                "file"
            )
        if self._format.sheet is not None and is_text:
            raise ValueError("--sheet needs a workbook, and the file is not one")
        if len(data) > _LARGEST_READ_WHOLE and is_text and arrow.is_installed():
            yield from _in_pieces(data, file, self._format, self._time_name, skims)
            return
        data += b"" if size > MAX_BYTES else _read_at_most(file, MAX_BYTES + 1 - len(data))
        if max(size, len(data)) > MAX_BYTES:
            advice = (
                'install the "parquet" extra, which streams it'
                if is_text
                else "save its table as CSV"
            )
            raise ValueError(f"the input is over the limit of {MAX_BYTES >> 20} MB; {advice}")
        if is_text:
            table = text.table_of(text.decode(data, self._format.encoding), self._format)
            frame = frame_of(table, self._time_name)
        elif found := statisticians_frame(data, self._format.sheet):
            frame, self.has_lines = found, False
        else:
            frame = _sheet_frame(data, self._format, self._time_name)
        if self.has_lines:
            check_last_row(frame)
        self._whole = frame
        yield frame


def sample_of(frames: Iterator[Frame]) -> Frame | None:
    """Rows from all through the frames, so that their order does not matter. One frame is whole."""
    first, second = next(frames, None), next(frames, None)
    if first is None or second is None:
        return first
    parts, stride = [], 1
    for number, frame in enumerate(chain([first, second], frames)):
        if number % stride == 0:
            parts.append(frame.rows(spread_rows(len(frame.lines), _SAMPLED_IN_A_PIECE)))
        # Tiny pieces, such as the few rows that --where leaves, are all kept.
        if sum(len(each.lines) for each in parts) > _SAMPLED_PIECES * _SAMPLED_IN_A_PIECE:
            parts, stride = parts[::2], 2 * stride
    if parts[-1].lines[-1] != frame.lines[-1]:
        parts.append(frame.rows(spread_rows(len(frame.lines), _SAMPLED_IN_A_PIECE)))
    return parts[0].followed_by(parts[1:])._replace(is_a_sample=True)


def _is_parquet(path: str) -> bool:
    if path == "-" or not os.path.isfile(path):
        return path != "-" and os.path.isdir(path)
    with _open(path) as file:
        return file.read(4) == b"PAR1" and b"\0" in file.read(4096)


def _open(path: str) -> IO[bytes]:
    try:
        return open(path, "rb")
    except OSError as error:
        raise ValueError(f"cannot read {path!r}: {error.strerror}") from None


def _read_at_most(file: IO[bytes], limit: int) -> bytes:
    """Read in blocks, since `read(limit)` reserves the whole limit, however short the file is."""
    data = io.BytesIO()
    while block := file.read(min(_BLOCK, limit - data.tell())):
        data.write(block)
    return data.getvalue()


def _sheet_frame(data: bytes, file_format: FileFormat, time_name: str | None) -> Frame:
    sheet, notes = read_sheet(data, file_format.sheet)
    used = sorted(set().union(*sheet.rows.values()))
    text.check_size(len(used) * len(sheet.rows))
    # Column numbers stay as the user counts them, unless stray cells lie far to the right.
    used = list(range(1, used[-1] + 1)) if used[-1] <= len(used) + 10 else used
    columns = [[cells.get(column, "") for cells in sheet.rows.values()] for column in used]
    frame = frame_of(
        Table([*columns], list(sheet.rows), None, file_format.decimal, notes), time_name
    )
    durations = tuple((used.index(column), "hours") for column in sheet.durations)
    return frame._replace(durations=durations, days_late=sheet.days_late)


def _in_pieces(
    start: bytes, rest: IO[bytes], file_format: FileFormat, time_name: str | None, skims: bool
) -> Iterator[Frame]:
    pieces = text.pieces_of(io.BytesIO(start), rest, file_format.encoding, _FIRST_PIECE, _PIECE)
    piece = next(pieces)
    table = text.table_of(piece, file_format)
    first, before = frame_of(table, time_name), piece.count("\n")
    yield first
    for piece, following in pairwise(chain(pieces, [""])):
        data = piece.encode()
        count = lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        cut = piece.find("\n", _SKIMMED_CHARACTERS) + 1
        if skims and following and cut and piece.count('"', 0, cut) % 2 == 0:
            piece = piece[:cut]
            data, count = piece.encode(), piece.count("\n")
        width, delimiter = len(first.names), table.delimiter or ""
        columns = None if table.aligned else arrow.split_plain_text(data, delimiter, count, width)
        frame = first._replace(columns=columns or [], lines=range(before + 1, before + 1 + count))
        if columns is None:
            frame = text.later_frame(piece, table, first, before)
        before += lines
        if len(frame.lines):
            yield frame
