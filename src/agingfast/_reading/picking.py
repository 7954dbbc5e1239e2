"""Keeps the rows that `--where COLUMN=VALUE` picks."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .flags import standard_word
from .frame import Frame
from .values import tidy

_SHOWN_VALUES = 10


def picked_rows(frames: Iterator[Frame], conditions: Sequence[str]) -> Iterator[Frame]:
    """Several values for one column are alternatives, and several columns must all fit.

    Each value has to occur, so that a slip in typing it drops no rows unseen.
    """
    if not conditions:
        yield from frames
        return
    seen: dict[int, Counter[str]] = {}
    is_empty = True
    for frame in frames:
        wanted = wanted_values(frame, conditions)
        kept = np.ones(len(frame.lines), bool)
        for index, values in wanted.items():
            cells, codes = frame.column(index).coded()
            keys = list(map(_key, cells))
            kept &= np.isin(keys, values)[codes]
            known = seen.setdefault(index, Counter())
            known.update(key for key in keys if key in values or len(known) < _SHOWN_VALUES)
        if kept.any():
            is_empty = False
            yield frame.rows(np.flatnonzero(kept))
    for index, values in wanted.items():
        if absent := [value for value in values if value not in seen[index]]:
            listed = ", ".join(repr(key[:40]) for key in list(seen[index])[:_SHOWN_VALUES])
            raise ValueError(
                f"no row has {absent[0]!r} in {frame.column(index).label}, as --where asks; its "
                f"values include {listed}"
            )
    if is_empty:
        raise ValueError("no row of the input fits every --where at once")


def wanted_values(frame: Frame, conditions: Sequence[str]) -> dict[int, list[str]]:
    """Parse the conditions into the values that are wanted, by the index of their column."""
    wanted: dict[int, list[str]] = {}
    for condition in conditions:
        if "=" not in condition:
            raise ValueError(
                f"--where needs a column, an equals sign and a value; got {condition!r}"
            )
        # A column's name may hold the sign too.
        named = [x for x in frame.names if condition.casefold().startswith(f"{x.casefold()}=")]
        name = max(named, key=len, default=condition.partition("=")[0])
        index = frame.find("where", name.strip())
        wanted.setdefault(index, []).append(_key(condition[len(name) + 1 :]))
    return wanted


def _key(cell: str) -> str:
    """Labels keep their case, but 1.0 is 1, and TRUE is true."""
    word = standard_word(cell)
    return word if word.isdecimal() or word in ("true", "false") else " ".join(tidy(cell).split())
