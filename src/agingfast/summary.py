"""The summary of a sample that is too large for memory, or for one machine."""

from __future__ import annotations

import os as _os
import typing as _typing

from ._data.summaries import file_format as _file
from ._data.summaries import life_table as _life_table
from ._data.summaries import tabulating as _tabulating

__all__ = ["Summary"]


class Summary:
    """All that the tests and estimates need to know of a sample, in a few megabytes a group.

    `agingfast.summarize` makes one. Summaries add with ``+`` or `sum`, in any order, and every
    analysis takes one in place of ``time``. It never changes.
    """

    def __init__(self, digest: _life_table.LifeTable | None = None) -> None:
        """With no argument, the summary of no units."""
        if not isinstance(digest, _life_table.LifeTable | None):
            raise TypeError("a Summary is made by agingfast.summarize, or by Summary.load")
        self._table = digest or _life_table.LifeTable()
        if self.n > 2**53:
            raise ValueError("a summary holds at most 2**53 units")
        for label in self._table.labels:
            if not isinstance(label, str | int | float | None):
                raise TypeError(
                    f"the labels of a summary must be strings or numbers; got {label!r}"
                )

    @property
    def n(self) -> int:
        """The units."""
        return sum(self._table.units_and_failures()[0])

    @property
    def n_events(self) -> int:
        """The failures among them."""
        return sum(self._table.units_and_failures()[1])

    @property
    def labels(self) -> tuple[_typing.Any, ...]:
        """The labels of the strata, in order. It is empty without strata."""
        return () if self._table.labels == (None,) else tuple(self._table.labels)

    @property
    def time_unit(self) -> str | None:
        """The unit of the ages if timedeltas were passed."""
        return self._table.recording.time_unit if self._table.recording else None

    @property
    def resolution(self) -> float | None:
        """The step that the times were rounded to."""
        return self._table.recording.resolution if self._table.recording else None

    def stratum(self, label: _typing.Any) -> Summary:
        """The summary of one stratum."""
        if label not in self.labels:
            raise ValueError(f"label {label!r} is not among the strata: {self.labels!r:.200}")
        return Summary(self._table.stratum(self.labels.index(label)))

    def pooled(self) -> Summary:
        """The summary of all the strata as one group."""
        return _merged(self, pooled=True) if self.labels else self

    def save(self, path: str | _os.PathLike[str]) -> None:
        """Write it to a file that every later release can open. A failed write changes nothing."""
        _file.write_atomically(path, _file.to_bytes(self._table))

    @classmethod
    def load(cls, path: str | _os.PathLike[str]) -> Summary:
        """Read what `save` wrote. The file holds only numbers and labels, and runs no code."""
        return cls(_file.read_file(path))

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
        return _merged(self, other)

    def __radd__(self, other: int) -> Summary:
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __getstate__(self) -> bytes:
        return _file.to_bytes(self._table)

    def __setstate__(self, state: bytes) -> None:
        self._table = _file.from_bytes(state, "the pickled summary")

    def __repr__(self) -> str:
        strata = f" in {len(self.labels):,} strata" if self.labels else ""
        return f"<Summary of {self.n:,} units and {self.n_events:,} failures{strata}>"


def _merged(*parts: Summary, pooled: bool = False) -> Summary:
    tables = (part._table for part in parts)
    return Summary(_tabulating.merge(*tables, detail=_tabulating.FOR_A_SUMMARY, pooled=pooled))
