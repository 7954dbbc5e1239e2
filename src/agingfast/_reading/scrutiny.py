"""Looks in the columns that hold no lifetimes for signs of repeated events on one unit."""

import math
import re
from typing import NoReturn

import numpy as np

from .._errors import warn
from .._types import Floats
from ..exceptions import ReadingWarning
from .covariates import groups_in
from .evidence import FLAG_ROLES
from .frame import Column, Frame
from .parsed import ParsedRows
from .profile import ColumnProfile
from .roles import Roles
from .values import MISSING

_REMEMBERED_IDS = 2000
_GROUP_WORDS = {
    "group",
    "batch",
    "lot",
    "site",
    "model",
    "plant",
    "type",
    "subset",
    "center",
    "centre",
    "class",
}


class RepeatCheck:
    """Refuses rows that are repeated events on one unit."""

    def __init__(self, roles: Roles) -> None:
        self._roles, self._waived = roles, roles.choices.id == "none"
        self._remembered: dict[int, set[str]] = {}
        self._spans = roles.has("entry", "start_date", "lower")

    def before_flags(self, frame: Frame) -> None:
        """For columns of ids, where no ages of entry can excuse a repeat."""
        for profile in [] if self._spans else self._id_columns():
            self._check(frame, profile, None)

    def after_flags(self, frame: Frame, rows: ParsedRows) -> None:
        for profile in self._id_columns() if self._spans else []:
            self._check(frame, profile, rows)

    def _id_columns(self) -> list[ColumnProfile]:
        roles = self._roles
        if self._waived or "id" in roles.columns:
            return [] if self._waived else [roles.profiles[roles.columns["id"]]]
        # "machine" with a few values labels groups; with many, it names the units.
        return [
            each
            for each in roles.free("id", "noun")
            if len(set(each.head))
            > (
                1
                if each.role == "id" and not each.words & _GROUP_WORDS
                else 1.5 * math.sqrt(len(each.head))
            )
        ]

    def _check(self, frame: Frame, profile: ColumnProfile, rows: ParsedRows | None) -> None:
        column = frame.column(profile.index)
        cells, codes = column.coded()
        named = np.array([cell.strip().casefold() not in MISSING for cell in cells], bool)[codes]
        units = codes
        if groups := groups_in(frame, self._roles):  # each group may number its own units
            units = np.unique(codes + len(cells) * groups[1], return_inverse=True)[1]
        elif rows is None:
            earlier = self._remembered.setdefault(profile.index, set())
            if seen_before := earlier.intersection(cells) - MISSING:
                _refuse(column, int(np.argmax(codes == cells.index(min(seen_before)))))
            earlier.update(cells[: _REMEMBERED_IDS if not earlier else 100])
        repeated = np.flatnonzero(named & (np.bincount(units)[units] > 1))
        if len(repeated) == 0:
            return
        if rows is None or rows.entry is None or len(rows.place) != len(units):
            _refuse(column, int(repeated[0]))
        order = repeated[np.lexsort((rows.entry[repeated], units[repeated]))]
        same = units[order[1:]] == units[order[:-1]]
        overlaps = same & (rows.entry[order[1:]] < rows.time[order[:-1]] * (1 - 1e-9))
        if overlaps.any():
            _refuse(column, int(order[1:][overlaps][0]))
        if np.any(same & (rows.event[order[:-1]] == 1)):
            warn(
                f"units in {column.label} go on after a failure, so the answer is about how often "
                "repaired units fail, and each row counts as a unit",
                ReadingWarning,
            )


def refuse_histories(roles: Roles) -> None:
    """For units whose rows run through failures to one closing row, whatever the flags mean."""
    time = roles.profile("time")
    if time is None or roles.choices.id == "none" or roles.has("entry", "failures"):
        return
    if (counts := roles.profile("count")) and np.any(counts.numbers > 1):
        return
    others = [x for x in roles.profiles.values() if x is not time and not x.is_dates]
    marks = [
        x
        for x in others
        if 2 <= len(x.levels) <= 4 and (x.role in FLAG_ROLES or x.is_flags or not x.is_numeric)
    ]
    rows = len(time.cells) if time.is_seen_whole else len(time.cells) // 2
    groups = [roles.profiles[index] for index in roles.repeated["group"]]
    for units in [*roles.free(None, "noun", "id"), *groups, None]:
        labels = np.zeros(rows) if units is None else np.array(units.labels[:rows])
        codes = np.unique(labels, return_inverse=True)[1]
        count, is_named = codes.max() + 1, units is not None and units.role in ("noun", "id")
        if count > 0.75 * rows:
            continue
        for mark in marks if time.is_seen_whole or count > 5 else ():
            is_repair = any(re.search("repair|replace|recurr", word) for word in mark.levels)
            if mark is units or not (count >= 5 or is_named or is_repair):
                continue
            kept = slice(None) if time.is_seen_whole else codes != codes[-1]
            if _closes_each_history(
                np.array(mark.labels[:rows])[kept], codes[kept], time.values[:rows][kept]
            ):
                _refuse((units or mark).column, None, units is None)


def _closes_each_history(marks: np.ndarray, units: np.ndarray, time: Floats) -> bool:
    """Whether one mark is on exactly one row of each unit, at its greatest age."""
    greatest = np.zeros(units.max(initial=0) + 1)
    np.fmax.at(greatest, units, time)
    for mark in set(marks.tolist()):
        closing = marks == mark
        once = np.array_equal(np.sort(units[closing]), np.unique(units))
        if (
            once
            and np.count_nonzero(~closing) >= 3
            and np.all(time[closing] == greatest[units[closing]])
        ):
            return True
    return False


def _refuse(column: Column, row: int | None, one_unit: bool = False) -> NoReturn:
    cause = (
        "has several rows, which look like repeated events on one unit; the tests need one "
        "lifetime for each unit, so keep only its first event; if each row really is a different "
        "unit, pass --id none"
    )
    if one_unit:
        raise ValueError(f"by {column.label}, the input is one unit's history: it {cause}")
    if row is None:
        raise ValueError(f"each value in {column.label} {cause}")
    column.refuse(row, cause)
