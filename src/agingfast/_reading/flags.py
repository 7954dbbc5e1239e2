"""Reads flags and causes: how each row's unit left the study."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._data.checking.column_names import FAILURE_WORDS, words_of
from .._types import Floats
from .._util.arrays import first_where
from .choices import Choices
from .frame import Column
from .question import Way, option
from .values import MISSING, tidy

CENSORED, FAILED, LEFT, INTERVAL = 0.0, 1.0, 2.0, 3.0
BLANK = "blank"  # how an option names a missing flag

_FAILED = {"f", "fail", "failed", "failure", "d", "dead", "died", "death", "deceased", "event"}
_FAILED |= {"uncensored", "observed", "broken", "exact"}
_CENSORED = {"censored", "suspended", "suspension", "alive", "living", "survived", "survivor"}
_CENSORED |= {"running", "working", "right censored", "right", "censor", "cens", "unfailed"}
_CENSORED |= {"not failed", "no failure", "still running", "in service", "runout", "run out"}
_OUTCOMES = _FAILED | _CENSORED
_CENSORED_LETTERS = {"c", "s", "a"}
# Among causes, these could as well be failures of some other kind.
_WORKING = {"ok", "good", "operating", "operational", "pass", "passed", "intact"}
_UNCLEAR = _WORKING | {"removed", "withdrawn", "lost", "end", "ended", "retired", "active", "0"}
_UNCLEAR |= {"stopped", "normal", "no"}
_UNCLEAR_STEMS = re.compile(
    r"cens|susp|surviv|\b(no|not|still|end of|lost)\b|withdr|preventi|schedul"
)
_BOUNDS = {"left": LEFT, "left censored": LEFT, "interval": INTERVAL, "interval censored": INTERVAL}
BOUND_WORDS = _BOUNDS.keys()
_YES = {"1", "yes", "y", "true", "t", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"0", "no", "n", "false", "falsch", "faux", "falso", "nein", "non"}
_SHOWN_WORDS = 8


def standard_word(cell: str) -> str:
    """A flag in a standard spelling, so that 1.0 is 1, and "0:LIVING" is "living"."""
    word = re.sub(r"^(\d+)[.,]0*$", r"\1", tidy(cell).casefold())
    word = word if word in MISSING else re.sub(r"(?<=[a-z])[-_ ]+(?=[a-z])", " ", word)
    label = word.lstrip("0123456789").lstrip(":= ")
    return label if label in _OUTCOMES and len(label) > 1 else word


def is_an_outcome_word(cell: str) -> bool:
    return standard_word(cell) in _OUTCOMES


def words_in(column: Column) -> set[str]:
    return set(map(standard_word, column.coded()[0]))


def looks_like_flags(cells: Iterable[str]) -> bool:
    known, words = _FAILED | _CENSORED | _CENSORED_LETTERS | _YES | _NO | BOUND_WORDS, set()
    for word in map(standard_word, set(cells)):
        if word not in known and word not in MISSING and word != "2":
            return False  # at once, since most columns hold a thousand different numbers
        words.add(word)
    words -= MISSING
    return bool(words) and (words <= known or words == {"1", "2"})


def means_censored(word: str) -> bool:
    return word in _CENSORED and word != "right"


def is_unclear(word: str) -> bool:
    """Whether it could mean that a unit had not failed."""
    return word not in ("0", "no") and (word in _UNCLEAR or bool(_UNCLEAR_STEMS.search(word)))


def could_be_working(word: str) -> bool:
    return word in _WORKING


def spell_out_both_outcomes(words: set[str]) -> bool:
    """Whether the words name both outcomes, as "failure" and "suspension" do."""
    failed = {word for word in words & _FAILED if len(word) > 1}
    return bool(failed and words - failed) and all(map(means_censored, words - failed))


def needs_a_polarity(words: set[str]) -> bool:
    """Whether they only say yes and no, so that the column's name must say to what."""
    return bool(words & (_YES | _NO)) and words <= _YES | _NO | {"f"}


