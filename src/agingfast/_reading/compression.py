"""Unpacks a compressed file as it is read, so that the limits apply to what comes out."""

import io
import zipfile
import zlib
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"}
_MODULES |= {b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)}
_ZSTANDARD, _ZIP = b"\x28\xb5\x2f\xfd", b"PK\x03\x04"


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
    elif start.startswith(_ZIP) and file.seekable():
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
    """None for a workbook, or for damage, which the workbook's reader reports."""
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
