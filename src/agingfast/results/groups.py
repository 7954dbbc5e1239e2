"""The results of `by_group`: one row for each group."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._util.pvalues import format_pvalue
from .._util.wording import figures, in_columns, printable, shown_apart
from ._base import Result, columns_of, html_table

_SHOWN_GROUPS = 50


class GroupRow(NamedTuple):
    """One group's test. If it could not be tested, its numbers are None and `note` says why."""

    group: Any
    n: int
    n_events: int
    zscore: float | None = None
    pvalue: float | None = None
    adjusted_pvalue: float | None = None
    form: str | None = None
    note: str = ""


class ShapeRow(NamedTuple):
    """One group's Weibull shape. If it has none, its numbers are None and `note` says why."""

    group: Any
    n: int
    n_events: int
    shape: float | None = None
    lower: float | None = None
    upper: float | None = None
    pvalue: float | None = None
    adjusted_pvalue: float | None = None
    note: str = ""


@dataclass(frozen=True)
class GroupResult(Result):
    """One test in each group. Iterating gives the rows, in the order of their labels.

    Attributes
    ----------
    rows : tuple of GroupRow
        `adjusted_pvalue` allows for the number of groups tested, by Holm's method.
    test, alternative : str
    """

    rows: tuple[GroupRow, ...]
    test: str
    alternative: str

    def __iter__(self) -> Iterator[GroupRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, ready for JSON or a data frame."""
        return [row._asdict() for row in self.rows]

    def _heading(self) -> str:
        return f"{printable(self.test)} in each group ({self.alternative})"

    def _columns(self) -> dict[str, list[Any]]:
        return columns_of(self.rows, GroupRow)

    def _html_table(self, most_rows: int = _SHOWN_GROUPS) -> str:
        return _as_html(self, columns_of(self._as_shown(), GroupRow), most_rows)

    def _as_shown(self) -> list[GroupRow]:
        """Return the rows in the order shown.

        If there are too many, the smallest p-values come first.
        """
        rows = list(self.rows)
        if len(rows) > _SHOWN_GROUPS:
            rows = sorted(rows, key=lambda row: 2 if row.pvalue is None else row.pvalue)
        return rows

    def __str__(self) -> str:
        rows = self._as_shown()
        lines = [
            f"{self.test} in each group ({self.alternative}; * is significant at 5%)",
            *_table(_title_of(self), rows[:_SHOWN_GROUPS], None, 0.05),
        ]
        if len(rows) > _SHOWN_GROUPS:
            untested = sum(row.pvalue is None for row in rows)
            lines.append(
                f"These are the {_SHOWN_GROUPS} smallest p-values among {len(rows):,} groups, "
                f"of which {untested:,} could not be tested. The records list them all."
            )
        return "\n".join(lines)


@dataclass(frozen=True)
class GroupShapes(Result):
    """The Weibull shape of each group. Iterating gives the rows, in the order of their labels.

    It prints the surest wear-out first, which is the group with the highest lower limit.

    Attributes
    ----------
    rows : tuple of ShapeRow
        `pvalue` is two-sided, against a shape of 1. `adjusted_pvalue` allows for the number of
        groups fitted, by Holm's method. Each interval holds for its own group, not for all at once.
    confidence_level : float
    """

    rows: tuple[ShapeRow, ...]
    confidence_level: float = 0.95

    def __iter__(self) -> Iterator[ShapeRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as dictionaries, ready for JSON or a data frame."""
        return [row._asdict() for row in self.rows]

    def _ranking(self) -> list[int]:
        """The rows' places, from the highest lower limit down. Groups with no fit come last."""
        limits = [(row.lower or 0, row.upper or -math.inf) for row in self.rows]
        return sorted(range(len(limits)), key=limits.__getitem__, reverse=True)

    def _heading(self) -> str:
        return (
            f"Weibull shape of each group, with its {100 * self.confidence_level:.6g}% interval, "
            "the surest wear-out first"
        )

    def _columns(self) -> dict[str, list[Any]]:
        return columns_of(self.rows, ShapeRow)

    def _html_table(self, most_rows: int = _SHOWN_GROUPS) -> str:
        ranked = [self.rows[at] for at in self._ranking()]
        return _as_html(self, columns_of(ranked, ShapeRow), most_rows)

    def _beside(self, tests: GroupResult | None) -> str:
        """Return the table as text.

        With `tests` of the same groups, their p-values are the ones shown.
        """
        alpha, order = 1 - self.confidence_level, self._ranking()
        shapes = [self.rows[at] for at in order[:_SHOWN_GROUPS]]
        tested = None if tests is None else [tests.rows[at] for at in order[:_SHOWN_GROUPS]]
        source = (
            "a shape of 1" if tests is None else f"{tests.test} in each group ({tests.alternative})"
        )
        lines = [
            self._heading(),
            *_table(_title_of(self), tested, shapes, alpha),
            f"The p-values are for {source}. A star is significant at {100 * alpha:.6g}%, after "
            "allowing for the number of groups.",
        ]
        if len(order) > _SHOWN_GROUPS:
            unfitted = sum(row.shape is None for row in self.rows)
            lines.append(
                f"These are the first {_SHOWN_GROUPS} of {len(order):,} groups, of which "
                f"{unfitted:,} have no fit. The records list them all."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        return self._beside(None)


def _title_of(result: Result) -> str:
    return result._name_of("groups") or result._name_of("strata") or "group"


def _as_html(result: Result, columns: dict[str, list[Any]], most_rows: int) -> str:
    """Labels are shown as text, since a model 10000 is no amount."""
    title, labels = _title_of(result), [printable(label) for label in columns.pop("group")]
    columns = columns if any(columns["note"]) else {x: columns[x] for x in columns if x != "note"}
    return html_table({title + " " * (title in columns): labels} | columns, most_rows)


def _table(
    title: str, tests: Sequence[GroupRow] | None, shapes: Sequence[ShapeRow] | None, alpha: float
) -> list[str]:
    """The lines for some groups, from their tests, their shapes or both."""
    rows: Sequence[GroupRow | ShapeRow] = tests or shapes or ()
    header = [title, "units", "failures", *["shape", "from", "to"] * bool(shapes)]
    cells = [[*header, *["z"] * bool(tests), "p-value", "adjusted", ""]]
    notes = [""]
    labels = shown_apart(row.group for row in rows)
    for at, row in enumerate(rows):
        line = [labels[at], f"{row.n:,}", f"{row.n_events:,}"]
        if shapes:
            fit = [x for x in shapes[at][3:6] if x is not None]
            line += figures(*fit) if fit else ["", "", ""]
        if tests:
            line.append("" if tests[at].zscore is None else f"{tests[at].zscore:.2f}")
        line += ["" if x is None else format_pvalue(x) for x in (row.pvalue, row.adjusted_pvalue)]
        is_significant = row.adjusted_pvalue is not None and row.adjusted_pvalue <= alpha
        cells.append([*line, "*" * is_significant])
        lacks_a_fit = shapes and shapes[at].shape is None and row.pvalue is not None
        notes.append(shapes[at].note if shapes and (lacks_a_fit or not row.note) else row.note)
    lines = in_columns(cells, left=1)
    return [f"{line}  {note}".rstrip() for line, note in zip(lines, notes, strict=True)]