def _listed(words: Iterable[str]) -> str:
    shown = sorted(words)
    return ", ".join(map(repr, shown[:_SHOWN_WORDS])) + (", ..." if shown[_SHOWN_WORDS:] else "")


class FlagReader:
    """Reads one column, a frame at a time. It keeps the words seen, since they explain each other.

    `role` is "event", "censored" or "cause_column". `names_censoring` says that the column's name
    speaks of censoring, and `bounded` that columns of bounds exist. `codes` are known meanings.
    """

    def __init__(
        self,
        role: str,
        choices: Choices,
        names_censoring: bool,
        bounded: bool,
        codes: dict[str, float],
    ) -> None:
        self._role, self._names_censoring, self._bounded = role, names_censoring, bounded
        self._failed = {standard_word(value) for value in choices.failure_value}
        self._censored = {standard_word(value) for value in choices.censored_value}
        self._left = {standard_word(value) for value in choices.left_value}
        self._codes = {} if self._failed or self._censored - {BLANK} else codes
        self._tests_one_cause = bool(choices.cause) and role == "cause_column"
        self.seen: set[str] = set()
        self.meanings: dict[str, float] = {}
        if both := self._failed & self._censored:
            word = min(both)
            raise ValueError(f"{word!r} is both a --failure-value and a --censored-value")

    def read(self, column: Column) -> Floats:
        """One of CENSORED, FAILED, LEFT and INTERVAL for each row, or NaN where missing."""
        cells, codes = column.coded()
        words = list(map(standard_word, cells))
        self.seen.update(words)
        meanings = [self._meaning(word) for word in words]
        for code, (word, meaning) in enumerate(zip(words, meanings, strict=True)):
            if meaning is None:
                column.refuse(
                    np.argmax(codes == code), "is not a known flag", *self._ways(column, word)
                )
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
            or self._names_censoring
        )

    def _meaning(self, word: str) -> float | None:
        if word in MISSING and word not in self._censored:
            return CENSORED if BLANK in self._censored else math.nan
        if word in self._left or word in self._codes:
            return self._codes.get(word, LEFT)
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
        if self._tests_one_cause:  # every other cause is censored, whatever it means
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

    def _ways(self, column: Column, word: str) -> list[Way]:
        """List the ways to read flags among which this word is unknown."""
        if self._failed and self._censored:
            return [
                Way("it means failed", option("failure-value", word)),
                Way("it means censored", option("censored-value", word)),
            ]
        found = self.seen - MISSING
        are_numbers = all(each.removeprefix("-").isdecimal() for each in found)
        ways = list((self._for_numbers if are_numbers else self._for_words)(column, found))
        if (
            self.seen & MISSING
            and BLANK not in self._censored
            and not any(map(is_unclear, found))
            and "0" not in found
        ):
            blanks = "the blanks are survivors and every other value is a failure"
            ways.insert(0, Way(blanks, f"--censored-value {BLANK}"))
        return [
            *ways,
            Way(
                "",
                "--failure-value FLAG",
                "name each flag that means failed with --failure-value FLAG",
            ),
        ]

    def _for_words(self, _: Column, found: set[str]) -> Iterator[Way]:
        if likely := sorted(x for x in found if is_unclear(x) or x in _CENSORED or x == "no"):
            yield Way(
                f"{_listed(likely)} means censored and every other value is a failure",
                " ".join(option("censored-value", x) for x in likely),
            )
            return
        for word in sorted(found) if len(found) <= 3 and self._role != "cause_column" else ():
            yield Way(f"{word!r} means censored", option("censored-value", word))
        if not self.seen & MISSING:
            yield Way("each value is a kind of failure, so that every unit failed", "--complete")

    def _for_numbers(self, column: Column, found: set[str]) -> Iterator[Way]:
        """List the ways to read flags that are numbers. They may be codes, or counts."""
        if self._role != "cause_column" and found <= {"1", "2"}:
            yield Way("2 means failed and 1 censored, as in R", "--failure-value 2")
            yield Way("1 means failed and 2 censored", "--failure-value 1")
            return
        if "-1" in found and found <= {"-1", "0", "1"}:
            if "0" in found:
                meanings = "-1 means left censored, 0 failed and 1 censored"
                yield Way(meanings, "--left-value -1 --failure-value 0")
            yield Way("1 means failed and -1 censored", "--failure-value 1")
            yield from [Way("-1 means failed and 1 censored", "--failure-value -1")] * (
                "0" not in found
            )
            return
        are_large = max(map(len, found)) > 1
        is_plural = column.label.rstrip("'").casefold().endswith(("deaths", "failures", "events"))
        are_many = len(found) > 5 and words_of(column.label) & FAILURE_WORDS
        if self._role == "event" and (are_large or is_plural or are_many):
            for role, others in (
                ("at-risk", "at risk"),
                ("inspected", "inspected"),
                ("survivors", "censored"),
            ):
                counts = f"it counts failures, and another column the units {others}"
                yield Way(counts, f"{column.option('failures')} --{role} COLUMN")
            yield Way(
                "it counts failures and no unit survived", f"{column.option('count')} --complete"
            )
        elif self._role == "censored" and are_large:
            yield Way(
                "it counts the units still working, and another column the failures",
                f"{column.option('at-risk')} --failures COLUMN",
            )
        if "0" in found and not (self._role == "event" and (are_large or is_plural)):
            if self._role != "censored":
                yield Way(
                    "0 means censored and every other value is a failure", "--censored-value 0"
                )
            if self._role == "censored" or self._names_censoring:
                yield Way("0 means failed and every other value is censored", "--failure-value 0")

    def check_options(self, label: str) -> None:
        """Once every row has been seen."""
        for flag, words in (
            ("failure", self._failed),
            ("censored", self._censored - {BLANK}),
            ("left", self._left),
        ):
            if unseen := words - self.seen:
                word = min(unseen)
                raise ValueError(f"--{flag}-value {word!r} does not occur in {label}")


