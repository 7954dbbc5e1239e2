"""Every way in which a file could be read, each with the evidence for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from .._data.checking import column_names as names
from .._types import Flags
from . import evidence, relations
from .evidence import FLAG_ROLES, RULED_OUT
from .flags import BOUND_WORDS, means_censored, needs_a_polarity, standard_word
from .life_tables import are_grouped
from .profile import ColumnProfile
from .roles import AGE_ROLES, Roles

# Alternatives for one role that trail the best by more than this cannot matter.
_WORTH_KEEPING = 5
_MOST_TIMES, _MOST_COUNT_COLUMNS = 30, 12
# Whole numbers in this range may count the days since 1900, 1960 or 1970.
_DAY_NUMBERS = (5000, 60_000)
_NAME_NO_UNITS = names.GROUP_WORDS | {"rowname", "unnamed", "no"}


class Reading(NamedTuple):
    """Roles with their columns' indexes. A part of a reading is one too."""

    points: float
    columns: dict[str, int]
    since_entry: bool = False


_NOTHING = Reading(0, {})


def _part(points: float, **columns: ColumnProfile) -> Reading:
    return Reading(points, {role: column.index for role, column in columns.items()})


def _joined(*alternatives: Iterable[Reading]) -> Iterator[Reading]:
    """Each way to take one part from each list, without using a column twice."""
    kept = []
    for parts in map(list, alternatives):
        least = max([RULED_OUT, *(part.points for part in parts)]) - _WORTH_KEEPING
        kept.append([x for x in parts if x.points > max(least, RULED_OUT) or x is _NOTHING])
    for chosen in product(*kept):
        columns = {role: index for part in chosen for role, index in part.columns.items()}
        if len(set(columns.values())) == sum(len(part.columns) for part in chosen):
            points = sum(part.points for part in chosen)
            yield Reading(points, columns, any(part.since_entry for part in chosen))


