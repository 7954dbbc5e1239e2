"""Lifetimes that run from one date to another."""

from __future__ import annotations

import numpy as np

from .._types import Flags, Floats
from .._util.arrays import first_where
from .._util.errors import warn
from ..exceptions import ReadingWarning
from . import dates
from .frame import Frame
from .question import Question, Way
from .roles import Roles

# A quarter of the failures come before some age. If this many units passed that age before the
# first recorded failure, earlier ones probably went unrecorded. By chance, that happens in 3% of
# samples.
_SUSPICIOUS_SURVIVORS = 12


class DatedLives:
    """The dates' order and step are settled on the rows that were judged, and hold for all.

    What needs every row is noted as they pass, and checked by `conclude`.
    """

    def __init__(self, roles: Roles) -> None:
        self._roles, choices, frame = roles, roles.choices, roles.frame
        entries = roles.profile("entry")
        self.has_dates_of_entry = bool(entries and entries.is_dates)
        names = ["start_date", "end_date", *["entry"] * self.has_dates_of_entry]
        self._indexes = [roles.columns[name] for name in names]
        self._order = choices.date_order or dates.settle_order([*map(frame.column, self._indexes)])
        self._as_of, self._observed_from = (
            None if text is None else dates.read_option(flag, text, frame.days_late)
            for flag, text in (
                ("--as-of", choices.as_of),
                ("--observed-from", choices.observed_from),
            )
        )
        self._start, self._end, first_seen = self.days_in(frame)
        # Ages at entry are in days, so the lifetimes must be too.
        may_have_steps = self.has_dates_of_entry or not entries
        every_date = np.concatenate([self._start, self._end, *first_seen])
        self.calendar = dates.calendar_of(every_date) if may_have_steps else dates.Calendar()
        self._first_running: int | None = None
        self._latest, self._first_failure = 0.0, np.inf

    def days_in(self, frame: Frame) -> tuple[Floats, Floats, list[Floats]]:
        """Each row's start, its end, and any date of entry."""
        start, end, *first_seen = (
            dates.read_days(frame.column(index), self._order, frame.days_late)
            for index in self._indexes
        )
        if (row := first_where(end < start)) is not None:
            frame.column(self._indexes[1]).refuse(
                row, f"is before the start, {dates.shown(start[row])}"
            )
        return start, end, first_seen

    def ages_in(
        self, frame: Frame, start: Floats, end: Floats, first_seen: list[Floats], failed: Flags
    ) -> tuple[Floats, Floats | None]:
        """Return each row's age at its end, and its age at entry if there is one."""
        calendar, running = self.calendar, np.isnan(end) & ~np.isnan(start)
        self._latest = max(self._latest, *(np.fmax.reduce(x, initial=0) for x in (start, end)))
        self._first_failure = np.fmin.reduce(end[failed], initial=self._first_failure)
        if self._first_running is None and (row := first_where(running)) is not None:
            self._first_running = frame.lines[row]
        as_of = self._as_of or np.inf
        for index, days in zip(self._indexes, (start, end), strict=False):
            if (row := first_where(days > as_of)) is not None:
                frame.column(index).refuse(row, f"is after the --as-of date, {dates.shown(as_of)}")
        # A running unit was watched to the end of that day, and began about halfway through a step.
        extract = calendar.exactly(np.array([(self._as_of or self._latest) + 1.0]))[0]
        origin = calendar.steps(start)
        ages = np.where(
            running,
            np.maximum(extract - calendar.step / 2 - origin, 0),
            calendar.steps(end) - origin,
        )
        seen = [calendar.steps(each) for each in first_seen]
        if self._observed_from is not None:
            first_seen = [*first_seen, np.full(len(start), self._observed_from)]
            seen.append(calendar.steps(first_seen[-1]))
        if not seen:
            return ages, None
        began = np.max(first_seen, axis=0)
        if (row := first_where(np.where(running, as_of, end) < began)) is not None:
            cause = f"is before observation began, on {dates.shown(began[row])}"
            frame.column(self._indexes[1]).refuse(row, cause)
        return ages, np.minimum(np.maximum(np.max(seen, axis=0) - origin, 0), ages)

    def check_flags(self, has_flags: bool, after_all_rows: bool) -> None:
        """Ask for flags if there are none, unless blank end dates mark the survivors."""
        ends = self._roles.profiles[self._indexes[1]]
        is_last_seen = bool(ends.words & {"last", "seen", "contact"})
        if has_flags or self._roles.choices.complete:
            return
        if is_last_seen or (after_all_rows and self._first_running is None):
            ways = [Way("all are", "--complete"), Way("a column marks them", "--event COLUMN")]
            raise Question(f"nothing says which dates in {ends.column.label} are failures", ways)

    def conclude(self) -> None:
        if self._first_running is None or self._as_of is not None:
            return
        starts, ends = (self._roles.profiles[index] for index in self._indexes[:2])
        number = dates.number_of(self._latest, self._roles.frame.days_late)
        latest = dates.shown(self._latest) + f", or day {number}" * starts.is_numeric
        raise Question(
            f"line {self._first_running}: {ends.column.label} is blank, so the unit was still "
            f"running when the data were extracted (the latest date in the file is {latest})",
            [Way("", "--as-of YYYY-MM-DD", "give the date of the extract with --as-of YYYY-MM-DD")],
            [ends.index],
        )

    def caution(self, failed: Flags) -> None:
        """`failed` is for the rows that were judged."""
        start, end = self._start, self._end
        for index, days in zip(self._indexes, (start, end), strict=False):
            if (
                self.calendar.step == 1
                and not self.calendar.in_months
                and dates.calendar_of(days).in_months
            ):
                warn(
                    f"the dates in {self._roles.profiles[index].column.label} all fall on one day "
                    "of the month; if only their month is known, the ages are off by up to a "
                    "month, which can fake a change in the young units' rate; give both dates by "
                    "their month",
                    ReadingWarning,
                )
        known = failed & ~np.isnan(end - start)
        if not known.any() or self._roles.has("entry") or self._observed_from is not None:
            return
        first_failure, young = self._first_failure, np.quantile((end - start)[known], 0.25)
        exposed = np.count_nonzero((start + young < first_failure) & ~(end < first_failure))
        if exposed * known.mean() >= _SUSPICIOUS_SURVIVORS:
            warn(
                f"no failure is dated before {dates.shown(first_failure)}, though many units are "
                "far older; if records begin on some date, give it with --observed-from YYYY-MM-DD",
                ReadingWarning,
            )
