"""The result of `by_group`: one row for each group."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._pvalues import format_pvalue
from .._wording import shown
from ._base import Result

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

    def __str__(self) -> str:
        rows = list(self.rows)
        if len(rows) > _SHOWN_GROUPS:
            rows = sorted(rows, key=lambda row: 2 if row.pvalue is None else row.pvalue)
            rows = rows[:_SHOWN_GROUPS]
        labels = [shown(row.group) for row in rows]
        width = max(map(len, ["group", *labels]))
        lines = [
            f"{self.test} in each group ({self.alternative}; * is significant at 5%)",
            f"{'group':<{width}}{'units':>11}{'failures':>10}{'z':>8}{'p-value':>10}{'adjusted':>10}",
        ]
        for label, row in zip(labels, rows, strict=True):
            line = f"{label:<{width}}{row.n:11,}{row.n_events:10,}"
            if row.pvalue is not None and row.adjusted_pvalue is not None:
                line += f"{row.zscore:8.2f}{format_pvalue(row.pvalue):>10}"
                line += f"{format_pvalue(row.adjusted_pvalue):>10}"
                line += " *" if row.adjusted_pvalue <= 0.05 else ""
            lines.append(f"{line}  {row.note}".rstrip())
        if len(rows) < len(self.rows):
            untested = sum(row.pvalue is None for row in self.rows)
            lines.append(
                f"These are the {len(rows)} smallest p-values among {len(self.rows):,} groups, "
                f"of which {untested:,} could not be tested. The records list them all."
            )
        return "\n".join(lines)
