"""Looks in the columns that hold no lifetimes for signs that the rows would mislead."""

import math
from typing import Any, NoReturn

import numpy as np

from .._errors import warn
from .choices import Choices
from .frame import Column, Frame
from .profile import ColumnProfile
from .roles import Roles
from .rows import ParsedRows
from .values import MISSING

_REMEMBERED_IDS = 2000
_MOST_LABELS, _ROWS_PER_LABEL = 200, 3
# Rates must differ at the level of this normal deviate, and by more than this share.
_SURE_DEVIATE, _NOTABLE_SPREAD = 2.6, 0.1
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
        if group := self._roles.column(frame, "group"):  # each group may number its own units
            units = np.unique(codes + len(cells) * group.coded()[1], return_inverse=True)[1]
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


def caution_about_groups(frame: Frame, roles: Roles, rows: ParsedRows) -> None:
    """Pooled groups with different rates look like a falling rate, or hide a rising one."""
    counts = np.ones(len(rows.time)) if rows.counts is None else rows.counts
    exits = (
        rows.time
        if rows.upper is None
        else np.where(rows.event == 1, (rows.time + rows.upper) / 2, rows.time)
    )
    failures, exposure = (
        counts * rows.event,
        counts * (exits - (0 if rows.entry is None else rows.entry)),
    )
    found = []
    for profile in roles.free(None, "covariate", "noun", "id", "time", "date"):
        if len(set(profile.head)) <= _MOST_LABELS:
            column = frame.column(profile.index)
            cells, codes = column.coded()
            if 2 <= len(cells) <= min(_MOST_LABELS, len(codes) / _ROWS_PER_LABEL):
                seen, spent = (
                    np.bincount(codes[rows.place], each) for each in (failures, exposure)
                )
                # A column that only repeats the flags differs in its rates by definition.
                if (
                    not np.all((seen == 0) | (seen == np.bincount(codes[rows.place], counts)))
                    or seen.all()
                ):
                    found.append((_evidence_of_different_rates(seen, spent), column))
    evidence, column = max(found, key=lambda each: each[0], default=(0, frame.column(0)))
    if evidence > _SURE_DEVIATE:
        warn(
            f"the failure rate differs between the values of {column.label}, and pooling them can "
            "hide aging or mimic its opposite; to give each its own scale, pass "
            f"{column.option('group')}"
        )


def _evidence_of_different_rates(seen: Any, spent: Any) -> float:
    """The likelihood ratio for equal rates, as a normal deviate by Wilson and Hilferty's rule."""
    freedom, kept = np.count_nonzero(spent > 0) - 1, (seen > 0) & (spent > 0)
    if freedom < 1 or not kept.any() or not np.isfinite(spent.sum()):
        return 0.0
    ratio = 2 * seen[kept] @ np.log(seen[kept] / seen.sum() * (spent.sum() / spent[kept]))
    if ratio < _NOTABLE_SPREAD**2 * seen.sum():
        return 0.0
    return float(
        ((ratio / freedom) ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))
    )
