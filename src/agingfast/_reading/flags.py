"""Reads flags and causes: how each row's unit left the study."""

import math
import re
from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from .._arrays import first_where
from .._types import Floats
from .choices import Choices
from .frame import Column, quoted
from .values import MISSING, tidy

CENSORED, FAILED, LEFT, INTERVAL = 0.0, 1.0, 2.0, 3.0
BLANK = "blank"  # how an option names a missing flag

_FAILED = {"f", "fail", "failed", "failure", "d", "dead", "died", "death", "deceased", "event"}
_FAILED |= {"uncensored", "observed", "broken", "exact"}
_CENSORED = {"censored", "suspended", "suspension", "alive", "living", "survived", "survivor"}
_CENSORED |= {"running", "working", "right censored", "right", "censor", "cens", "unfailed"}
_CENSORED |= {"not failed", "no failure", "still running", "in service", "runout", "run out"}
_CENSORED_LETTERS = {"c", "s", "a"}
# Among causes, these could as well be failures of some other kind.
_UNCLEAR = {"ok", "good", "removed", "withdrawn", "lost", "end", "ended", "retired", "active", "0"}
_UNCLEAR |= {"operating", "operational", "pass", "passed", "intact", "stopped", "normal", "no"}
_UNCLEAR_STEMS = re.compile(
    r"cens|susp|surviv|\b(no|not|still|end of|lost)\b|withdr|preventi|schedul"
)
_BOUNDS = {"left": LEFT, "left censored": LEFT, "interval": INTERVAL, "interval censored": INTERVAL}
BOUND_WORDS = _BOUNDS.keys()
_YES = {"1", "yes", "y", "true", "t", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"0", "no", "n", "false", "falsch", "faux", "falso", "nein", "non"}
_SHOWN_WORDS = 8


def _word(cell: str) -> str:
    """A flag in a standard spelling, so that 1.0 is 1."""
    word = re.sub(r"^(\d+)[.,]0*$", r"\1", tidy(cell).casefold())
    return re.sub(r"(?<=[a-z])[-_ ]+(?=[a-z])", " ", word)


def words_in(column: Column) -> set[str]:
    return set(map(_word, column.coded()[0]))


def looks_like_flags(cells: Iterable[str]) -> bool:
    words = set(map(_word, set(cells))) - MISSING
    known = _FAILED | _CENSORED | _CENSORED_LETTERS | _YES | _NO | BOUND_WORDS
    return bool(words) and (words <= known or words == {"1", "2"})


def has_censoring_word(column: Column) -> bool:
    cells = column.coded()[0]
    return len(cells) <= 100 and any(_word(cell) in _CENSORED - {"right"} for cell in cells)


def _listed(words: Iterable[str]) -> str:
    shown = sorted(words)
    return ", ".join(map(repr, shown[:_SHOWN_WORDS])) + (", ..." if shown[_SHOWN_WORDS:] else "")


