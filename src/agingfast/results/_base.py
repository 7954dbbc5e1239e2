"""What every result can do: keep its cautions, and turn into plain data or HTML."""

from __future__ import annotations

import dataclasses
import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from .._wording import printable
from ..exceptions import Caution

_SHOWN_ROWS = 50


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

    def _heading(self) -> str:
        return str(self)

    def _columns(self) -> Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]:
        """Those of the table below the heading, if there is one."""
        return {}

    def _repr_html_(self) -> str:
        parts = [f'<pre style="white-space: pre-wrap">{html.escape(self._heading())}</pre>']
        if columns := self._columns():
            length = len(next(iter(columns.values())))
            rows = zip(*(column[:_SHOWN_ROWS] for column in columns.values()), strict=True)
            body = "".join(_row("td", row) for row in rows)
            parts.append(
                f"<table><thead>{_row('th', columns)}</thead><tbody>{body}</tbody></table>"
            )
            parts += [f"<p>The first {_SHOWN_ROWS} of {length:,} rows.</p>"] * (
                length > _SHOWN_ROWS
            )
        parts += [f"<p><b>Caution:</b> {html.escape(each)}</p>" for each in self.cautions]
        return f"<div>{''.join(parts)}</div>"


def _row(tag: str, cells: Iterable[Any]) -> str:
    texts = (
        "" if x is None else f"{x:.4g}" if isinstance(x, float) else printable(x) for x in cells
    )
    return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"


def plain(value: Any) -> Any:
    """In the types of JSON. A label of any other type becomes its text."""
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
