"""What every result can do: keep its cautions, and turn into plain data, a frame or HTML."""

from __future__ import annotations

import dataclasses
import html
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._util.pvalues import format_pvalue
from .._util.wording import printable, shown_apart
from ..exceptions import Caution

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # so that the annotations can be read without pandas
    DataFrame = object

_SHOWN_ROWS = 50
_TEXT = ' class="text"'
# A reader of a table need not know the names of the fields.
_HEADS = {"n": "units", "n_events": "failures", "zscore": "z", "pvalue": "p-value"}
_HEADS |= {"adjusted_pvalue": "adjusted", "aging_class": "class"}


class Result:
    """The base of all results.

    Attributes
    ----------
    cautions : tuple of Caution
        The warnings that the call gave, as strings that also have a `category`.
    """

    cautions: tuple[Caution, ...] = ()
    # The fields that are pairs of a name and a value.
    _mappings: ClassVar[tuple[str, ...]] = ()
    # The names of the columns that the call took from a table, by argument.
    _names: Mapping[str, tuple[str, ...]] = MappingProxyType({})

    def _values(self) -> dict[str, Any]:
        assert dataclasses.is_dataclass(self)
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for `json.dumps`. NaN and infinity become None."""
        fields: dict[str, Any] = self._values() | {"cautions": self.cautions}
        return {
            name: plain(dict(value) if name in self._mappings else value)
            for name, value in fields.items()
        }

    def to_frame(self) -> DataFrame:
        """The rows as a pandas data frame. A result without rows gives one row of its fields."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas; to_dict gives the same without it") from None
        scalars = {x: [y] for x, y in self._values().items() if np.isscalar(y) or y is None}
        return pandas.DataFrame(dict(self._columns() or scalars))

    def _name_columns(self, names: Mapping[str, tuple[str, ...]]) -> None:
        vars(self)["_names"] = dict(names)

    def _name_of(self, argument: str) -> str:
        """Return the name of the column or columns that the argument was taken from, or ""."""
        return " / ".join(shown_apart(self._names.get(argument, ())))

    @property
    def _unit(self) -> str:
        """What follows an age in print, with its space: the unit of timedeltas, or the column."""
        unit, name = getattr(self, "time_unit", None), self._name_of("time")
        return f" {unit}" if unit else f" ({name})" if name else ""

    def _heading(self) -> str:
        """Return the printed text, without any table."""
        return str(self)

    def _columns(self) -> Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]:
        """Return the columns of the table below the heading, if there is one."""
        return {}

    def _html_table(self, most_rows: int = _SHOWN_ROWS) -> str:
        return html_table(self._columns(), most_rows)

    def _repr_html_(self) -> str:
        lines = [x for x in self._heading().splitlines() if not x.startswith("Caution: ")]
        parts = [f"<p>{html.escape(line)}</p>" for line in lines]
        parts += [f"<p><b>Caution:</b> {html.escape(each)}.</p>" for each in self.cautions]
        return f"<div>{''.join(parts)}{self._html_table()}</div>"


def columns_of(rows: Sequence[Any], kind: Any) -> dict[str, list[Any]]:
    """Turn rows, which are named tuples of this kind, into columns."""
    return {name: [row[at] for row in rows] for at, name in enumerate(kind._fields)}


def html_table(columns: Mapping[str, Sequence[Any] | np.ndarray[Any, Any]], most_rows: int) -> str:
    """Users' labels stay text."""
    if not columns:
        return ""
    length = len(next(iter(columns.values())))
    cells = [[_cell(name, x) for x in column[:most_rows]] for name, column in columns.items()]
    heads = [html.escape(_HEADS.get(name, printable(name))) for name in columns]
    kinds = [_TEXT if length and isinstance(column[0], str) else "" for column in columns.values()]
    head = "".join(f"<th{kind}>{text}</th>" for kind, text in zip(kinds, heads, strict=True))
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    more = f"<p>The first {most_rows:,} of {length:,} rows.</p>" * (length > most_rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _cell(column: str, value: Any) -> str:
    if column in ("pvalue", "adjusted_pvalue") and isinstance(value, float):
        return f"<td>{html.escape(format_pvalue(value))}</td>"
    if isinstance(value, float | np.floating):
        return (
            f"<td>{value:,.0f}</td>" if 1e4 <= abs(float(value)) < 1e9 else f"<td>{value:.4g}</td>"
        )
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"<td>{value:,}</td>"
    text = "" if value is None else html.escape(printable(value))
    return f"<td{_TEXT}>{text}</td>"


def plain(value: Any) -> Any:
    """Convert a value to the types of JSON. A label of any other type becomes its text."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.astype(str).tolist() if value.dtype.kind in "mM" else value.tolist())
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {_as_a_key(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def _as_a_key(label: Any) -> Any:
    key = plain(label)
    return str(label) if key is None or isinstance(key, list | dict) else key
