"""Reads a file into columns of text: its encoding, its delimiter, or its sheet."""

import codecs
import csv
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

import numpy as np

from ._workbook import sheet_rows, unpacked_size

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000
_TOO_LARGE = "load it in Python, where a memory-mapped array has no such limit"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_LINES = 300


class FileFormat(NamedTuple):
    """What the user said about the file; None means that it is to be found out."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Table(NamedTuple):
    """The rows that are not blank, titles and header included, and the line of each."""

    columns: list[Sequence[str]]
    lines: Sequence[int]
    delimiter: str | None
    decimal: str | None

    def row(self, index: int) -> list[str]:
        return [column[index].strip() for column in self.columns]


def read_table(path: str, file_format: FileFormat) -> Table:
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        if unpacked_size(data) > MAX_BYTES:
            raise ValueError(f"unpacked, the file is over {MAX_BYTES >> 20} MB; {_TOO_LARGE}")
        rows = enumerate(sheet_rows(data, file_format.sheet), 1)
        return Table(*_from_rows(rows), None, file_format.decimal)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old or encrypted Excel workbook; save it as xlsx or CSV")
    if file_format.sheet is not None:
        raise ValueError("--sheet needs an xlsx workbook, and the file is not one")
    text = _decode(data, file_format.encoding)
    # The last entry holds the rest of a long file, which is split only once.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n\x1a").split("\n", _HEAD_LINES)
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    if declared:
        lines[0] = ""
    # Leading comments are titles or, as NumPy writes it, the header. Later ones could be data.
    for index, line in enumerate(takewhile(lambda line: line[:2] in ("# ", ""), lines)):
        lines[index] = line[2:]
    delimiter = (
        file_format.delimiter
        or (declared and declared[1])
        or _sniff(lines[:_HEAD_LINES], file_format)
    )
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter must be one character, or tab or space; got {delimiter!r}")
    return Table(*_split("\n".join(lines), delimiter), delimiter, file_format.decimal)


def _read_bytes(path: str) -> bytes:
    too_large = ValueError(f"the input is over the limit of {MAX_BYTES >> 20} MB; {_TOO_LARGE}")
    if path == "-":
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        try:
            with open(path, "rb") as file:
                if os.fstat(file.fileno()).st_size > MAX_BYTES:
                    raise too_large
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ValueError(f"cannot read {path!r}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise too_large
    return data


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not a text encoding") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ValueError(f"the file is not {encoding} text ({error}); see --encoding") from None
        # Digits are the same in all legacy code pages; only names can come out wrong.
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError(
            "the file is neither text nor an xlsx workbook; if it is compressed, unpack it"
        )
    return text.lstrip("\ufeff")


def _sniff(lines: list[str], file_format: FileFormat) -> str:
    """The delimiter that most lines have; a semicolon, which splits nothing, if there is none."""
    content = (line.strip(" ")[:1000] for line in lines if line.strip())
    sample = [re.sub(r'"[^"]*"', "Q", line) for line in content]

    def on_most_lines(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for delimiter in "\t;|":
        if on_most_lines(re.escape(delimiter)):
            return delimiter
    if file_format.decimal != "," and on_most_lines(","):
        header = [line for line in sample if not re.fullmatch(r"[\d,.+ ]+", line)]
        # Under a header of one name a comma is part of a number, unless it leads to flags.
        flags = all(re.search(r", *[01]$", line) for line in sample if line not in header)
        if flags or not header or any("," in line for line in header):
            return ","
    if file_format.decimal == "," and on_most_lines("Q,|,Q|,.*,"):
        return ","
    return " " if 2 * sum(map(_is_spaced, sample)) > len(sample) else ";"


def _is_spaced(line: str) -> bool:
    """Whether spaces part a number from other fields, rather than its thousands or its mark."""
    fields = line.strip(">+ ").split()
    one_number = re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d+)?", " ".join(fields))
    return len(fields) > 1 and not one_number and any(field[0].isdigit() for field in fields)


def _split(text: str, delimiter: str) -> tuple[list[Sequence[str]], Sequence[int]]:
    header, _, body = text.partition("\n")
    rows, width = text.count("\n") + 1, header.count(delimiter) + 1
    _check_size(width * rows)
    # A plain rectangle is split in one call, several times faster than row by row.
    if body and _is_plain(body, delimiter, width):
        cells = next(_parse([header], delimiter))[1]
        if len(cells) == width and "".join(cells).strip():
            cells += body.replace("\n", delimiter).split(delimiter)
            return [cells[at::width] for at in range(width)], range(1, rows + 1)
    return _from_rows(_parse(text.split("\n"), delimiter))


def _is_plain(body: str, delimiter: str, width: int) -> bool:
    """Whether every line has `width` unquoted cells, and starts with one that is not blank."""
    if '"' in body or delimiter == " " or not (body + delimiter).isascii():
        return False
    codes = np.frombuffer(f"\n{body}".encode(), np.uint8)
    newlines, delimiters = codes == ord("\n"), codes == ord(delimiter)
    if (newlines[:-1] & (delimiters[1:] | (codes[1:] <= ord(" ")))).any():
        return False
    separators: bytes = codes[newlines | delimiters].tobytes()
    return separators == f"\n{delimiter * (width - 1)}".encode() * (len(separators) // width)


def _parse(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((x.strip(" ") for x in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            # A note may span lines; rows caught inside a stray quotation mark may not.
            spanned = lines[start : reader.line_num]
            if spanned and any(
                re.match(rf"[\d.+]+$|\S*\d{re.escape(delimiter)}\S", x) for x in spanned
            ):
                raise csv.Error("a quotation mark is not closed, and would swallow later rows")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start}: {error}") from None


def _from_rows(numbered: Iterable[tuple[int, list[str]]]) -> tuple[list[Sequence[str]], list[int]]:
    rows, lines, width = [], [], 0
    for line, row in numbered:
        if len(row) > width or line % 1024 == 0:
            width = max(width, len(row))
            _check_size(width * line)
        if "".join(row).strip():
            rows.append(row)
            lines.append(line)
    return list(zip_longest(*rows, fillvalue="")), lines


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"the input is over the limit of {MAX_CELLS:,} cells; {_TOO_LARGE}")
