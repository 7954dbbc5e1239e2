"""Turns a frame into lifetimes, by the roles of its columns."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import first_where
from .._checking.labels import Coded
from .._errors import warn
from .._kernels.bounds import TIE_FACTOR
from .._types import Flags, Floats
from ..exceptions import ReadingWarning
from . import dates
from .covariates import covariates_in, groups_in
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
from .roles import Roles, refuse_right_truncation
from .values import Marks, read_numbers

# So many units that each outlived a quarter of the lives before the first failure suggest that
# earlier failures went unrecorded: by chance, it happens in 3% of samples.
_SUSPICIOUS_SURVIVORS = 12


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
        self._date_order = choices.date_order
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
            rows = self._from_dates() if "start_date" in taken else self._from_times()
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
        return read_numbers(self._named(role), self._frame.decimal, self._frame.delimiter)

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
            advice = ", so it ends before it starts; correct or remove the row"
            if len(late) > max(1, len(time) / 20):
                advice = "; if the times count from entry, pass --time-since-entry"
            column.refuse(late[0], f"is after the time, {time[late[0]]:.12g}{advice}")
        return entry

    def _kinds(self, otherwise: Any) -> Floats:
        """How each unit left, by the flags if there are any."""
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
        """Where another column gives the same number after a <, as for a limit of detection."""
        below = np.zeros(len(time), bool)
        for index in self._limit_columns:
            with suppress(ValueError):
                frame = self._frame
                values, marks = read_numbers(frame.column(index), frame.decimal, frame.delimiter)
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
                "means still working, but the row has two bounds; if they are ages at entry and "
                f"at exit, pass {self._named('lower').option('entry')} "
                f"{self._named('upper').option('time')}; otherwise correct the row",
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
        if "entry" in self._roles.columns:
            rows = rows._replace(entry=np.tile(self._numbers("entry"), 2))
        filled = ~np.isnan(both).reshape(2, length)
        if "time" not in self._roles.columns:
            # In two lists side by side, only the end of the shorter one is blank.
            filled |= np.cumsum((filled[0] & filled[1])[::-1])[::-1] > 0
        return rows.select(filled.ravel())

    def _from_dates(self) -> ParsedRows:
        choices, starts, ends = self._choices, self._named("start_date"), self._named("end_date")
        entries = self._column("entry")
        dated = entries and self._roles.profiles[self._roles.columns["entry"]].is_dates
        columns = [starts, ends, *([entries] if entries and dated else [])]
        self._date_order = self._date_order or dates.settle_order(columns)
        start, end, *first_seen = (
            dates.read_days(each, self._date_order, self._frame.days_late) for each in columns
        )
        if (row := first_where(end < start)) is not None:
            ends.refuse(row, f"is before the start, {dates.shown(start[row])}")
        running = np.isnan(end) & ~np.isnan(start)
        last_seen = self._roles.profiles[self._roles.columns["end_date"]].words & {
            "last",
            "seen",
            "contact",
        }
        if self.flag_role is None and not choices.complete and (last_seen or not running.any()):
            raise ValueError(
                f"nothing says which dates in {ends.label} are failures; if all are, pass "
                "--complete; otherwise name the flags with --event COLUMN"
            )
        kinds = self._kinds(~running)
        kinds = np.where(running & np.isnan(kinds), CENSORED, kinds)
        if (row := first_where((running & (kinds != CENSORED)) | (kinds > FAILED))) is not None:
            ends.refuse(row, "must be the date of the failure that the flag reports")
        end = self._with_extract_date(start, end, running, ends)
        entry = self._entry_by_date(start, end, kinds, first_seen)
        if entries and not dated:
            entry = np.maximum(0 if entry is None else entry, self._numbers("entry"))
        return ParsedRows(np.arange(len(start)), end - start, kinds, entry=entry)

    def _with_extract_date(
        self, start: Floats, end: Floats, running: Flags, ends: Column
    ) -> Floats:
        if self._choices.as_of is None:
            if (row := first_where(running)) is not None:
                latest = np.nanmax([start, end])
                in_numbers = self._roles.profiles[self._roles.columns["start_date"]].is_numeric
                shown = (
                    dates.shown(latest)
                    + f", or day {dates.number_of(latest, self._frame.days_late)}" * in_numbers
                )
                raise ValueError(
                    f"line {ends.lines[row]}: {ends.label} is blank, so the unit was still "
                    "running when the data were extracted; give that date with --as-of YYYY-MM-DD "
                    f"(the latest in the file is {shown})"
                )
            return end
        as_of = dates.read_option("--as-of", self._choices.as_of, self._frame.days_late)
        for role, days in (("start_date", start), ("end_date", end)):
            if (row := first_where(days > as_of)) is not None:
                self._named(role).refuse(row, f"is after the --as-of date, {dates.shown(as_of)}")
        # A running unit was watched to the end of that day, so through the whole of its last step.
        return np.where(running, as_of + 0.5, end)

    def _entry_by_date(
        self, start: Floats, end: Floats, kinds: Floats, first_seen: list[Floats]
    ) -> Floats | None:
        if self._choices.observed_from is not None:
            day = dates.read_option(
                "--observed-from", self._choices.observed_from, self._frame.days_late
            )
            first_seen = [*first_seen, np.full(len(start), day)]
        if first_seen:
            seen = np.max(first_seen, axis=0)
            if (row := first_where(end < seen)) is not None:
                self._named("end_date").refuse(
                    row, f"is before observation began, on {dates.shown(seen[row])}"
                )
            ages: Floats = np.maximum(seen - start, 0)
            return ages
        known = (kinds == FAILED) & ~np.isnan(end - start)
        if known.any() and "entry" not in self._roles.columns:
            first_failure, young = end[known].min(), np.quantile((end - start)[known], 0.25)
            exposed = np.count_nonzero((start + young < first_failure) & (end >= first_failure))
            if exposed * known.mean() >= _SUSPICIOUS_SURVIVORS:
                warn(
                    f"no failure is dated before {dates.shown(first_failure)}, though many units "
                    "are far older; if records begin on some date, give it with --observed-from "
                    "YYYY-MM-DD",
                    ReadingWarning,
                )
        return None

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
