"""Looks in the columns that hold no lifetimes for signs of repeated events on one unit."""

import math
import re
from typing import NoReturn

import numpy as np

from .._data.checking.column_names import GROUP_WORDS, names_wholly
from .._types import Floats
from .._util.errors import warn
from ..exceptions import ReadingWarning
from .covariates import groups_in, labels_in
from .evidence import FLAG_ROLES
from .frame import Column, Frame
from .parsed import ParsedRows
from .profile import FIRST_RUN, ColumnProfile
from .question import Question, Way, option
from .roles import Roles
from .values import MISSING

_REMEMBERED_IDS = 2000
_REPEATED = "has several rows, which look like repeated events on one unit"
_WAYS_FOR_REPEATS = (
    Way("each row really is a different unit", "--id none"),
    Way(
        "they are repeated events",
        advice="keep each unit's first event, or give every row its age at entry",
    ),
)
_MOST_KINDS_OF_ROW, _OFFERED_VALUES = 50, 4
_ROW_NUMBERS = {"rowname", "unnamed", "obs", "seqno", "no"}


class RepeatCheck:
    """Refuses rows that are repeated events on one unit.

    Which columns name the units is settled on the rows that were judged.
    """

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        self._remembered: dict[int, set[str]] = {}
        self._spans = roles.has("entry", "start_date", "lower")
        self._ids = self._id_columns()
        # For an id that starts again in each group, the column of those groups.
        self._within: dict[int, int] = {}
        if "id" in roles.columns:
            return
        distinct = [x for x in self._ids if not (_repeats(x) or x.words & _ROW_NUMBERS)]
        for ids in [each for each in self._ids if _repeats(each) and not self._spans]:
            groups = [x for x in self._that_part_the_repeats(ids) if x.words & GROUP_WORDS]
            if distinct and not names_wholly(ids.name, "id"):
                self._ids.remove(ids)
                reason = f"each has its own value in {distinct[0].column.label}"
            elif groups and not roles.repeated["group"]:
                self._within[ids.index] = groups[0].index
                reason = f"no value repeats within one value of {groups[0].column.label}"
            else:
                continue
            warn(
                f"{ids.column.label} repeats, but the rows were taken as different units, since "
                f"{reason}; if they are repeated events on one unit, keep only its first",
                ReadingWarning,
            )

    def before_flags(self, frame: Frame) -> None:
        """Check the ids for repeats, if there are no ages of entry that could explain one."""
        for profile in [] if self._spans else self._ids:
            self._check(frame, profile, None)

    def after_flags(self, frame: Frame, rows: ParsedRows) -> None:
        for profile in self._ids if self._spans else []:
            self._check(frame, profile, rows)

    def _id_columns(self) -> list[ColumnProfile]:
        roles = self._roles
        if roles.choices.id is not None:
            return list(filter(None, [roles.profile("id")]))
        # "machine" with a few values labels groups; with many, it names the units.
        return [
            each
            for each in roles.free("id", "noun")
            if len(set(each.head))
            > (
                1
                if each.role == "id" and not each.words & GROUP_WORDS
                else 1.5 * math.sqrt(len(each.head))
            )
        ]

    def _that_part_the_repeats(self, ids: ColumnProfile) -> list[ColumnProfile]:
        """Columns of a few values, within each of which no id repeats."""
        units = ids.column.coded()[1]
        found = []
        for each in self._roles.free():
            if each is not ids and 2 <= len(each.levels) <= _MOST_KINDS_OF_ROW:
                cells, codes = each.column.coded()
                if 2 * len(cells) <= len(codes) == len(np.unique(units * len(cells) + codes)):
                    found.append(each)
        return found

    def _refuse(self, ids: ColumnProfile, column: Column, row: int) -> NoReturn:
        ways = []
        for kinds in self._that_part_the_repeats(ids)[:1]:
            labels = [x for x in dict.fromkeys(labels_in(kinds.column)[0].tolist()) if x]
            for label in labels[:_OFFERED_VALUES]:
                picks = option("where", f"{kinds.column.reference}={label}")
                ways.append(
                    Way(f"you want the rows with {label[:40]!r} in {kinds.column.label}", picks)
                )
            ways += [Way("you want other rows", "--where COLUMN=VALUE")] * (len(labels) > len(ways))
            numbered = f"each value of {kinds.column.label} numbers its own units"
            ways.append(Way(numbered, kinds.column.option("group")))
        column.refuse(row, _REPEATED, *ways, *_WAYS_FOR_REPEATS)

    def _check(self, frame: Frame, profile: ColumnProfile, rows: ParsedRows | None) -> None:
        column = frame.column(profile.index)
        cells, codes = column.coded()
        named = np.array([cell.strip().casefold() not in MISSING for cell in cells], bool)[codes]
        units = codes
        groups = groups_in(frame, self._roles)
        if profile.index in self._within:
            groups = labels_in(frame.column(self._within[profile.index]))
        if groups:  # each group may number its own units
            units = np.unique(codes + len(cells) * groups[1], return_inverse=True)[1]
        elif rows is None:
            earlier = self._remembered.setdefault(profile.index, set())
            if seen_before := earlier.intersection(cells) - MISSING:
                self._refuse(
                    profile, column, int(np.argmax(codes == cells.index(min(seen_before))))
                )
            earlier.update(cells[: _REMEMBERED_IDS if not earlier else 100])
        repeated = np.flatnonzero(named & (np.bincount(units)[units] > 1))
        if len(repeated) == 0:
            return
        if rows is None or rows.entry is None or len(rows.place) != len(units):
            self._refuse(profile, column, int(repeated[0]))
        order = repeated[np.lexsort((rows.entry[repeated], units[repeated]))]
        same = units[order[1:]] == units[order[:-1]]
        overlaps = same & (rows.entry[order[1:]] < rows.time[order[:-1]] * (1 - 1e-9))
        if overlaps.any():
            self._refuse(profile, column, int(order[1:][overlaps][0]))
        if np.any(same & (rows.event[order[:-1]] == 1)):
            warn(
                f"units in {column.label} go on after a failure, so the answer is about how often "
                "repaired units fail, and each row counts as a unit",
                ReadingWarning,
            )