class FlagReader:
    """Reads one column, a frame at a time. It keeps the words seen, since they explain each other.

    `role` is "event", "censored" or "cause_column". `bounded` says that columns of bounds exist.
    """

    def __init__(self, role: str, choices: Choices, polarity_in_doubt: bool, bounded: bool) -> None:
        self._role, self._in_doubt, self._bounded = role, polarity_in_doubt, bounded
        self._failed = {_word(value) for value in choices.failure_value}
        self._censored = {_word(value) for value in choices.censored_value}
        self.seen: set[str] = set()
        self.meanings: dict[str, float] = {}
        if both := self._failed & self._censored:
            word = min(both)
            raise ValueError(f"{word!r} is both a --failure-value and a --censored-value")

    def read(self, column: Column) -> Floats:
        """One of CENSORED, FAILED, LEFT and INTERVAL for each row, or NaN where missing."""
        cells, codes = column.coded()
        words = list(map(_word, cells))
        self.seen.update(words)
        if (
            self._in_doubt
            and not (self._failed or self._censored)
            and self.seen & (_YES | _NO)
            and self.seen - MISSING <= _YES | _NO | {"f"}
        ):
            raise ValueError(
                f"{column.label} could mark failures or censored units; if 1 or yes means failed, "
                f"pass {column.option('event')}; if it means censored, pass "
                f"{column.option('censored')}"
            )
        meanings = [self._meaning(word) for word in words]
        for code, (word, meaning) in enumerate(zip(words, meanings, strict=True)):
            if meaning is None:
                self._ask(column, int(np.argmax(codes == code)), word)
            earlier = self.meanings.setdefault(word, meaning)
            if earlier != meaning and earlier == earlier:
                column.refuse(
                    np.argmax(codes == code),
                    "changes its meaning; name the failures' flag with --failure-value FLAG",
                )
        return np.take(np.array(meanings, np.float64), codes)

    def _is_censoring_kind(self, word: str) -> bool:
        # Alone, "left" could as well be someone who left.
        return word in _BOUNDS and (
            word != "left"
            or self._bounded
            or bool(self.seen & {"right", "interval"})
            or self._in_doubt
        )

    def _meaning(self, word: str) -> float | None:
        if word in MISSING and word not in self._censored:
            return CENSORED if BLANK in self._censored else math.nan
        if self._is_censoring_kind(word):
            return _BOUNDS[word]
        if word in self._failed or word in self._censored:
            return float(word in self._failed)
        if self._failed:  # with both options, every word must be in one of them
            return None if self._censored - {BLANK} else CENSORED
        if word in _CENSORED and (self._role != "cause_column" or word != "right"):
            return CENSORED
        if self._censored - {BLANK}:
            return FAILED
        if self._role == "cause_column":
            sure = self._censored or self.seen & (_CENSORED - {"right"})
            return (
                FAILED if sure and not (word in _UNCLEAR or _UNCLEAR_STEMS.search(word)) else None
            )
        # Beside T, the letter F is false rather than failed.
        if word in _YES or word in _NO or (word == "f" and "t" in self.seen):
            return float((word in _YES) == (self._role == "event"))
        if word in _FAILED or word in _CENSORED_LETTERS:
            return float(word in _FAILED)
        return FAILED if self._censored and not self.seen & _NO else None

    def _ask(self, column: Column, row: int, word: str) -> NoReturn:
        found = self.seen - MISSING
        if self._failed and self._censored:
            column.refuse(row, "is neither a --failure-value nor a --censored-value; add it to one")
        if self._bounded:
            column.refuse(
                row,
                f"is not a known flag; to go by the bounds alone, pass {column.option('ignore')}",
            )
        if found <= {"1", "2"} and self._role != "cause_column":
            column.refuse(
                row,
                "is ambiguous: if 2 means failed and 1 censored, as in R, pass --failure-value 2",
            )
        if (
            all(each.isdecimal() for each in found)
            and self._role == "event"
            and (len(found) > 5 or any(len(x) > 1 for x in found))
        ):
            column.refuse(
                row,
                "is not a flag; if the column counts units that all failed, pass "
                f"{column.option('count')} --complete",
            )
        likely = sorted(
            x for x in found if x in _UNCLEAR or (x not in _CENSORED and _UNCLEAR_STEMS.search(x))
        )
        sure = sorted(found & _CENSORED)
        if likely or sure:
            options = " ".join(f"--censored-value {quoted(x)}" for x in likely or sure)
            advice = (
                f"if {_listed({*likely, *sure})} means censored and every other value is a "
                f"failure, pass {options}"
            )
        elif self.seen & MISSING:
            advice = (
                "if the blanks are survivors and every other value is a failure, pass "
                f"--censored-value {BLANK}"
            )
        elif self._role == "cause_column":
            advice = "if every unit failed, pass --complete"
        else:
            advice = f"the values are {_listed(found)}"
        column.refuse(
            row,
            f"is not a known flag; {advice}; otherwise name each flag with --failure-value FLAG or "
            "--censored-value FLAG",
        )

    def check_options(self, label: str) -> None:
        """Once every row has been seen."""
        for flag, words in (("failure", self._failed), ("censored", self._censored - {BLANK})):
            if unseen := words - self.seen:
                word = min(unseen)
                raise ValueError(f"--{flag}-value {word!r} does not occur in {label}")


def is_one_of(column: Column, values: Iterable[str]) -> np.ndarray:
    cells, codes = column.coded()
    wanted = set(map(_word, values))
    return np.take(np.array([_word(cell) in wanted for cell in cells], bool), codes)


def is_sure_censored(column: Column) -> np.ndarray:
    return is_one_of(column, _CENSORED - {"right"})


def is_yes(column: Column) -> Floats:
    """1 or 0, and NaN where missing."""
    yes, no = is_one_of(column, _YES | {"left"}), is_one_of(column, _NO | {"f"})
    missing = is_one_of(column, MISSING)
    if (row := first_where(~(yes | no | missing))) is not None:
        column.refuse(row, "is neither yes nor no")
    return np.where(missing, np.nan, yes)
