"""Which column has which role."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from itertools import chain
from typing import NoReturn

import numpy as np

from .._data.checking.column_names import COUNTING_WORDS, Role
from .choices import Choices
from .frame import Column, Frame
from .picking import wanted_values
from .profile import ColumnProfile

# Each role that a column can be given, by the name of its option, and how the report puts it.
PHRASES = {
    "time": "time from {}",
    "lower": "lower bounds from {}",
    "upper": "upper bounds from {}",
    "start_date": "whole days from {}",
    "end_date": "to {}",
    "failures": "failures from {}",
    "survivors": "survivors from {}",
    "at_risk": "units at risk from {}",
    "inspected": "units inspected from {}",
    "event": "failures from {}",
    "censored": "censoring from {}",
    "left_censored": "left censoring from {}",
    "cause_column": "causes from {}",
    "count": "counts from {}",
    "failure_count": "the failures' counts from {}",
    "survivor_count": "the survivors' counts from {}",
    "entry": "entry ages from {}",
    "id": "ids from {}",
}
REPEATED_PHRASES = {
    "group": "groups from {}",
    "covariate": "covariates from {}",
    "log_covariate": "covariates from the log of {}",
    "factor": "covariates from the labels in {}",
}
# Those that say how the lifetimes are laid out.
AGE_ROLES = {"time", "lower", "upper", "start_date", "end_date"}
AGE_ROLES |= {"failures", "survivors", "at_risk", "inspected"}


class Roles:
    """The role of each column. It starts with the user's choices, and `filled` adds a reading's.

    Attributes
    ----------
    columns
        Maps each role in `PHRASES` that is filled to its column's index.
    repeated
        Maps each role in `REPEATED_PHRASES` to its columns.
    picked_by
        The values that `--where` wants, by their column.
    truncation_kind
        A column that says which rows are truncated, and on which side.
    """

    def __init__(self, frame: Frame, choices: Choices) -> None:
        self.frame, self.choices, self.since_entry = frame, choices, choices.time_since_entry
        filled = (
            i
            for i, cells in enumerate(frame.columns)
            if frame.names[i] or any(map(str.strip, cells))
        )
        self.profiles = {index: ColumnProfile(frame, index) for index in filled}
        self.columns: dict[str, int] = {}
        self.repeated: dict[str, list[int]] = {role: [] for role in REPEATED_PHRASES}
        self.truncation_kind: int | None = None
        self._ignored = {self._find("ignore", name) for name in choices.ignore}
        self.picked_by = wanted_values(frame, choices.where)
        self._take_the_chosen()
        self._find_truncation()

    def filled(self, columns: dict[str, int], since_entry: bool) -> Roles:
        """Return these roles with a reading's, and with the columns that only add to the flags."""
        roles = copy(self)
        roles.columns, roles.since_entry = self.columns | columns, self.since_entry or since_entry
        if "failures" not in roles.columns:
            lefts, causes = roles.free("left censored"), roles.free("cause")
            if lefts:
                roles.columns.setdefault("left_censored", lefts[0].index)
            if len(causes) == 1 and (self.choices.cause or not self.choices.complete):
                roles.columns.setdefault("cause_column", causes[0].index)
        elif not roles.has("time", "count") and self.choices.count is None:
            roles._find_counts_of_two_lists()
        return roles

    def _find_counts_of_two_lists(self) -> None:
        """A list of ages may be followed by its counts, which are blank where it is."""
        for role, counts in (("failures", "failure_count"), ("survivors", "survivor_count")):
            ages = self.profiles[self.columns[role]]
            for each in self.free():
                is_named = each.index == ages.index + 1 and each.words & COUNTING_WORDS
                blanks = np.isnan(each.values), np.isnan(ages.values)
                if is_named and each.is_whole and np.array_equal(*blanks):
                    self.columns[counts] = each.index

    def column(self, frame: Frame, role: str) -> Column | None:
        return frame.column(self.columns[role]) if role in self.columns else None

    def profile(self, role: str) -> ColumnProfile | None:
        return self.profiles[self.columns[role]] if role in self.columns else None

    def unused(self) -> list[int]:
        used = {*self.columns.values(), *chain(*self.repeated.values()), self.truncation_kind}
        return [x for x in self.profiles if x not in used and len(self.picked_by.get(x, ())) != 1]

    def free(self, *roles: Role | None) -> list[ColumnProfile]:
        """The columns that are neither used nor ignored, of these roles or else of any."""
        free = (self.profiles[index] for index in self.unused() if index not in self._ignored)
        return [each for each in free if not roles or each.role in roles]

    def has(self, *roles: str) -> bool:
        return any(role in self.columns for role in roles)

    def _find(self, role: str, name: str) -> int:
        index = self.frame.find(role.replace("_", "-"), name)
        if index not in self.profiles:
            self.profiles[index] = ColumnProfile(self.frame, index)
        return index

    def _take_the_chosen(self) -> None:
        waived: dict[str, tuple[Role, ...]] = {"count": ("count",), "id": ("id", "noun")}
        waived["entry"] = ("entry", "truncation")
        for role in PHRASES:
            name = getattr(self.choices, role, None)
            if name == "none" and role in waived:
                self._ignored |= {each.index for each in self.free(*waived[role])}
            elif name is not None:
                index = self._find(role, name)
                self._refuse_a_second_use(role, index)
                self.columns[role] = index
        for role, indexes in self.repeated.items():
            indexes += dict.fromkeys(self._find(role, x) for x in getattr(self.choices, role))
            for index in indexes:
                # A vintage is often the age of entry.
                if role == "group" or index != self.columns.get("entry"):
                    self._refuse_a_second_use(role, index)
        ways = self.has("lower", "upper") + self.has("start_date", "end_date")
        if ways + self.has("time", "failures", "survivors", "at_risk", "inspected") > 1:
            raise ValueError(
                "give the lifetimes one way: --time, or --lower and --upper, or --start-date and "
                "--end-date"
            )

    def _refuse_a_second_use(self, role: str, index: int) -> None:
        if others := [other for other, taken in self.columns.items() if taken == index]:
            options = f"--{others[0]} and --{role}".replace("_", "-")
            raise ValueError(f"the same column is chosen twice, by {options}")

    def _find_truncation(self) -> None:
        for each in self.free("truncation"):
            says_right = not each.is_numeric and any(x.startswith("r") for x in each.levels)
            if "right" in each.words or each.name.casefold() == "tr" or says_right:
                if each.head:
                    refuse_right_truncation(each.column)
            elif not each.is_numeric or (
                each.is_flags and each.words & {"indicator", "flag", "truncated", "type"}
            ):
                self.truncation_kind = each.index

    def table(self) -> dict[int, tuple[str, str, str]]:
        """Describe each column for a question: its title, its kind and its values."""
        with np.errstate(all="ignore"):
            return {at: (x.title, x.kind, x.summary()) for at, x in self.profiles.items()}

    def phrases(self) -> Iterator[str]:
        for index, values in self.picked_by.items():
            listed = " or ".join(map(repr, values))
            yield f"only rows with {listed} in {self.frame.column(index).label}"
        for role, phrase in PHRASES.items():
            if role in self.columns:
                yield phrase.format(self.frame.column(self.columns[role]).label)
        for role, indexes in self.repeated.items():
            if indexes:
                labels = (self.frame.column(index).label for index in indexes)
                yield REPEATED_PHRASES[role].format(" and ".join(labels))


def refuse_right_truncation(column: Column) -> NoReturn:
    raise ValueError(
        f"{column.label} shows right truncation: only the units that failed by some age are "
        "listed, which would look like aging; that is not handled, so add the survivors as "
        "censored rows"
    )
