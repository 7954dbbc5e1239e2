"""Reads a column of text as numbers or as flags."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from .._types import Flags, Floats

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", ".", "?"}
_FAILED = {"f", "fail", "failed", "failure", "d", "dead", "died", "death", "deceased", "event"}
_FAILED |= {"uncensored", "observed", "broken"}
_CENSORED = {"c", "censored", "s", "suspended", "suspension", "a", "alive", "living", "survived"}
_CENSORED |= {"running", "working", "right censored", "right-censored"}
_YES = {"yes", "y", "true", "t", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"no", "n", "false", "falsch", "faux", "falso", "nein", "non"}

_NUMBER = {
    decimal: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{decimal}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for decimal, group in (".,", ",.")
}
_STORED = re.compile(r"-?\d\.\d{16}e[-+]\d+")
_LOOKALIKES = str.maketrans({"\u2019": "'", "\u2212": "-"})


class Column(NamedTuple):
    label: str
    cells: Sequence[str]
    lines: Sequence[int]

    def refuse(self, row: int, cause: str) -> NoReturn:
        shown = repr(self.cells[row].strip()[:40])
        raise ValueError(f"line {self.lines[row]}: {shown} in {self.label} {cause}")


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+>]? ?[.,]?\d[\d.,' ]*([eE][-+]?\d+)? ?\+?", _tidy(cell)))


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).strip().lstrip("'")


def read_numbers(
    column: Column, decimal: str | None, delimiter: str | None
) -> tuple[Floats, Flags]:
    """The values, NaN where missing, and which are marked as censored, as in 12.5+."""
    joined = "".join(column.cells)
    # Where commas do not split columns, a point may as well group thousands.
    doubtful_point = "." in joined and (decimal == "," or (decimal is None and delimiter == ";"))
    if joined.isascii() and "_" not in joined and not doubtful_point:
        try:
            return np.array(column.cells, np.float64), np.zeros(len(column.cells), bool)
        except ValueError:
            pass
    texts = [cell.strip() for cell in column.cells] if joined.isascii() and "'" not in joined else [
        _tidy(cell) for cell in column.cells
    ]  # fmt: skip
    marked = np.array([text.endswith("+") or text.startswith(">") for text in texts], bool)
    if marked.any():
        texts = [text.removesuffix("+").removeprefix(">").strip() for text in texts]
    decimal = decimal or _decimal_mark(column, texts, delimiter)
    table = str.maketrans({" ": None, "'": None, ",.".replace(decimal, ""): None, decimal: "."})
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        try:
            if _NUMBER[decimal].fullmatch(text) and text not in MISSING:
                values[row] = float(text.translate(table))
            elif text.casefold() in MISSING:
                values[row] = math.nan
            elif _STORED.fullmatch(text):
                values[row] = float(text)
            else:
                raise ValueError
        except ValueError:
            dated = re.match(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d", text)
            column.refuse(
                row, "is a date or a clock time, not a duration" if dated else "is not a number"
            )
    return values, marked


def _decimal_mark(column: Column, texts: list[str], delimiter: str | None) -> str:
    """The mark that some value proves; 1,234 alone proves neither."""
    doubtful = None
    for row, text in enumerate(texts):
        if ("," in text or "." in text) and text != "." and not _STORED.fullmatch(text):
            fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
            if fits and doubtful is None and ("," in text or delimiter == ";"):
                doubtful = row
    if doubtful is not None:
        column.refuse(doubtful, "could be a fraction or thousands; pass --decimal . or --decimal ,")
    return "."


def _word(cell: str) -> str:
    """A flag in a standard spelling, so that 1.0 is 1."""
    return re.sub(r"^(\d+)[.,]0*$", r"\1", _tidy(cell).casefold())


def _meanings(words: set[str], yes_is_failure: bool) -> dict[str, float]:
    yes, no = _YES | {"1"}, _NO | {"0"}
    meanings = dict.fromkeys(_FAILED, 1.0) | dict.fromkeys(_CENSORED, 0.0)
    meanings |= dict.fromkeys(yes, float(yes_is_failure))
    # Beside T, the letter F is false rather than failed.
    meanings |= dict.fromkeys(no | {"f"} if "t" in words else no, float(not yes_is_failure))
    return meanings | dict.fromkeys(MISSING, math.nan)


def looks_like_flags(cells: Sequence[str]) -> bool:
    words = {_word(cell) for cell in set(cells[:1000])} - MISSING
    return bool(words) and (words <= _meanings(words, True).keys() or words == {"1", "2"})


def has_yes_or_no(cells: Sequence[str]) -> bool:
    return bool({_word(cell) for cell in set(cells)} & (_YES | _NO | {"0", "1"}))


def read_flags(column: Column, yes_is_failure: bool, failure_value: str | None) -> Floats:
    """1 for a failure, 0 for a censored unit, and NaN where missing."""
    words = {cell: _word(cell) for cell in set(column.cells)}
    found = set(words.values())
    meanings = _meanings(found, yes_is_failure)
    if failure_value is not None:
        if _word(failure_value) not in found:
            raise ValueError(f"--failure-value {failure_value!r} does not occur in {column.label}")
        meanings = dict.fromkeys(found, 0.0) | dict.fromkeys(MISSING, math.nan)
        meanings[_word(failure_value)] = 1.0
    if not found <= meanings.keys():
        row = next(row for row, cell in enumerate(column.cells) if words[cell] not in meanings)
        if found - MISSING <= {"1", "2"}:
            column.refuse(row, "is ambiguous: if 2 means failed, as in R, pass --failure-value 2")
        column.refuse(row, "is not a known flag; name the failures' flag with --failure-value")
    by_cell = {cell: meanings[word] for cell, word in words.items()}
    if all(len(cell) == 1 and cell.isascii() for cell in by_cell):  # the usual case, by the byte
        by_byte = np.array([by_cell.get(chr(code), math.nan) for code in range(128)])
        return by_byte[np.frombuffer("".join(column.cells).encode(), np.uint8)]
    return np.fromiter(map(by_cell.__getitem__, column.cells), np.float64, len(column.cells))
