"""The one way in which the reader asks: the problem, the columns, and every way to go on."""

import shlex
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._util.wording import in_columns
from ..exceptions import DataError

# The words in an option that the user has to fill in.
PLACEHOLDERS = ("COLUMN=VALUE", "COLUMN", "FLAG", "YYYY-MM-DD")
MOST_WAYS = 11
_SCREEN_LINES, _SCREEN_WIDTH = 22, 100


class Way(NamedTuple):
    """One answer to a question: if the condition is true, the options or the advice settle it.

    A way without a condition comes last, and is for when no other fits.
    """

    condition: str
    options: str = ""
    advice: str = ""

    def __str__(self) -> str:
        remedy = self.advice or f"pass {self.options}"
        return f"if {self.condition}, {remedy}" if self.condition else remedy


class Question(DataError):
    """The file can be read in several ways, and only the user knows which is right.

    Attributes
    ----------
    about
        The indexes of the columns that it concerns. These are always named.
    columns
        The name, the kind and the values of each column, by index. They are filled in last.
    """

    def __init__(self, problem: str, ways: Iterable[Way], about: Iterable[int] = ()) -> None:
        super().__init__(problem)
        self.problem, self.ways, self.about = problem, list(dict.fromkeys(ways)), set(about)
        self.columns: Mapping[int, tuple[str, str, str]] = {}

    def __str__(self) -> str:
        ways = [
            f"{number:>3}. {'otherwise ' * (number > 1 and not way.condition)}{way}"
            for number, way in enumerate(self.ways, 1)
        ]
        return "\n".join([self.problem, *self._table(_SCREEN_LINES - len(ways) - 4), *ways])

    def _table(self, room: int) -> list[str]:
        if not self.columns:
            return []
        order = sorted(self.columns, key=lambda index: index not in self.about)
        shown, rest = sorted(order[: max(room, 4)]), order[max(room, 4) :]
        rows = [("column", "kind", "values"), *(self.columns[index] for index in shown)]
        lines = [f"     {line}" for line in in_columns(rows, left=3)]
        named = [self.columns[index][0] for index in rest if index in self.about]
        others = len(rest) - len(named)
        if rest:
            more = ", ".join(named + [f"{others:,} other{'s' * (others > 1)}"] * bool(others))
            indents = {"initial_indent": " " * 5, "subsequent_indent": " " * 7}
            lines += textwrap.wrap(f"and {more}", _SCREEN_WIDTH, **indents)  # type: ignore[arg-type]
        return lines


def harmless(text: str) -> str:
    """Spell out every character that could steer a terminal."""
    if text.isprintable():
        return text
    is_safe = (x.isprintable() or unicodedata.category(x) == "Zs" for x in text)
    return "".join(x if safe else repr(x)[1:-1] for x, safe in zip(text, is_safe, strict=True))


def option(flag: str, value: str) -> str:
    """Write an option and its value as they would be typed in a shell."""
    looks_like_a_flag = value.startswith("-") and not value[1:].replace(".", "", 1).isdecimal()
    return f"--{flag}{'=' if looks_like_a_flag else ' '}{shlex.quote(harmless(value))}"