class Readings:
    """Iterating gives those that agree with the columns which the user chose."""

    def __init__(self, chosen: Roles) -> None:
        self._choices, self._free = chosen.choices, chosen.free()
        self._profiles = chosen.profiles
        self._chosen = {role: chosen.profiles[index] for role, index in chosen.columns.items()}
        self._numeric = [each for each in self._free if each.is_numeric]
        self._is_lone = len(chosen.profiles) == 1
        self._is_bare_pair = len(chosen.profiles) == 2 and not any(chosen.frame.names)
        self._rows_are_units = any(
            each.role == "id" and each.name and not each.words & _NAME_NO_UNITS
            for each in chosen.profiles.values()
        )

    def __iter__(self) -> Iterator[Reading]:
        layouts = (
            ({"time", "survivors"}, self._of_times),
            ({"lower", "upper"}, self._of_bounds),
            ({"start_date", "end_date"}, self._of_dates),
            ({"failures", "survivors"}, self._of_two_lists),
            ({"time", "failures", "survivors", "at_risk", "inspected"}, self._of_tables),
        )
        for roles, find in layouts:
            if self._chosen.keys() & AGE_ROLES <= roles:
                yield from (
                    x for x in find() if x.columns.keys() >= self._chosen.keys() & AGE_ROLES
                )

    def with_other_parts(self, reading: Reading, roles: frozenset[str]) -> list[Reading]:
        """List the same reading with every other way to fill these roles, best first."""
        time = self._profiles.get(reading.columns.get("time", -1))
        if "count" in roles:
            parts = self._counts()
        elif "entry" in roles:
            parts = self._entries(time) if time else self._named_entries()
        else:
            parts = self._flags(time, bool(time and time.has_marks))
        kept = {role: index for role, index in reading.columns.items() if role not in roles}
        return [
            Reading(
                part.points,
                kept | part.columns,
                part.since_entry if "entry" in roles else reading.since_entry,
            )
            for part in sorted(parts, key=lambda part: -part.points)
            if part.points > RULED_OUT and not set(part.columns.values()) & set(kept.values())
        ]

    def _for(self, role: str, others: Iterable[ColumnProfile]) -> list[ColumnProfile]:
        return [self._chosen[role]] if role in self._chosen else list(others)

    def _time_parts(self) -> list[tuple[float, ColumnProfile]]:
        if "time" in self._chosen:
            return [(7, self._chosen["time"])]
        if self._is_lone:
            return [(7, x) for x in self._numeric if x.role in (None, "time", "stop", "event")]
        scored = sorted(((evidence.for_time(x), x) for x in self._free), key=lambda x: -x[0])
        return [each for each in scored[:_MOST_TIMES] if each[0] > RULED_OUT]

    def _of_times(self) -> Iterator[Reading]:
        times = self._time_parts()
        for points, time in times:
            if points < times[0][0] - 2 * _WORTH_KEEPING:
                break
            blank = np.isnan(time.values)
            yield from _joined(
                [_part(points - 2 * (blank.mean() > 0.1) + self._dates_bear_out(time), time=time)],
                self._flags(time, marked=time.has_marks),
                self._entries(time),
                self._counts(),
                self._survivors_beside(time),
            )

    def _dates_bear_out(self, time: ColumnProfile) -> float:
        dates = [each for each in self._free if each.is_dates][:8]
        spans = ((start.values, end.values) for start, end in permutations(dates, 2))
        return 6 * any(relations.is_their_difference(time.values, *span) for span in spans)

    def _survivors_beside(self, time: ColumnProfile) -> list[Reading]:
        """A second column of times, which is filled where the first is blank."""
        if "survivors" in self._chosen:
            return [_part(0, survivors=self._chosen["survivors"])]
        blank, found = np.isnan(time.values), [_NOTHING]
        if np.count_nonzero(blank) < max(2, len(blank) / 20) or not self._may_be_survivors(blank):
            return found
        for other in self._numeric:
            filled = np.isfinite(other.values)
            if filled[blank].mean() < 0.9 or not other.is_amounts:
                continue
            if np.count_nonzero(other.values < time.values) > 0.9 * np.count_nonzero(~blank):
                continue  # before each failure, it is a lower bound or an entry
            is_named = bool(other.words & (names.SURVIVOR_WORDS | names.SPAN_WORDS | {"last"}))
            if is_named or not filled[~blank].any():
                found.append(
                    _part(2 + 3 * is_named + 3 * (not filled[~blank].any()), survivors=other)
                )
        return found

    def _may_be_survivors(self, blank: np.ndarray) -> bool:
        """Unless named flags say that those rows failed, or are mixed."""
        for flags in self._for("event", (x for x in self._free if x.role == "event" and x.levels)):
            words = set(np.array(flags.labels)[blank].tolist())
            return all(means_censored(word) or word in ("0", "no", "false", "") for word in words)
        return True

    def _flags(self, time: ColumnProfile | None, marked: bool = False) -> list[Reading]:
        """`marked` says that the ages themselves show who is censored."""
        choices, chosen = self._choices, self._chosen
        if given := {role: chosen[role] for role in ("event", "censored") if role in chosen}:
            return [_part(6, **given)]
        if choices.complete:
            return [_NOTHING]
        if "cause_column" in chosen and not any(x.role in FLAG_ROLES for x in self._free):
            return [_NOTHING]
        found = [Reading(3, {}) if marked else _NOTHING]
        found += [_part(4, cause_column=x) for x in self._free if x.role == "cause"]
        named = set(map(standard_word, choices.failure_value + choices.censored_value)) - {"blank"}
        times = [each for each in self._numeric if each.is_amounts]
        for column in self._free:
            if column is time or (time is None and column.role not in (*FLAG_ROLES, None)):
                continue
            points = 6 if self._is_bare_pair else evidence.for_flags(column, time)
            points += 3 * bool(named and named <= column.levels)
            # A column's position can show which time it belongs to, but not that it holds flags.
            pairing = 0 if time is None else evidence.for_the_pair(time, column, times)
            points += pairing if points > 1.5 else min(pairing, 1) / 2
            found += self._polarities(column, points, time)
        return found

    def _polarities(
        self, column: ColumnProfile, points: float, time: ColumnProfile | None
    ) -> list[Reading]:
        choices, role = self._choices, "censored" if column.role == "censored" else "event"
        has_options = choices.failure_value or choices.censored_value
        if points <= RULED_OUT + 1 or has_options or not needs_a_polarity(column.levels):
            return [_part(points, **{role: column})] * (points > RULED_OUT + 1)
        if column.role not in ("event", "censored") and not self._is_bare_pair:
            return [_part(points, event=column), _part(points, censored=column)]
        found = [_part(points, **{role: column})]
        # Units that all "fail" at the very last time are more likely survivors.
        last = None if time is None else relations.label_at_the_end(column, time.values)
        if last and (last in ("0", "no", "n", "false", "f")) == (role == "censored"):
            found.append(
                _part(points - 0.5, **{"event" if role == "censored" else "censored": column})
            )
        return found

    def _entries(self, time: ColumnProfile) -> list[Reading]:
        is_span = bool(time.words & names.SPAN_WORDS) and "time" not in self._chosen
        since, found = self._choices.time_since_entry, []
        if "entry" in self._chosen:
            part = _part(5, entry=self._chosen["entry"])
            return [part._replace(since_entry=x) for x in {since, since or is_span}]
        for column in self._numeric if self._choices.entry is None else ():
            if column is time:
                continue
            points = evidence.for_entry(column, time)
            is_named = column.role in ("entry", "truncation")
            if since:
                found += [_part(5, entry=column)._replace(since_entry=True)] * is_named
                continue
            if (
                is_named
                and points > 0
                and any(
                    relations.is_their_difference(x.values, column.values, time.values)
                    for x in self._numeric
                    if x.role == "time" and x is not time
                )
            ):
                points += 5
            found.append(_part(points, entry=column))
            is_a_year = "year" in column.words and column.lies_within(1800, 2200)
            if column.role == "entry" and (is_span or points < 0) and not is_a_year:
                found.append(_part(max(points, 0), entry=column)._replace(since_entry=True))
        return [_NOTHING, *found]

    def _named_entries(self) -> list[Reading]:
        if "entry" in self._chosen:
            return [_part(0, entry=self._chosen["entry"])]
        named = (x for x in self._numeric if x.role in ("entry", "truncation"))
        return [_NOTHING, *(_part(3, entry=x) for x in named if not x.lies_within(1800, 2200))]

    def _unnamed_entries(self, lower: ColumnProfile, upper: ColumnProfile) -> list[Reading]:
        """Ages that lie below the bounds by design, which no name vouches for."""
        if self._choices.entry is not None:
            return []
        ages = np.where(lower.values > 0, lower.values, upper.values)
        unnamed = (x for x in self._numeric if x.role is None and x.distinct >= 5)
        return [_part(0, entry=x) for x in unnamed if relations.is_below_by_design(x.values, ages)]

    def _counts(self) -> list[Reading]:
        if self._choices.count is not None:
            return [_part(4, count=x) for x in self._for("count", [])] or [_NOTHING]
        found = [
            _part(evidence.for_counts(x, self._rows_are_units), count=x) for x in self._numeric
        ]
        amounts = (x for x in self._numeric if x.role == "event" and x.is_amounts and x.is_whole)
        # Counts of failures alone would leave out every survivor.
        found += [_part(-1, count=x) for x in amounts if x.words & names.FAILURE_WORDS]
        return [_NOTHING, *found]

    def _of_bounds(self) -> Iterator[Reading]:
        usable = [x for x in self._free if x.is_numeric or not x.head]
        speaks_of_bounds = any(x.levels & BOUND_WORDS for x in self._free if x.role in FLAG_ROLES)
        has_flags = (
            any(x.role in FLAG_ROLES for x in self._free) or self._chosen.keys() & FLAG_ROLES
        )
        lowers = (x for x in usable if x.role in ("lower", "entry", "time") or "last" in x.words)
        # Beside a time, a column "left" of 0 and 1 says who left.
        lowers = (x for x in lowers if not (x.is_flags and x.name.casefold() == "left"))
        uppers = (x for x in usable if x.role in ("upper", "stop", "time") or "first" in x.words)
        for lower, upper in product(self._for("lower", lowers), self._for("upper", uppers)):
            named = (lower.role == "lower") + (upper.role == "upper")
            ends = np.where(upper.values < 0, np.nan, upper.values)
            is_open = not np.isfinite(ends[np.isfinite(lower.values)]).all()
            in_order = relations.share_in_order(lower.values, ends) > 0.9
            is_last_and_first = "last" in lower.words and "first" in upper.words and is_open
            is_coded = self._codes_mark_ranges(ends > lower.values)
            if lower is not upper and in_order and (is_last_and_first or is_coded):
                points = 16.0
            elif lower is upper or lower.role == upper.role == "time":
                points = 12 if self._chosen.keys() >= {"lower", "upper"} else RULED_OUT
            elif named == 2 or self._chosen.keys() & {"lower", "upper"}:
                points = 12 if in_order or self._chosen.keys() & AGE_ROLES else 4
            elif (
                not in_order
                or not (lower.is_amounts or upper.is_amounts)
                or (None in (lower.role, upper.role) and not named)
            ):
                points = RULED_OUT
            elif (speaks_of_bounds and lower.role != "time") or (
                named and upper.role == "stop" and lower.is_amounts
            ):
                points = 16
            elif named:
                points = 7
            elif has_flags or self._choices.complete or not lower.words & {"start", "begin"}:
                points = RULED_OUT
            else:  # a start and an end, with nothing to say that units were watched between them
                points = 12.5 + 4 * is_open
            flags = [x for x in self._flags(None) if x.points > 1.5 or not x.columns]
            entries = [x for x in self._named_entries() if lower.index not in x.columns.values()]
            entries += self._unnamed_entries(lower, upper) if points > RULED_OUT else []
            ages = [_part(points, lower=lower, upper=upper)]
            yield from _joined(ages, flags, entries, self._counts())

    def _codes_mark_ranges(self, differ: Flags) -> bool:
        """Whether a flag has the code 3 in just the rows whose two ages differ, as in R."""
        coded = (x for x in self._free if x.role in FLAG_ROLES and {"3"} < x.levels <= set("0123"))
        return any(np.array_equal(np.array(x.labels) == "3", differ) for x in coded)

    def _of_dates(self) -> Iterator[Reading]:
        dated = [x for x in self._free if x.is_dates or (x.role == "date" and not x.head)][:12]
        days = [x for x in self._numeric if x.lies_within(*_DAY_NUMBERS) and "age" not in x.words]
        columns = dated + days[:6]
        for start, end in product(self._for("start_date", columns), self._for("end_date", columns)):
            if start is end:
                continue
            is_end = bool(end.words & names.ENDS)
            is_start = bool(start.words & names.STARTS) and not start.words & names.ENDS
            if self._chosen.keys() & AGE_ROLES:
                points = 5.0 + is_start + is_end
            elif start.is_numeric != end.is_numeric and end.head:
                # A spreadsheet shows a date as its number if the cell has no format.
                points = 7 if is_start and is_end else RULED_OUT
            elif not start.is_numeric:
                in_order = relations.share_in_order(start.values, end.values) > 0.6
                points = 7 if is_start and is_end else 3.5 if in_order else RULED_OUT
            else:
                points = evidence.for_day_numbers(start, end, is_start and is_end)
            first_seen = (x for x in dated if x.words & {"entry", "enrolment", "enrollment"})
            entries = [_part(3, entry=x) for x in first_seen if self._choices.entry is None]
            entries += self._named_entries()
            ages = [_part(points, start_date=start, end_date=end)]
            yield from _joined(ages, self._flags(None), entries, self._counts())

    def _named(self, role: str, words: set[str]) -> list[ColumnProfile]:
        return self._for(role, (x for x in self._numeric if x.words & words and x.role != "id"))

    def _of_two_lists(self) -> Iterator[Reading]:
        """The ages of the failures, beside those of the survivors."""
        is_chosen = bool(self._chosen.keys() & AGE_ROLES)
        failures = self._named("failures", names.FAILURE_WORDS)
        for failed, left in product(failures, self._named("survivors", names.SURVIVOR_WORDS)):
            others = [x for x in self._numeric if x not in (failed, left)]
            is_timed = any(x.role in ("time", "stop", "at risk") and x.rank for x in others)
            are_ages = (
                failed.is_amounts or left.is_amounts
            ) and not self._chosen.keys() & FLAG_ROLES
            if not is_timed and (is_chosen or are_ages):
                ages = [_part(19, failures=failed, survivors=left)]
                yield from _joined(ages, self._named_entries(), self._counts())

    def _of_tables(self) -> Iterator[Reading]:
        """Counts of failures by age, beside those of the censored, the inspected or the at risk."""
        chosen = self._chosen
        if chosen.keys() & {*FLAG_ROLES, "count"} and "failures" not in chosen:
            return
        counts = [x for x in self._numeric if x.is_whole and x.role not in ("id", "time", "stop")]
        counts = counts[:_MOST_COUNT_COLUMNS]
        for (points, time), failed in product(self._table_ages(), self._for("failures", counts)):
            for others in self._beside_failures(time, failed, counts) if failed is not time else ():
                if others.columns.keys() >= chosen.keys() & {"at_risk", "inspected", "survivors"}:
                    is_grouped = are_grouped(others.columns, time)
                    entries = [_NOTHING] if is_grouped else self._named_entries()
                    yield from _joined(
                        [_part(points, time=time, failures=failed)], [others], entries
                    )

    def _table_ages(self) -> list[tuple[float, ColumnProfile]]:
        """Unlike lifetimes, they may well count up one by one, or be the ends of ranges."""
        found = self._time_parts()[:6]
        for each in [] if "time" in self._chosen else self._numeric:
            if any(each is time for _, time in found):
                continue
            if each.role == "upper" and each.numbers.max(initial=0) > 1:
                found.append((6, each))
            elif each.numbers_the_rows and each.role in (None, "time"):
                found.append((4 if each.role else 1, each))
        return found

    def _beside_failures(
        self, time: ColumnProfile, failed: ColumnProfile, counts: list[ColumnProfile]
    ) -> Iterator[Reading]:
        chosen = self._chosen
        is_named = bool(failed.words & names.FAILURE_WORDS) or "failures" in chosen
        named = self._named("survivors", names.SURVIVOR_WORDS)
        survivors = [each for each in named if each.role != "time" or "survivors" in chosen]
        for left in survivors:
            if "survivors" in chosen or (is_named and left.role != "either"):
                yield _part(12, survivors=left)
        for listed, lost in product(self._for("at_risk", counts), [None, *survivors]):
            points = (
                16
                if "at_risk" in chosen
                else evidence.for_at_risk(listed, time, failed, lost, is_named)
            )
            beside = {} if lost is None else {"survivors": lost}
            yield _part(points + 3 * (points > 0 and lost is not None), at_risk=listed, **beside)
        for each in self._for("inspected", counts) if is_named else ():
            yield _part(
                14 if "inspected" in chosen else evidence.for_inspected(each, failed),
                inspected=each,
            )
