"""Reads a whole file, frame by frame, into checked lifetimes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import reduce
from typing import Any

import numpy as np

from .._data.checking.columns import Columns
from .._data.checking.values import check_columns
from .._data.sources.tables import ColumnNames
from .._types import Flags
from .._util.errors import BadValueError, collected_warnings, warn
from ..exceptions import ReadingWarning, UntestableError
from ..results.lifetimes import Lifetimes
from . import guards
from .choices import Choices
from .files import Input, sample_of
from .flags import BLANK
from .frame import Frame
from .parsed import ParsedRows
from .picking import picked_rows
from .pooling import caution_about_causes, caution_about_outcomes, caution_about_pooling
from .question import Question, Way
from .roles import Roles
from .rows import RowReader
from .scrutiny import RepeatCheck
from .weighing import choose_roles

_NOUNS = {"weights": "count", "strata": "group"}


class FileReading:
    """A file is judged once, on a sample of its rows, and can then be read any number of times.

    Iterating gives the complete rows of each frame, with their groups still `Coded`. After that,
    `description` and `omitted_lines` are known. Only the first pass gives warnings.
    """

    def __init__(self, source: Input, choices: Choices, nan_policy: str) -> None:
        self._source, self._choices, self._omits = source, choices, nan_policy == "omit"
        self._roles: Roles | None = None
        self.description = ""
        self.omitted_lines: list[int] = []
        with self._errors_completed():
            self._judge()
        self._is_first_pass = True

    @contextmanager
    def _errors_completed(self) -> Iterator[None]:
        """A question gets its table of columns, and rows that have no lines are called rows."""
        try:
            yield
        except ValueError as error:
            problem = error.problem if isinstance(error, Question) else str(error)
            if not self._source.has_lines and problem.startswith("line "):
                problem = f"row {problem.removeprefix('line ')}"
            if not isinstance(error, Question):
                raise (error if problem == str(error) else ValueError(problem)) from None
            error.problem, error.columns = problem, self._roles.table() if self._roles else {}
            raise

    @property
    def names(self) -> ColumnNames:
        """Return the names that the answer and the axes give the ages and the groups.

        A name such as "time" says nothing, and is left out.
        """
        roles, dated = self._roles, self._reader.dated
        assert roles is not None
        ages = roles.profile("time")
        says_more = ages and ages.words - {"time", "t", "age", "stop", "exit", "end"}
        unit = dated.calendar.unit if dated else ages.name if ages and says_more else ""
        groups = tuple(roles.frame.names[index] for index in roles.repeated["group"])
        return {x: y for x, y in {"time": (unit,), "strata": groups}.items() if y and all(y)}

    def _frames(self, skims: bool = False) -> Iterator[Frame]:
        conditions = self._choices.where
        return picked_rows(self._source.frames(skims and not conditions), conditions)

    def _judge(self) -> None:
        sample = sample_of(self._frames(skims=True))
        assert sample is not None
        with np.errstate(all="ignore"):  # any column may hold infinities
            self._roles = Roles(sample, self._choices)
            guards.check_columns(self._roles)
            self._roles = roles = choose_roles(self._roles, guards.check_reading)
        if sample.is_a_sample and roles.has("at_risk"):
            raise ValueError("the input is too long for a life table, which is read whole")
        self._reader = reader = RowReader(roles)
        if reader.dated:
            reader.dated.check_flags(reader.flag_role is not None, after_all_rows=False)
        # The flags of the sample explain those of any piece.
        self._sampled_rows = reader.read(sample)

    def __iter__(self) -> Iterator[Lifetimes]:
        stream, is_first_pass, self._is_first_pass = self._read(), self._is_first_pass, False
        while True:
            with self._errors_completed(), nullcontext() if is_first_pass else collected_warnings():
                part = next(stream, None)
            if part is None:
                return
            yield part

    def _read(self) -> Iterator[Lifetimes]:
        roles, reader = self._roles, self._reader
        assert roles is not None
        self.omitted_lines = []
        self._kinds = np.zeros((2, 3))  # kept and omitted rows: censored, failed, unflagged
        repeats, judged = RepeatCheck(roles), roles.frame
        for frame in self._frames() if judged.is_a_sample else [judged]:
            repeats.before_flags(frame)
            rows = self._sampled_rows if frame is judged else reader.read(frame)
            repeats.after_flags(frame, rows)
            rows = self._complete(rows, frame)
            if len(rows.time):
                yield self._as_lifetimes(rows)
        self._conclude(judged, roles, reader)
        self._caution(roles, reader)

    def _caution(self, roles: Roles, reader: RowReader) -> None:
        rows = self._sampled_rows
        if reader.dated:
            reader.dated.caution(rows.event == 1)
        rows = rows.select(~reduce(np.logical_or, _gaps_in(rows).values()))
        if len(rows.time):
            caution_about_outcomes(roles, rows)
            caution_about_pooling(roles.frame, roles, rows)
            caution_about_causes(roles, rows)

    def _complete(self, rows: ParsedRows, frame: Frame) -> ParsedRows:
        """Check the values, and refuse or omit the rows that lack one."""
        gaps = _gaps_in(rows)
        missing = reduce(np.logical_or, gaps.values())
        if missing.any() and not self._omits:
            row = int(missing.argmax())
            name = next(name for name, gap in gaps.items() if gap[row])
            problem = f"line {frame.lines[rows.place[row]]}: the {name} is missing"
            raise _error_for_a_gap(problem, name, row, gaps[name], rows)
        for kind, chosen in enumerate((rows.event == 0, rows.event == 1, gaps["event"])):
            self._kinds[:, kind] += [np.count_nonzero(chosen & x) for x in (~missing, missing)]
        if missing.any():
            self.omitted_lines += sorted(
                {frame.lines[place] for place in rows.place[missing].tolist()}
            )
            rows = rows.select(~missing)
        try:
            if len(rows.time):
                check_columns(
                    Columns(rows.time, None, rows.counts, rows.entry, None, None), "raise"
                )
        except UntestableError:  # the counts of this frame are all 0
            pass
        except BadValueError as error:
            name, line = (
                _NOUNS.get(error.argument, error.argument),
                frame.lines[rows.place[error.position]],
            )
            raise ValueError(f"line {line}: the {name} {error.cause}") from None
        return rows

    def _conclude(self, first: Frame, roles: Roles, reader: RowReader) -> None:
        choices, notes = self._choices, list(roles.phrases())
        if reader.dated:
            reader.dated.check_flags(reader.flag_role is not None, after_all_rows=True)
            reader.dated.conclude()
            notes = [
                x.replace("whole days", f"whole {reader.dated.calendar.unit}", 1) for x in notes
            ]
        if reader.flag_role:
            reader.flags.check_options(first.column(roles.columns[reader.flag_role]).label)
        if choices.cause and not reader.has_the_cause:
            raise ValueError(f"no failure has the cause {choices.cause[0]!r} that --cause names")
        kept, omitted = self._kinds
        if not kept.any():
            raise ValueError("the input has no row without a missing value")
        if choices.cause:
            notes.append("other causes are censored")
        elif reader.flag_role == "cause_column":
            notes.append("each cause is a failure")
        elif not reader.flag_role and not roles.columns.keys() & {"failures", "survivors", "lower"}:
            plain = "censoring from the times" if reader.has_marks else "every unit failed"
            notes.append("a blank end is still running" if reader.dated and kept[0] else plain)
        notes += sorted(
            {
                f"durations in {unit}"
                for index, unit in first.durations
                if index not in roles.unused()
            }
        )
        if step := self._sampled_rows.step:
            notes.append(f"failures are counted in steps of {step:g}")
        elif reader.dated and reader.dated.calendar.step > 1:
            notes.append(
                f"the dates are {reader.dated.calendar.step} {reader.dated.calendar.unit} apart"
            )
        if roles.unused():
            first = first._replace(
                notes=(*first.notes, f"not used: {first.listed(roles.unused())}")
            )
        self.description = ", ".join([*notes, *first.notes])
        if omitted[2] > 1 and not kept[0] and kept[1]:
            warn(
                "the omitted rows lack a flag and every other row failed, so they may be the "
                f"survivors, and omitting those fakes aging; if so, pass --censored-value {BLANK}",
                ReadingWarning,
            )
        elif _is_mostly_one_kind(omitted[:2], kept[:2]):
            kind = (
                "survivors, which fakes aging"
                if omitted[0] > omitted[1]
                else "failures, which biases the test"
            )
            warn(f"the omitted rows are mostly {kind}", ReadingWarning)

    def _as_lifetimes(self, rows: ParsedRows) -> Lifetimes:
        dated = self._reader.dated
        return Lifetimes(
            time=rows.time,
            event=rows.event == 1,
            upper=rows.upper,
            entry=rows.entry,
            strata=rows.groups,
            weights=rows.counts,
            covariates=rows.covariates,
            resolution=float(dated.calendar.step) if dated else rows.step,
            rounding="up" if rows.step else None,
            exact_censoring=True if rows.step else None,
        )

    def whole(self, parts: list[Lifetimes]) -> Lifetimes:
        """Join these parts into one sample."""
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("time", "event", "entry", "weights")
            if getattr(parts[0], name) is not None
        }
        if parts[0].strata is not None:
            columns["strata"] = np.concatenate([part.strata.decoded() for part in parts])
        if parts[0].covariates:
            named = [part.covariates or {} for part in parts]
            columns["covariates"] = {
                x: np.concatenate([each[x] for each in named]) for x in named[0]
            }
        if any(part.upper is not None for part in parts):
            upper = np.concatenate(
                [np.where(x.event, x.time, np.inf) if x.upper is None else x.upper for x in parts]
            )
            # Bounds that are all exact are plain failure times.
            if np.any(columns["event"] & (upper != columns["time"])):
                columns["upper"] = upper
        return Lifetimes(
            **columns,
            resolution=parts[0].resolution,
            rounding=parts[0].rounding,
            exact_censoring=parts[0].exact_censoring,
            description=self.description,
            omitted_lines=tuple(self.omitted_lines),
        )


def _gaps_in(rows: ParsedRows) -> dict[str, Flags]:
    """Flag the rows that lack a value, for each column that a row needs."""
    gaps = {"time": np.isnan(rows.time), "event": np.isnan(rows.event)}
    gaps |= {
        name: np.isnan(x)
        for name, x in (("count", rows.counts), ("entry", rows.entry))
        if x is not None
    }
    if rows.groups is not None:
        blanks = np.flatnonzero(np.equal(rows.groups.cells, np.array(None)))
        gaps["group"] = np.isin(rows.groups.places, blanks, kind="sort")
    for name, values in (rows.covariates or {}).items():
        blank = np.equal(values, np.array(None)) if values.dtype == object else np.isnan(values)
        gaps[f"covariate {name!r}"] = blank
    return gaps


def _is_mostly_one_kind(omitted: Any, kept: Any) -> bool:
    """Whether the omitted rows lean to one kind beyond what chance would give."""
    share, count = kept[0] / max(kept.sum(), 1), omitted.sum()
    # The kept rows' share is uncertain too.
    spread = 2.5 * np.sqrt(
        count * max(share * (1 - share), 0.05) * min(1 + count / max(kept.sum(), 1), 3)
    )
    return bool(
        count > 1 and omitted.max() >= 0.75 * count and abs(omitted[0] - share * count) > spread
    )


def _error_for_a_gap(problem: str, name: str, row: int, gap: Flags, rows: ParsedRows) -> ValueError:
    """Dropping the rows is advised only where they do not seem to be all of one kind."""
    others, fill_in = rows.event[~gap], Way("", advice="fill in the blanks")
    if name == "event" and not np.any(others == 0):
        survivors = Way("the blanks are the survivors", f"--censored-value {BLANK}")
        return Question(f"{problem}, and every other row failed", [survivors, fill_in])
    if name == "event" and not np.any(others == 1):
        return ValueError(
            f"{problem}, and every other row is censored, so the blanks may be the failures; "
            "fill them in"
        )
    if name == "time" and rows.event[row] == 0 and np.mean(rows.event[gap] == 0) >= 0.75:
        counts = [np.array([np.sum(x == 0), np.sum(x == 1)]) for x in (rows.event[gap], others)]
        if not np.any(others == 0) or _is_mostly_one_kind(*counts):
            last = np.nanmax(np.append(rows.time, 0))
            to_the_end = Way(
                "they were watched to the last age in the file", f"--survivor-time {last:.12g}"
            )
            return Question(
                f"{problem} for a survivor, and dropping survivors fakes aging",
                [to_the_end, fill_in],
            )
    return ValueError(f"{problem} (NaN); pass --nan-policy omit to drop such rows")
