"""Reads a whole file, frame by frame, into checked lifetimes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np

from .._checking.columns import Columns
from .._checking.values import check_columns
from .._errors import BadValueError, warn
from ..exceptions import ReadingWarning, UntestableError
from ..results.lifetimes import Lifetimes
from . import guards
from .choices import Choices, FileFormat
from .files import frames_in, is_parquet
from .flags import BLANK
from .frame import Frame
from .parsed import ParsedRows
from .pooling import caution_about_causes, caution_about_outcomes, caution_about_pooling
from .roles import Roles
from .rows import RowReader
from .scrutiny import RepeatCheck
from .weighing import choose_roles

_NOUNS = {"weights": "count", "strata": "group"}


class FileReading:
    """Iterating gives the complete rows of each frame, with their groups still `Coded`.

    After that, `description` is known.
    """

    def __init__(
        self, path: str, file_format: FileFormat, choices: Choices, nan_policy: str
    ) -> None:
        self._path, self._format, self._choices = path, file_format, choices
        self._omits = nan_policy == "omit"
        self.description, self.in_whole_days = "", False
        self._step: float | None = None
        self.omitted_lines: list[int] = []
        self._kinds = np.zeros((2, 3))  # kept and omitted rows: censored, failed, unflagged

    def __iter__(self) -> Iterator[Lifetimes]:
        try:
            yield from self._read()
        except ValueError as error:
            if is_parquet(self._path) and str(error).startswith("line "):
                raise ValueError(f"row {str(error)[5:]}") from None
            raise

    def _read(self) -> Iterator[Lifetimes]:
        frames = frames_in(self._path, self._format, self._choices)
        first = next(frames)
        with np.errstate(all="ignore"):  # any column may hold infinities
            chosen = Roles(first, self._choices)
            guards.check_columns(chosen)
            roles = choose_roles(chosen, guards.check_reading)
        self.in_whole_days = "start_date" in roles.columns
        reader, repeats = RowReader(roles), RepeatCheck(roles)
        for frame in chain([first], frames):
            if frame is not first and roles.has("at_risk"):
                raise ValueError("the input is too long for a life table, which is read whole")
            repeats.before_flags(frame)
            rows = reader.read(frame)
            repeats.after_flags(frame, rows)
            rows, self._step = self._complete(rows, frame), rows.step
            if frame is first:
                caution_about_outcomes(roles, rows)
                caution_about_pooling(frame, roles, rows)
                caution_about_causes(roles, rows)
            if len(rows.time):
                yield self._as_lifetimes(rows)
        self._conclude(first, roles, reader)

    def _complete(self, rows: ParsedRows, frame: Frame) -> ParsedRows:
        """Check the values, and refuse or omit the rows that lack one."""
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
        missing = reduce(np.logical_or, gaps.values())
        if missing.any() and not self._omits:
            row = int(missing.argmax())
            name = next(name for name, gap in gaps.items() if gap[row])
            advice = _advice_on_a_gap(name, row, gaps[name], rows)
            raise ValueError(f"line {frame.lines[rows.place[row]]}: the {name} is missing{advice}")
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
            notes.append(
                "a blank end is still running" if self.in_whole_days and kept[0] else plain
            )
        notes += sorted(
            {
                f"durations in {unit}"
                for index, unit in first.durations
                if index not in roles.unused()
            }
        )
        if self._step:
            notes.append(f"failures are counted in steps of {self._step:g}")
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
        return Lifetimes(
            time=rows.time,
            event=rows.event == 1,
            upper=rows.upper,
            entry=rows.entry,
            strata=rows.groups,
            weights=rows.counts,
            covariates=rows.covariates,
            resolution=1.0 if self.in_whole_days else rows.step,
            rounding="up" if rows.step else None,
            exact_censoring=True if rows.step else None,
        )

    def whole(self, parts: list[Lifetimes]) -> Lifetimes:
        """These parts as one sample."""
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


def _is_mostly_one_kind(omitted: Any, kept: Any) -> bool:
    """Whether the omitted rows lean to one kind beyond what chance would give."""
    share, count = kept[0] / max(kept.sum(), 1), omitted.sum()
    spread = 2.5 * np.sqrt(count * max(share * (1 - share), 0.05))
    return bool(
        count > 1 and omitted.max() >= 0.75 * count and abs(omitted[0] - share * count) > spread
    )


def _advice_on_a_gap(name: str, row: int, gap: Any, rows: ParsedRows) -> str:
    others = rows.event[~gap]
    if name == "event" and not np.any(others == 0):
        return (
            ", and every other row failed, so the blanks may be the survivors; if so, pass "
            f"--censored-value {BLANK}"
        )
    if name == "event" and not np.any(others == 1):
        return ", and every other row is censored, so the blanks may be the failures; fill them in"
    if name == "time" and rows.event[row] == 0 and np.mean(rows.event[gap] == 0) >= 0.75:
        counts = [np.array([np.sum(x == 0), np.sum(x == 1)]) for x in (rows.event[gap], others)]
        if not np.any(others == 0) or _is_mostly_one_kind(*counts):
            last = np.nanmax(np.append(rows.time, 0))
            return (
                " for a survivor, and dropping survivors fakes aging; if they were watched to the "
                f"last age in the file, pass --survivor-time {last:.12g}, and otherwise the true "
                "age"
            )
    return " (NaN); pass --nan-policy omit to drop such rows"
