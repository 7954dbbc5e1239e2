"""Decides which column is which. One that could change the meaning is used, or stops the run."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NoReturn

import numpy as np

from .._checking.column_names import ENDS, STARTS, Role
from .choices import Choices
from .flags import BOUND_WORDS, has_censoring_word, words_in
from .frame import Column, Frame
from .profile import ColumnProfile, date_options, doubt_about_a_guess, question_calendar_times
from .values import MISSING

# Each role that a column can be given, by the name of its option, and how the report puts it.
PHRASES = {
    "time": "time from {}",
    "lower": "lower bounds from {}",
    "upper": "upper bounds from {}",
    "start_date": "whole days from {}",
    "end_date": "to {}",
    "failures": "failures from {}",
    "survivors": "survivors from {}",
    "event": "failures from {}",
    "censored": "censoring from {}",
    "left_censored": "left censoring from {}",
    "cause_column": "causes from {}",
    "count": "counts from {}",
    "entry": "entry ages from {}",
    "id": "ids from {}",
}
REPEATED_PHRASES = {
    "group": "groups from {}",
    "covariate": "covariates from {}",
    "log_covariate": "covariates from the log of {}",
}
_FLAG_ROLES: tuple[Role, ...] = ("event", "censored", "either")
_SPANS = ("duration", "futime", "followup", "follow")


class Roles:
    """`columns` maps each role in `PHRASES` that is filled to its column's index.

    `repeated` maps each role in `REPEATED_PHRASES` to its columns.
    """

    def __init__(self, frame: Frame, choices: Choices) -> None:
        self._frame, self._choices = frame, choices
        filled = (
            i
            for i, cells in enumerate(frame.columns)
            if frame.names[i] or any(map(str.strip, cells))
        )
        self.profiles = {index: ColumnProfile(frame, index) for index in filled}
        self.columns: dict[str, int] = {}
        self.repeated: dict[str, list[int]] = {role: [] for role in REPEATED_PHRASES}
        self.truncation_kind: int | None = None
        self.polarity_in_doubt = False
        self.unnamed_flags: Column | None = None
        self._ignored = {self._find("ignore", name) for name in choices.ignore}
        self._take_the_chosen()
        self._find_counts_and_ids()
        self._find_truncation()
        self._find_ages()
        self._find_flags()
        self._question_the_rest()

    def column(self, frame: Frame, role: str) -> Column | None:
        return frame.column(self.columns[role]) if role in self.columns else None

    def unused(self) -> list[int]:
        used = {*self.columns.values(), *chain(*self.repeated.values()), self.truncation_kind}
        return [index for index in self.profiles if index not in used]

    def free(self, *roles: Role | None) -> list[ColumnProfile]:
        """The columns that are neither used nor ignored, of these roles or else of any."""
        free = (self.profiles[index] for index in self.unused() if index not in self._ignored)
        return [each for each in free if not roles or each.role in roles]

    def _has(self, *roles: str) -> bool:
        return any(role in self.columns for role in roles)

    def _find(self, role: str, name: str) -> int:
        flag, names = "--" + role.replace("_", "-"), self._frame.names
        found = [i for i, each in enumerate(names) if each.casefold() == name.casefold()]
        if not found and name.isdecimal() and 1 <= int(name) <= len(names):
            found = [int(name) - 1]
        if len(found) != 1:
            cause = "names several of" if found else "is not among"
            raise ValueError(
                f"{flag} {name!r} {cause} the columns: {self._frame.listed([*self.profiles])}"
            )
        if found[0] not in self.profiles:
            self.profiles[found[0]] = ColumnProfile(self._frame, found[0])
        return found[0]

    def _take_the_chosen(self) -> None:
        waived: dict[str, tuple[Role, ...]] = {"count": ("count",), "id": ("id", "noun")}
        waived["entry"] = ("entry", "truncation")
        for role in PHRASES:
            name = getattr(self._choices, role)
            if name == "none" and role in waived:
                self._ignored |= {each.index for each in self.free(*waived[role])}
            elif name is not None:
                index = self._find(role, name)
                self._refuse_a_second_use(role, index)
                self.columns[role] = index
        for role, indexes in self.repeated.items():
            indexes += dict.fromkeys(self._find(role, x) for x in getattr(self._choices, role))
            for index in indexes:
                # A vintage is often the age of entry.
                if role == "group" or index != self.columns.get("entry"):
                    self._refuse_a_second_use(role, index)
        ways = [
            roles for roles in (("lower", "upper"), ("start_date", "end_date")) if self._has(*roles)
        ]
        if len(ways) + self._has("time", "failures", "survivors") > 1:
            raise ValueError(
                "give the lifetimes one way: --time, or --lower and --upper, or --start-date and "
                "--end-date"
            )

    def _refuse_a_second_use(self, role: str, index: int) -> None:
        if others := [other for other, taken in self.columns.items() if taken == index]:
            options = f"--{others[0]} and --{role}".replace("_", "-")
            raise ValueError(f"the same column is chosen twice, by {options}")

    def _take(self, role: str, candidates: list[ColumnProfile]) -> bool:
        """Give the role to the one candidate, unless it is filled; ask if there are several."""
        if role not in self.columns and candidates:
            if len(candidates) > 1:
                options = " or ".join(
                    each.column.option(role.replace("_", "-")) for each in candidates[:6]
                )
                names = self._frame.listed([each.index for each in candidates])
                raise ValueError(f"columns {names} all fit; choose one with {options}")
            self.columns[role] = candidates[0].index
        return role in self.columns

    def _find_counts_and_ids(self) -> None:
        counts = [each for each in self.free("count") if each.is_numeric]
        if not self._has("count") and self._take("count", counts):
            numbers = counts[0].numbers
            if len(numbers) > 4 and np.all(np.diff(numbers) == 1):
                column = counts[0].column
                raise ValueError(
                    f"{column.label} may just number the rows; if so, pass --count none; if it "
                    f"counts units, pass {column.option('count')}"
                )

    def _find_truncation(self) -> None:
        for each in self.free("truncation"):
            kinds = words_in(each.column) - MISSING
            if (
                "right" in each.words
                or each.column.label == "column 'tr'"
                or any(x.startswith("r") for x in kinds)
            ):
                if each.head:
                    refuse_right_truncation(each.column)
            elif not each.is_numeric or (
                each.is_flags and each.words & {"indicator", "flag", "truncated", "type"}
            ):
                self.truncation_kind = each.index
        self._take("entry", [each for each in self.free("truncation") if each.head])
        if self.truncation_kind is not None and not self._has("entry"):
            marks = self.profiles[self.truncation_kind]
            if not self._take("entry", self.free("entry")) and words_in(marks.column) - MISSING - {
                "0",
                "no",
                "false",
            }:
                self._ask(
                    marks,
                    "marks truncation, but no column holds its ages",
                    "name them with --entry COLUMN",
                )

    def _find_ages(self) -> None:
        if self._has("failures", "survivors"):
            self._find_separate_columns()
        elif self._has("time") or not (
            self._find_bounds() or self._find_dates() or self._find_separate_columns()
        ):
            if not self._has("time") and not any(
                each.is_numeric and each.rank and not each.words & (STARTS | ENDS)
                for each in self.free("time")
            ):
                question_calendar_times(self.free())
            self._take("entry", [each for each in self.free("entry") if each.is_numeric])
            if not self._has("time"):
                self.columns["time"] = self._time_column().index
            self._check_entry_against_time()
            self._find_separate_columns()
        self._take(
            "entry",
            [
                each
                for each in self.free("entry")
                if each.is_numeric and not self._has("start_date")
            ],
        )

    def _find_bounds(self) -> bool:
        lower, upper = (
            [x for x in self.free(role) if x.is_numeric or not x.head]
            for role in ("lower", "upper")
        )
        # Beside flags that speak of intervals, a start and an end are bounds.
        flags = (words_in(each.column) for each in self.free(*_FLAG_ROLES) if not each.is_numeric)
        if any(words & BOUND_WORDS for words in flags):
            lower = lower or self.free("entry")
            upper = upper or self.free("stop") or self.free("time")
        upper = upper or (self.free("stop") if lower else [])
        if not (self._has("lower", "upper") or (lower and upper)):
            return False
        if not (self._take("lower", lower) and self._take("upper", upper)):
            raise ValueError(
                "bounds need two columns; name them with --lower COLUMN and --upper COLUMN"
            )
        return True

    def _find_dates(self) -> bool:
        dates = [
            each for each in self.free() if each.is_dates or (each.role == "date" and not each.head)
        ]
        times = [each for each in self.free("time", "stop") if each.is_numeric and each.rank]
        if not self._has("start_date", "end_date"):
            if len(dates) < 2:
                return False
            if times:
                raise ValueError(
                    f"the lifetimes could be in {times[0].column.label}, or run between two of "
                    f"the dates in {self._frame.listed([each.index for each in dates])}; pass "
                    f"{times[0].column.option('time')}, or {date_options(dates)}"
                )
            ends = [each for each in dates if each.words & ENDS]
            starts = [each for each in dates if each.words & STARTS and each not in ends]
            if (len(dates), len(starts), len(ends)) != (2, 1, 1):
                raise ValueError(
                    f"columns {self._frame.listed([each.index for each in dates])} hold dates; say "
                    f"which start and end a life, as in {date_options(dates)}"
                )
            self.columns |= {"start_date": starts[0].index, "end_date": ends[0].index}
        if not (
            self._take("start_date", dates)
            and self._take("end_date", [x for x in dates if x in self.free()])
        ):
            raise ValueError(
                "dates need two columns; name them with --start-date COLUMN and --end-date COLUMN"
            )
        self._take(
            "entry",
            [
                each
                for each in self.free()
                if each.is_dates and each.words & {"entry", "enrolment", "enrollment"}
            ],
        )
        return True

    def _find_separate_columns(self) -> bool:
        """Of failures and of survivors: their ages, or beside a column of times their counts."""
        failures = [
            x
            for x in self.free("event", "time")
            if x.is_numeric and x.words & {"failure", "failed", "death", "event", "dead", "died"}
        ]
        survivors = [
            x
            for x in self.free("censored", "time")
            if x.is_numeric
            and x.words & {"censored", "suspension", "suspended", "survivor", "withdrawn"}
        ]
        if self._has("time"):
            failures, survivors = (
                [x for x in each if x.role != "time"] for each in (failures, survivors)
            )
        if not self._has("failures", "survivors"):
            both = [*failures, *survivors]
            timed = not self._has("time") and any(
                x.is_numeric and x.rank and x not in both for x in self.free("time", "stop")
            )
            if timed or self._has("event", "censored") or not (failures and survivors):
                return False
            if not self._has("time") and not any(each.is_amounts for each in both):
                return False
        if not (self._take("failures", failures) and self._take("survivors", survivors)):
            raise ValueError("separate columns need both --failures COLUMN and --survivors COLUMN")
        self._take("time", [each for each in self.free("time") if each.is_numeric and each.rank])
        return True

    def _time_column(self) -> ColumnProfile:
        numeric = [each for each in self.free() if each.is_numeric]
        stops = [each for each in numeric if each.role == "stop"]
        named = [each for each in self.free("time") if each.rank and not each.is_dates]
        named = stops if stops and self._has("entry") else named + stops
        named = [each for each in named if each.is_numeric and not each.why_no_lifetime()] or named
        named = [each for each in named if each.rank == 3 and each.role == "time"] or named
        if len(named) == 1 and not (numeric[1:] and named[0].why_no_lifetime()):
            return named[0]
        if len(self.profiles) == 1 and numeric and numeric[0].role in (None, "time", "event"):
            return numeric[0]
        # An age may be a patient's, so like an unknown name it must be the only candidate.
        others = [
            x
            for x in numeric
            if x.role not in ("id", "noun", "date") and (len(self.free()) == 1 or not x.is_flags)
        ]
        others = named or [each for each in others if each.why_no_lifetime() != "numbers the rows"]
        if len(others) == 1 and (doubt := doubt_about_a_guess(others[0])) is None:
            return others[0]
        if len(others) == 1:
            raise ValueError(
                f"no column looks like lifetimes: {others[0].column.label} {doubt}; name the "
                "column of times with --time COLUMN"
            )
        options = " or ".join(each.column.option("time") for each in others[:6]) or "--time COLUMN"
        comma = (
            "" if any(self._frame.names) else "; if the comma is a decimal mark, pass --decimal ,"
        )
        raise ValueError(
            f"choose the column of times among {self._frame.listed([*self.profiles])}, with "
            f"{options}{comma}"
        )

    def _check_entry_against_time(self) -> None:
        choices, time = self._choices, self.profiles[self.columns["time"]]
        if not self._has("entry") or choices.time_since_entry:
            return
        entry = self.profiles[self.columns["entry"]]
        if choices.time is None and time.words & set(_SPANS):
            raise ValueError(
                f"{time.column.label} may count from entry and not from new; if so, pass "
                f"--time-since-entry; if it holds ages, pass {time.column.option('time')}"
            )
        unflagged = not (
            choices.complete or self._has("event", "censored") or self.free(*_FLAG_ROLES, "cause")
        )
        if unflagged and choices.entry is None and entry.words & {"start", "begin"}:
            raise ValueError(
                f"{entry.column.label} and {time.column.label} could be ages at entry and at "
                "failure, or bounds on each failure; for the first, pass "
                f"{entry.column.option('entry')}; for the second, pass "
                f"{entry.column.option('lower')} {time.column.option('upper')}"
            )

    def _find_flags(self) -> None:
        choices = self._choices
        self._take("left_censored", self.free("left censored"))
        if choices.complete or self._has("failures"):
            return
        if not self._has("event", "censored"):
            flags = [each for each in self.free(*_FLAG_ROLES) if not each.is_dates]
            flags = [each for each in flags if not each.is_amounts] or flags
            best = [each for each in flags if each.rank == max(each.rank for each in flags)]
            if self._take("censored" if best and best[0].role == "censored" else "event", best):
                self.polarity_in_doubt = best[0].role == "either"
        causes = self.free("cause")
        if choices.cause or not self._has("event", "censored") or len(causes) == 1:
            self._take("cause_column", causes)
        if (
            not any(self._frame.names)
            and len(self.profiles) == 2
            and not self._has("event", "censored")
        ):
            self._take("event", self.free())

    def _question_the_rest(self) -> None:
        choices = self._choices
        flagged = choices.complete or self._has(
            "event", "censored", "failures", "lower", "cause_column"
        )
        for each in self.free():
            column = each.column
            if each.role in ("entry", "truncation") and each.is_numeric and choices.entry is None:
                self._ask(each, "may hold ages of entry", f"if so, pass {column.option('entry')}")
            if each.role in ("lower", "upper") and each.is_numeric and not self._has("lower"):
                self._ask(
                    each,
                    "may hold bounds on the failure times",
                    "if so, name both bounds with --lower COLUMN and --upper COLUMN in place of "
                    "--time",
                )
            if each.role == "count" and each.is_numeric and choices.count is None:
                self._ask(each, "may count units", f"if so, pass {column.option('count')}")
            chosen = choices.complete or choices.event or choices.censored or self._has("failures")
            if each.role in _FLAG_ROLES and each.is_flags and not chosen:
                self._ask(
                    each,
                    "may hold failure flags too",
                    "if they are the ones, pass "
                    f"{column.option('censored' if each.role == 'censored' else 'event')}",
                )
            if (
                each.role == "event"
                and each.is_amounts
                and not chosen
                and each.words & {"failure", "event", "death"}
            ):
                self._ask(each, "may count units", f"if so, pass {column.option('count')}")
        if not flagged:
            for each in self.free():
                if each.is_flags or has_censoring_word(each.column):
                    self.unnamed_flags = each.column
                    return

    def _ask(self, profile: ColumnProfile, doubt: str, advice: str) -> NoReturn:
        column = profile.column
        raise ValueError(
            f"{column.label} {doubt}; {advice}; if not, pass {column.option('ignore')}"
        )

    def phrases(self) -> Iterator[str]:
        for role, phrase in PHRASES.items():
            if role in self.columns:
                yield phrase.format(self._frame.column(self.columns[role]).label)
        for role, indexes in self.repeated.items():
            if indexes:
                labels = (self._frame.column(index).label for index in indexes)
                yield REPEATED_PHRASES[role].format(" and ".join(labels))


def refuse_right_truncation(column: Column) -> NoReturn:
    raise ValueError(
        f"{column.label} shows right truncation: only the units that failed by some age are "
        "listed, which would look like aging; that is not handled, so add the survivors as "
        "censored rows"
    )
