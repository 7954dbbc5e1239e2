"""Splits text into columns: its encoding, its delimiter and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile, zip_longest
from typing import IO

import numpy as np

from .choices import FileFormat
from .frame import Frame
from .header import Table, check_width
from .values import looks_numeric

MAX_CELLS = 50_000_000
_TOO_LARGE = 'as CSV, it is streamed if the "parquet" extra is installed'
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_LINES = 300


def table_of(text: str, file_format: FileFormat) -> Table:
    text = _without_fences(text)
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
    if delimiter == "\t":
        _put_tabs_in_the_header(lines)
    _name_the_row_names(lines, delimiter)
    text = "\n".join(lines)
    columns, numbers = _split(text, delimiter)
    if delimiter == " " and columns and "" in columns[-1]:
        columns, numbers = _split_by_position(text) or (columns, numbers)
    aligned = delimiter == "\t" and _is_aligned_by_tabs(columns)
    columns = _without_blank_cells(columns) if aligned else columns
    return Table(columns, numbers, delimiter, file_format.decimal, (), aligned)


def _name_the_row_names(lines: list[str], delimiter: str) -> None:
    """R's write.table gives them no name, so its header is one cell short."""
    try:
        header, *rows = (row for _, row in _parse(lines[: min(len(lines), 21)], delimiter))
    except ValueError:
        return
    if len(rows) < 3 or any(len(row) != len(header) + 1 for row in rows):
        return
    firsts = [row[0] for row in rows]
    are_quoted = all(line.startswith('"') for line in lines[:4]) and len(set(firsts)) == len(rows)
    if are_quoted or firsts == [str(number + 1) for number in range(len(rows))]:
        lines[0] = f"rownames{delimiter}{lines[0]}"


def _split_by_position(text: str) -> tuple[list[Sequence[str]], list[int]] | None:
    """Columns of fixed width, which two or more spaces part in every line from the header on."""
    numbered = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(" -")]
    first = next(
        (at for at, (_, x) in enumerate(numbered) if any(map(looks_numeric, x.split()))), 0
    )
    numbers, lines = zip(*numbered[max(first - 1, 0) :], strict=True)
    width = max(map(len, lines))
    if width * len(lines) > MAX_CELLS or '"' in text:
        return None
    letters = np.array(lines, f"U{width}").view(np.uint32).reshape(-1, width)
    is_used = (letters > ord(" ")).any(axis=0)
    fields = list(re.finditer(rb"\x01+(?:\x00\x01+)*", is_used.tobytes()))
    columns: list[Sequence[str]] = [
        [x[slice(*each.span())].strip() for x in lines] for each in fields
    ]
    return (columns, list(numbers)) if len(columns) > 1 else None


def _put_tabs_in_the_header(lines: list[str]) -> None:
    """Mend a header that was typed with spaces, or with both, above rows that have tabs."""
    fields = [[cell for cell in line.split("\t") if cell.strip()] for line in lines[:_HEAD_LINES]]
    first = next(
        (at for at, row in enumerate(fields) if row[1:] and any(map(looks_numeric, row))), 0
    )
    if first and len(fields[first - 1]) < len(fields[first]) == len(lines[first - 1].split()):
        indent = lines[first][: len(lines[first]) - len(lines[first].lstrip("\t"))]
        lines[first - 1] = indent + "\t".join(lines[first - 1].split())


def _without_fences(text: str) -> str:
    """Text pasted from Markdown keeps its code fences, and its tables their rules."""
    if "```" in text or "---" in text[:10_000]:
        return re.sub(
            r"(?m)^[ \t]*(```[\w-]*|\|?( *:?-{3,}:? *\|)+( *:?-{3,}:?)?)[ \t]*(?=\r|$)", "", text
        )
    return text


def _encoding_of(start: bytes, encoding: str | None) -> str | None:
    encoding = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def pieces_of(
    start: IO[bytes], rest: IO[bytes], encoding: str | None, first: int, size: int
) -> Iterator[str]:
    """Yield the text in pieces of whole lines, with no quoted cell cut in two."""
    data, held = start.read(first), ""
    encoding = _encoding_of(data[:200], encoding)
    try:
        "".encode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not a text encoding") from None
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(
        "strict" if encoding else "surrogateescape"
    )
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    while data or held:
        try:
            held += newlines.decode(data, final=not data)
        except UnicodeError as error:
            raise ValueError(f"the file is not {encoding} text ({error}); see --encoding") from None
        end = held.rfind("\n") + 1 if data else len(held)
        in_quotes = data and '"' in held and held.count('"', 0, end) % 2
        if end and not (in_quotes and len(held) < 2 * size):
            piece, held = held[:end], held[end:]
            if not piece.isascii() or "\0" in piece:
                piece = decode(
                    piece.encode("utf-8", "surrogateescape"), None if encoding is None else "utf-8"
                )
            yield piece if piece.endswith("\n") else piece.rstrip("\x1a") + "\n"
        elif len(held) > 4 * size:
            raise ValueError("the file has a line of many megabytes, so it is not a table")
        data = start.read(size) or rest.read(size)


def later_frame(piece: str, table: Table, first: Frame, lines_before: int) -> Frame:
    """A piece after the first, split as that was."""
    try:
        columns, lines = _split(_without_fences(piece).rstrip("\n"), table.delimiter or "")
    except ValueError as error:
        shifted = re.sub(r"^line (\d+)", lambda m: f"line {int(m[1]) + lines_before}", str(error))
        raise ValueError(shifted) from None
    if table.aligned:
        columns = _without_blank_cells(columns)
    width = len(first.names)
    columns += [[""] * len(lines)] * (width - len(columns))
    frame = first._replace(
        names=first.names + [""] * (len(columns) - width),
        columns=columns,
        lines=[line + lines_before for line in lines],
    )
    check_width(frame, width)
    return frame._replace(names=first.names, columns=columns[:width])


def _without_blank_cells(columns: list[Sequence[str]]) -> list[Sequence[str]]:
    rows = ([cell for cell in row if cell.strip()] for row in zip(*columns, strict=True))
    return list(zip_longest(*rows, fillvalue=""))


def _is_aligned_by_tabs(columns: list[Sequence[str]]) -> bool:
    """Whether the header and every row have equally many cells, but not in the same places."""
    rows = list(zip(*(column[:_HEAD_LINES] for column in columns), strict=True))
    first = next((at for at, row in enumerate(rows) if any(map(looks_numeric, row))), 0)
    places = {tuple(bool(cell.strip()) for cell in row) for row in rows[max(first - 1, 0) :]}
    return len(places) > 1 and len(set(map(sum, places))) == 1


def decode(data: bytes, encoding: str | None) -> str:
    encoding = _encoding_of(data[:200], encoding)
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
            "the file is neither text nor a workbook, Parquet or a file of Stata, SPSS, SAS or R; "
            "save its table as CSV"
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
    check_size(width * rows)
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
            check_size(width * line)
        if "".join(row).strip():
            rows.append(row)
            lines.append(line)
    return list(zip_longest(*rows, fillvalue="")), lines


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"the input is over the limit of {MAX_CELLS:,} cells; {_TOO_LARGE}")