def known_codes(
    words: set[str], name: str, names_censoring: bool, ranged: set[str] | None
) -> dict[str, float]:
    """The meanings of numeric flags that follow a convention.

    If there are bounds, `ranged` holds the flags of the rows whose two bounds differ.
    """
    as_in_r = "3" in words and words <= set("0123") and ("0" in words or "2" not in words)
    if ranged is not None and as_in_r and ranged <= {"2", "3"}:
        return {"0": CENSORED, "1": FAILED, "2": LEFT, "3": INTERVAL}
    if ranged is not None and "4" in ranged and words <= set("1234"):  # as in Meeker and Escobar
        return {"1": FAILED, "2": CENSORED, "3": LEFT, "4": INTERVAL}
    if names_censoring and words - {"2"} == {"-1", "0", "1"} and ("2" not in words or ranged):
        return {"-1": LEFT, "0": FAILED, "1": CENSORED, "2": INTERVAL}
    if name.casefold() == "cnsr" and not words <= {
        "0",
        "1",
    }:  # CDISC numbers the reasons for censoring
        return {str(code): float(code == 0) for code in range(100)}
    return {}


def is_one_of(column: Column, values: Iterable[str]) -> np.ndarray:
    cells, codes = column.coded()
    wanted = set(map(standard_word, values))
    return np.take(np.array([standard_word(cell) in wanted for cell in cells], bool), codes)


def is_sure_censored(column: Column) -> np.ndarray:
    return is_one_of(column, _CENSORED - {"right"})


def is_yes(column: Column) -> Floats:
    """1 or 0, and NaN where missing."""
    yes, no = is_one_of(column, _YES | {"left"}), is_one_of(column, _NO | {"f"})
    missing = is_one_of(column, MISSING)
    if (row := first_where(~(yes | no | missing))) is not None:
        column.refuse(row, "is neither yes nor no")
    return np.where(missing, np.nan, yes)
