"""Turns a frame into lifetimes, by the roles of its columns."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._data.checking.labels import Coded
from .._kernels.bounds import TIE_FACTOR
from .._types import Flags, Floats
from .._util.arrays import first_where
from .covariates import covariates_in, groups_in
from .dated_lives import DatedLives
from .flags import (
    CENSORED,
    FAILED,
    INTERVAL,
    LEFT,
    FlagReader,
    is_one_of,
    is_sure_censored,
    is_yes,
    known_codes,
    words_in,
)
from .frame import Column, Frame
from .life_tables import are_grouped, rows_of_table
from .parsed import ParsedRows
from .question import Way
from .roles import Roles, refuse_right_truncation
from .values import Marks


def _flag_reader(roles: Roles, role: str) -> FlagReader:
    flags, lower, upper = map(roles.profile, (role, "lower", "upper"))
    names_censoring = flags is not None and flags.role in ("either", "censored")
    codes: dict[str, float] = {}
    if flags is not None and role != "cause_column":
        ranged = None
        if lower is not None and upper is not None:
            has_two = (lower.values < upper.values) & np.isfinite(upper.values)
            ranged = set(np.array(flags.labels)[has_two].tolist())
        codes = known_codes(flags.levels, flags.name, names_censoring, ranged)
    return FlagReader(role, roles.choices, names_censoring, lower is not None, codes)


class RowReader:
    """Reads the frames of one file in turn."""

    def __init__(self, roles: Roles) -> None:
        self._roles, self._choices = roles, roles.choices
        taken, choices = roles.columns, roles.choices
        self.flag_role = next(
            (x for x in ("event", "censored", "cause_column") if x in taken), None
        )
        self.flag_role = None if choices.complete else self.flag_role
        self.flags = _flag_reader(roles, self.flag_role or "event")
        self._limit_columns = [
            x.index for x in roles.free() if x.is_numeric and any("<" in cell for cell in x.head)
        ]
        self.has_marks = self.has_the_cause = False
        for name, roles_needed, needs in (
            *(
                (
                    x,
                    ("event", "censored", "cause_column"),
                    "a column of flags; name it with --event COLUMN",
                )
                for x in ("failure_value", "censored_value", "left_value")
            ),
            (
                "cause",
                ("event", "cause_column"),
                "a column of causes; name it with --cause-column COLUMN",
            ),
            ("time_since_entry", ("entry",), "a column of entry ages; name it with --entry COLUMN"),
            *(
                (
                    x,
                    ("start_date",),
                    "dates; name them with --start-date COLUMN and --end-date COLUMN",
                )
                for x in ("as_of", "observed_from", "date_order")
            ),
        ):
            if getattr(choices, name) and not taken.keys() & set(roles_needed):
                raise ValueError(f"--{name.replace('_', '-')} needs {needs}")
        self.dated = DatedLives(roles) if "start_date" in taken else None

    def read(self, frame: Frame) -> ParsedRows:
        self._frame, taken = frame, self._roles.columns
        if "failures" in taken and are_grouped(taken, self._roles.profile("time")):
            roles = taken.keys() & {"time", "failures", "survivors", "at_risk", "inspected"}
            rows = rows_of_table({x: (self._named(x), self._numbers(x)) for x in roles})
        elif "failures" in taken:
            rows = self._from_separate_columns()
        elif "lower" in taken:
            rows = self._from_bounds()
        else:
            rows = self._from_dates(self.dated) if self.dated else self._from_times()
        if "count" in taken:
            counts = self._numbers("count")[rows.place]
            rows = rows._replace(counts=counts if rows.counts is None else counts * rows.counts)
        if groups := groups_in(frame, self._roles):
            rows = rows._replace(groups=Coded(*groups)[rows.place])
        if covariates := covariates_in(frame, self._roles, self._choices.date_order):
            rows = rows._replace(covariates={name: x[rows.place] for name, x in covariates.items()})
        return self._for_one_cause(rows)

    def _column(self, role: str) -> Column | None:
        return self._roles.column(self._frame, role)

    def _named(self, role: str) -> Column:
        return self._frame.column(self._roles.columns[role])

    def _numbers_and_marks(self, role: str) -> tuple[Floats, Marks]:
        return self._roles.profiles[self._roles.columns[role]].numbers_in(self._frame)

    def _numbers(self, role: str) -> Floats:
        values, marked = self._numbers_and_marks(role)
        if (row := first_where(marked != 0)) is not None:
            self._named(role).refuse(row, "is not a number")
        return values

    def _entry(self, time: Floats) -> Floats | None:
        column = self._column("entry")
        if column is None:
            return None
        entry, profile = self._numbers("entry"), self._roles.profiles[self._roles.columns["entry"]]
        if profile.role == "truncation":
            kind = self._roles.truncation_kind
            if kind is not None:
                marks = self._frame.column(kind)
                if any(word.startswith("r") for word in words_in(marks)):
                    refuse_right_truncation(marks)
                entry = np.where(is_one_of(marks, {"0", "no", "false"}), 0, entry)
            entry = np.where(np.isnan(entry), 0, entry)  # a unit that is not truncated
            if np.any(entry > time) and not np.any((entry > 0) & (entry < time)):
                refuse_right_truncation(column)
        late = np.flatnonzero(entry > time)
        late = late[entry[late] > time[late] * TIE_FACTOR]
        if len(late) and not self._roles.since_entry:
            cause = f"is after the time, {time[late[0]]:.12g}"
            if len(late) <= max(1, len(time) / 20):
                column.refuse(
                    late[0], f"{cause}, so it ends before it starts; correct or remove the row"
                )
            since = Way("the times count from entry", "--time-since-entry")
            column.refuse(late[0], cause, since, Way("", advice="correct or remove those rows"))
        return entry

    def _kinds(self, otherwise: Any) -> Floats:
        """Return how each unit left, by the flags if there are any."""
        if self.flag_role is None:
            kinds = np.broadcast_to(otherwise, len(self._frame.lines)).astype(np.float64)
        else:
            kinds = self.flags.read(self._named(self.flag_role))
            if (causes := self._column("cause_column")) and self.flag_role != "cause_column":
                row = first_where(is_sure_censored(causes) & (kinds == FAILED))
                if row is not None:
                    causes.refuse(
                        row, f"means censored, but {self._named(self.flag_role).label} says failed"
                    )
        if left := self._column("left_censored"):
            marks = is_yes(left)
            kinds = np.where(marks == 0, kinds, marks * LEFT)
        return kinds

    def _from_times(self) -> ParsedRows:
        column, choices = self._named("time"), self._choices
        time, marks = self._numbers_and_marks("time")
        marked = marks > 0
        self.has_marks |= bool(marked.any())
        if "survivors" in self._roles.columns:
            marked |= np.isnan(time)
            time = np.where(np.isnan(time), self._numbers_and_marks("survivors")[0], time)
        entry = self._entry(time)
        if entry is not None and self._roles.since_entry:
            time = time + entry
        kinds = self._kinds(~marked)
        if self.flag_role and (row := first_where(marked & (kinds == FAILED))) is not None:
            column.refuse(
                row,
                f"is {'marked as censored' if marks[row] else 'blank'}, but "
                f"{self._named(self.flag_role).label} says failed",
            )
        kinds[(marks < 0) | self._below_a_limit(time)] = LEFT
        if choices.survivor_time is not None and self.flag_role is None:
            kinds[time == choices.survivor_time] = CENSORED
            self.has_marks = True
        if choices.survivor_time is not None:
            time = np.where(np.isnan(time) & (kinds == CENSORED), choices.survivor_time, time)
        if (row := first_where(kinds == INTERVAL)) is not None:
            column.refuse(
                row,
                "is flagged as an interval, which needs two ages; name them with --lower COLUMN "
                "and --upper COLUMN",
            )
        rows = ParsedRows(np.arange(len(time)), time, kinds, entry=entry)
        if not np.any(kinds == LEFT):
            return rows
        start = np.where(kinds == LEFT, time * 0 if entry is None else entry, time)
        upper = np.where(kinds == CENSORED, np.inf, time)
        return rows._replace(time=start, event=np.minimum(kinds, 1), upper=upper)

    def _below_a_limit(self, time: Floats) -> Flags:
        """Flag the times that another column repeats after a <, as for a limit of detection."""
        below = np.zeros(len(time), bool)
        for index in self._limit_columns:
            with suppress(ValueError):
                values, marks = self._roles.profiles[index].numbers_in(self._frame)
                below |= (marks < 0) & (values == time)
        return below

    def _from_bounds(self) -> ParsedRows:
        lower, upper = self._numbers("lower"), self._numbers("upper")
        # Some programs write -1 for an open end.
        lower, upper = (np.where(each == -1, np.nan, each) for each in (lower, upper))
        no_lower, no_upper = ~np.isfinite(lower), ~np.isfinite(upper)
        entry = self._entry(np.fmax(lower, upper))
        plain = np.where(no_upper, CENSORED, np.where(no_lower, LEFT, INTERVAL))
        kinds = self._kinds(plain)
        if (
            row := first_where((kinds == CENSORED) & (lower > 0) & (lower < upper) & ~no_upper)
        ) is not None:
            flags = self._named(self.flag_role or "upper")
            flags.refuse(
                row,
                "means still working, but the row has two bounds",
                Way(
                    "they are ages at entry and at exit",
                    f"{self._named('lower').option('entry')} {self._named('upper').option('time')}",
                ),
                Way("", advice="correct the row"),
            )
        if (row := first_where((kinds != CENSORED) & (upper < lower))) is not None:
            self._named("upper").refuse(row, f"is below the lower bound, {lower[row]:.12g}")
        if (row := first_where((kinds == INTERVAL) & no_upper)) is not None:
            self._named("upper").refuse(row, "is needed, because the row is flagged as an interval")
        if (row := first_where((kinds == LEFT) & no_upper & ~(lower > 0))) is not None:
            self._named("upper").refuse(row, "is needed, because the row is flagged as failed")
        either = np.where(no_upper, np.where(no_lower, np.nan, lower), upper)
        start = np.zeros(len(lower)) if entry is None else entry
        time = np.where(no_lower, np.where(kinds == INTERVAL, start, either), lower)
        time = np.where(
            kinds == LEFT, start, np.where((kinds == CENSORED) & ~(lower > 0), either, time)
        )
        time = np.where(np.isnan(either), np.nan, np.where(time == 0, start, time))
        return ParsedRows(
            np.arange(len(time)),
            time,
            np.minimum(kinds, 1),
            np.where(kinds == CENSORED, np.inf, either),
            entry=entry,
        )

    def _from_separate_columns(self) -> ParsedRows:
        both = np.append(self._numbers("failures"), self._numbers_and_marks("survivors")[0])
        length = len(both) // 2
        rows = ParsedRows(
            np.tile(np.arange(length), 2), both, np.repeat([FAILED, CENSORED], length)
        )
        if "time" in self._roles.columns:  # a life table: the two columns count the units
            rows = rows._replace(time=np.tile(self._numbers("time"), 2), counts=both)
        elif self._roles.has("failure_count", "survivor_count"):
            counts = [
                self._numbers(role) if role in self._roles.columns else np.ones(length)
                for role in ("failure_count", "survivor_count")
            ]
            rows = rows._replace(counts=np.concatenate(counts))
        if "entry" in self._roles.columns:
            rows = rows._replace(entry=np.tile(self._numbers("entry"), 2))
        filled = ~np.isnan(both).reshape(2, length)
        if "time" not in self._roles.columns:
            # In two lists side by side, only the end of the shorter one is blank.
            filled |= np.cumsum((filled[0] & filled[1])[::-1])[::-1] > 0
        return rows.select(filled.ravel())

    def _from_dates(self, dated: DatedLives) -> ParsedRows:
        start, end, first_seen = dated.days_in(self._frame)
        running = np.isnan(end) & ~np.isnan(start)
        kinds = self._kinds(~running)
        kinds = np.where(running & np.isnan(kinds), CENSORED, kinds)
        if (row := first_where((running & (kinds != CENSORED)) | (kinds > FAILED))) is not None:
            self._named("end_date").refuse(
                row, "must be the date of the failure that the flag reports"
            )
        time, entry = dated.ages_in(self._frame, start, end, first_seen, kinds == FAILED)
        if "entry" in self._roles.columns and not dated.has_dates_of_entry:
            entry = np.maximum(0 if entry is None else entry, self._numbers("entry"))
        return ParsedRows(np.arange(len(start)), time, kinds, entry=entry)

    def _for_one_cause(self, rows: ParsedRows) -> ParsedRows:
        """Failures of any other cause are censored at their time."""
        if not self._choices.cause:
            return rows
        column = self._column("cause_column") or self._named("event")
        other = ~is_one_of(column, self._choices.cause)[rows.place] & (rows.event == FAILED)
        self.has_the_cause |= bool(np.any(~other & (rows.event == FAILED)))
        if rows.upper is not None:
            if (at := first_where(other & (rows.upper > rows.time))) is not None:
                row = rows.place[at]
                column.refuse(
                    row, "is another cause at an unknown age, so --cause cannot censor it"
                )
            rows = rows._replace(upper=np.where(other, np.inf, rows.upper))
        return rows._replace(event=np.where(other, CENSORED, rows.event))