def _repeats(ids: ColumnProfile) -> bool:
    return len(set(ids.head)) < len(ids.head)


def refuse_histories(roles: Roles) -> None:
    """Refuse units whose rows run through failures to one closing row, whatever the flags mean."""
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
    rows = len(time.cells) if time.is_seen_whole else min(len(time.cells), FIRST_RUN)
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
                column = (units or mark).column
                whose = f"each value in {column.label}"
                whose = (
                    whose if units else f"by {column.label}, the input is one unit's history: it"
                )
                raise Question(f"{whose} {_REPEATED}", _WAYS_FOR_REPEATS, [column.place])


def _closes_each_history(marks: np.ndarray, units: np.ndarray, time: Floats) -> bool:
    """Whether one mark is at each unit's greatest age, and closes its one spell or each of several.

    Several spells must each be opened by another mark, which is at the unit's least age.
    """
    greatest, least = np.zeros(units.max(initial=0) + 1), np.full(units.max(initial=0) + 1, np.inf)
    np.fmax.at(greatest, units, time)
    np.fmin.at(least, units, time)
    openers = set(marks[time == least[units]].tolist())
    for mark in set(marks.tolist()):
        closing = marks == mark
        closed = np.sort(units[closing])
        if np.count_nonzero(~closing) < 3 or not np.array_equal(
            np.unique(closed), np.unique(units)
        ):
            continue
        if len(closed) == len(np.unique(units)):
            if np.all(time[closing] == greatest[units[closing]]):
                return True
        elif len(openers) == 1 and mark not in openers and len(set(marks.tolist())) > 2:
            is_paired = np.array_equal(closed, np.sort(units[marks == min(openers)]))
            if is_paired and np.all(closing[time == greatest[units]]):
                return True
    return False
