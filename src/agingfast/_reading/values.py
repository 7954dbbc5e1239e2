"""Reads a column of text as numbers."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._types import Floats
from .frame import Column, StoredNumber, TextCells, TypedCells
from .question import Way

Marks: TypeAlias = np.ndarray[Any, np.dtype[np.int8]]
MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", ".", "?", "*", "--"}
MISSING |= {"[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "nat"}

_NUMBER = {
    decimal: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{decimal}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for decimal, group in (".,", ",.")
}
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"\u2019": "'", "\u2212": "-"})


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+<>]? ?[.,]?\d[\d.,' ]*([eE][-+]?\d+)? ?\+?", tidy(cell)))


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).strip().lstrip("'")


def read_numbers(
    column: Column, decimal: str | None, delimiter: str | None
) -> tuple[Floats, Marks]:
    """The values, NaN where missing, and their marks: 1 for one such as 12.5+, and -1 for <0.5."""
    # Where commas do not split columns, a point may as well group thousands.
    point_is_decimal = decimal == "." or (decimal is None and delimiter != ";")
    cells = column.cells
    if isinstance(cells, TypedCells) and (plain := cells.floats(point_is_decimal)) is not None:
        return plain, np.zeros(len(plain), np.int8)
    if not isinstance(cells, TextCells):
        cells = TextCells(cells)
        column = column._replace(cells=cells)
    plain, has_point = cells.plain
    if plain is not None and (point_is_decimal or not has_point):
        return plain, np.zeros(len(plain), np.int8)
    texts = _texts(cells)
    marked = np.array([(x.endswith("+") or x[:1] == ">") - (x[:1] == "<") for x in texts], np.int8)
    if marked.any():
        texts = [
            x.removesuffix("+").lstrip("<>").strip() if y else x
            for x, y in zip(texts, marked, strict=True)
        ]
    decimal = decimal or decimal_mark(column, delimiter) or "."
    table = str.maketrans({" ": None, "'": None, ",.".replace(decimal, ""): None, decimal: "."})
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        try:
            if isinstance(text, StoredNumber) or _INFINITE.fullmatch(text):
                values[row] = float(text)
            elif _NUMBER[decimal].fullmatch(text) and text not in MISSING:
                values[row] = float(text.translate(table))
            elif text.casefold() in MISSING:
                values[row] = math.nan
            else:
                raise ValueError
        except ValueError:
            dated = re.match(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d", text)
            column.refuse(
                row, "is a date or a clock time, not a duration" if dated else "is not a number"
            )
    return values, marked


def _texts(cells: Sequence[str]) -> list[str]:
    joined = "".join(cells)
    clean = str.strip if joined.isascii() and "'" not in joined else tidy
    return [cell if isinstance(cell, StoredNumber) else clean(cell) for cell in cells]


def decimal_mark(column: Column, delimiter: str | None) -> str | None:
    """The mark that some value proves; 1,234 alone proves neither. None if no value has one."""
    doubtful = None
    for row, cell in enumerate(column.cells):
        if ("," in cell or "." in cell) and not isinstance(cell, StoredNumber):
            text = tidy(cell).removesuffix("+").lstrip("<>").strip()
            fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(text) and text != "."]
            if len(fits) == 1:
                return fits[0]
            if fits and doubtful is None and ("," in text or delimiter == ";"):
                doubtful = row
    if doubtful is not None:
        marks = ("point", "."), ("comma", ",")
        ways = (Way(f"the decimal mark is a {name}", f"--decimal {mark}") for name, mark in marks)
        column.refuse(doubtful, "could be a fraction or thousands", *ways)
    return None
