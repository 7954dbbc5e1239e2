"""The summary of a sample that is too large for memory, or for one machine."""

from __future__ import annotations

import os as _os
import typing as _typing

from ._checking import labels as _labels
from ._summaries import file_format as _file
from ._summaries import life_table as _digest

__all__ = ["Summary"]


class Summary:
    """All that the tests and estimates need to know of a sample, in a few megabytes a group.

    `agingfast.summarize` makes one. Summaries add with ``+`` or `sum`, in any order, and every
    function that does not need the rows takes one in place of ``time``. It never changes.
    """

    def __init__(self, digest: _digest.Digest | None = None) -> None:
        """With no argument, the summary of no units."""
        if not isinstance(digest, _digest.Digest | None):
            raise TypeError("a Summary is made by agingfast.summarize, or by Summary.load")
        self._digest = digest or _digest.Digest({}, None)
        for label in self._digest.groups:
            if not isinstance(label, str | int | float | None):
                raise TypeError(
                    f"the labels of a summary must be strings or numbers; got {label!r}"
                )

    @property
    def n(self) -> int:
        """The units."""
        return sum(group.n for group in self._digest.groups.values())

    @property
    def n_events(self) -> int:
        """The failures among them."""
        return sum(group.n_events for group in self._digest.groups.values())

    @property
    def labels(self) -> tuple[_typing.Any, ...]:
        """Those of the strata, in order; empty without strata."""
        return tuple(_labels.in_order([each for each in self._digest.groups if each is not None]))

    @property
    def time_unit(self) -> str | None:
        """The unit of the ages if timedeltas were passed."""
        return self._digest.reading.time_unit if self._digest.reading else None

    @property
    def resolution(self) -> float | None:
        """The step that the times were rounded to."""
        return self._digest.reading.resolution if self._digest.reading else None

    def stratum(self, label: _typing.Any) -> Summary:
        """The summary of one stratum."""
        if label is None or label not in self._digest.groups:
            raise ValueError(f"label {label!r} is not among the strata: {self.labels!r:.200}")
        return Summary(self._digest.only(self._digest.groups[label]))

    def pooled(self) -> Summary:
        """The summary of all the strata as one group."""
        return Summary(self._digest.only(*self._digest.groups.values())) if self.labels else self

    def save(self, path: str | _os.PathLike[str]) -> None:
        """Write it to a file that every later release can open. A failed write changes nothing."""
        _file.write_atomically(path, _file.to_bytes(self._digest))

    @classmethod
    def load(cls, path: str | _os.PathLike[str]) -> Summary:
        """Read what `save` wrote. The file holds only numbers and labels, and runs no code."""
        return cls(_file.read_file(path))

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
        return Summary(self._digest.plus(other._digest))

    def __radd__(self, other: int) -> Summary:
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __getstate__(self) -> bytes:
        return _file.to_bytes(self._digest)

    def __setstate__(self, state: bytes) -> None:
        self._digest = _file.from_bytes(state, "the pickled summary")

    def __repr__(self) -> str:
        strata = f" in {len(self.labels):,} strata" if self.labels else ""
        return f"<Summary of {self.n:,} units and {self.n_events:,} failures{strata}>"
