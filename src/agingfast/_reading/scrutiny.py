"""Looks in the columns that hold no lifetimes for signs of repeated events on one unit."""

import math
from typing import NoReturn

import numpy as np

from .._errors import warn
from .choices import Choices
from .covariates import groups_in
from .frame import Column, Frame
from .profile import ColumnProfile
from .roles import Roles
from .rows import ParsedRows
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

    def __init__(self, roles: Roles, choices: Choices) -> None:
        self._roles, self._waived = roles, choices.id == "none"
        self._remembered: dict[int, set[str]] = {}

    def before_flags(self, frame: Frame) -> None:
        """For columns of ids, where no ages of entry can excuse a repeat."""
        if not self._roles.columns.keys() & {"entry", "start_date", "lower"}:
            for profile in self._id_columns():
                self._check(frame, profile, None)

    def after_flags(self, frame: Frame, rows: ParsedRows) -> None:
        if self._roles.columns.keys() & {"entry", "start_date", "lower"}:
            for profile in self._id_columns():
                self._check(frame, profile, rows)
        elif (
            not self._waived
            and "id" not in self._roles.columns
            and len(rows.place) == len(frame.lines)
        ):
            for profile in self._roles.free(None, "noun"):
                if not profile.is_dates and _has_one_history_each(
                    frame.column(profile.index), rows
                ):
                    _refuse(frame.column(profile.index), None)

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
                "repaired units fail, and each row counts as a unit"
            )


def _has_one_history_each(column: Column, rows: ParsedRows) -> bool:
    """Whether each of many labels has failures, and then one censored row at its greatest age."""
    cells, codes = column.coded()
    if not 5 <= len(cells) < len(codes):
        return False
    censored = rows.event == 0
    greatest = np.zeros(len(cells))
    np.fmax.at(greatest, codes, rows.time)
    once = np.bincount(codes[censored], minlength=len(cells)) == 1
    return bool(once.all() and np.all(rows.time[censored] == greatest[codes[censored]]))


def _refuse(column: Column, row: int | None) -> NoReturn:
    cause = (
        "has several rows, which look like repeated events on one unit; the tests need one "
        "lifetime for each unit, so keep only its first event; if each row really is a different "
        "unit, pass --id none"
    )
    if row is None:
        raise ValueError(f"each value in {column.label} {cause}")
    column.refuse(row, cause)
