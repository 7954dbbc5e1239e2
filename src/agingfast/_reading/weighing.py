"""Chooses among a file's readings. A rival that would change the answer is asked about or named."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, NoReturn

import numpy as np

from .._errors import collected_warnings, warn
from ..exceptions import ReadingWarning
from .evidence import doubt_about_a_time
from .questions import Aspect, ask, aspect_of, caution, first_difference, list_columns
from .readings import Reading, Readings
from .roles import Roles
from .rows import RowReader

# A rival that trails by no more than the first is as plausible, and up to the second plausible.
_TIED, _PLAUSIBLE = 1.0, 2.25
_MOST_TRIED, _MOST_FITTED_ROWS = 6, 20_000


class Answer(NamedTuple):
    """What a reading would conclude, by the Weibull shape."""

    units: float
    failures: float
    shape: float
    error: float

    @property
    def direction(self) -> int:
        return int(np.sign(self.shape - 1) * (abs(self.shape - 1) > 2 * self.error))

    def is_the_same(self, other: Answer) -> bool:
        return self[:2] == other[:2] and abs(self.shape - other.shape) <= self.error / 10

    def concludes_alike(self, other: Answer) -> bool:
        near = abs(self.shape - other.shape) <= 2 * max(self.error, other.error)
        return near and self.direction == other.direction


def choose_roles(chosen: Roles, guard: Callable[[Roles], None]) -> Roles:
    """`guard` may refuse the reading. It goes before any question that could not change that."""
    readings = sorted(Readings(chosen), key=lambda reading: -reading.points)
    if not readings:
        _refuse_without_a_reading(chosen)
    best = readings[0]

    @cache
    def answer_at(place: int) -> Answer | str:
        return _answer(chosen.filled(*readings[place][1:]))

    def rivals(margin: float) -> list[int]:
        """For each way to differ from the best reading, the strongest one that differs so."""
        found: dict[object, int] = {}
        for place, reading in enumerate(readings):
            if reading.points < best.points - margin:
                break
            if aspect := first_difference(best, reading):
                found.setdefault((aspect, aspect_of(reading, aspect)), place)
        return list(found.values())

    tied = _that_differ(
        rivals(_PLAUSIBLE if _is_a_guess(best, chosen) else _TIED),
        answer_at,
        Answer.is_the_same,
        True,
    )
    faults = {answer_at(place) for place in [0, *tied[:_MOST_TRIED]]} if tied else set()
    if len(faults) == 1 and str(fault := faults.pop()).startswith("line "):
        raise ValueError(fault)  # no answer to the question would mend it
    roles, aspects = chosen.filled(*best[1:]), {first_difference(best, readings[x]) for x in tied}
    if not aspects & {Aspect.AGES, Aspect.ENTRY}:
        guard(roles)
    if not aspects and _is_a_bare_guess(best, chosen):
        ask(chosen, Aspect.AGES, [best])
    for aspect in Aspect:
        if asked := [readings[x] for x in tied if first_difference(best, readings[x]) is aspect]:
            ask(chosen, aspect, [best, *asked])
    for place in _that_differ(rivals(_PLAUSIBLE), answer_at, Answer.concludes_alike, False)[:2]:
        warn(caution(chosen, best, readings[place]), ReadingWarning)
    return roles


def _is_a_guess(best: Reading, chosen: Roles) -> bool:
    """Times that no name vouches for must stand further clear of their rivals."""
    if "time" not in best.columns or chosen.has("time"):
        return False
    time = chosen.profiles[best.columns["time"]]
    return not (time.role in ("time", "stop") and time.rank)


def _is_a_bare_guess(best: Reading, chosen: Roles) -> bool:
    """With no flags beside them either, they must be the only measurements in the file."""
    if best.columns.keys() & (Aspect.FLAGS.value | {"failures"}) or not _is_a_guess(best, chosen):
        return False
    others = (x for x in chosen.free(None, "covariate") if x.index not in best.columns.values())
    return any(x.is_numeric and not (x.is_flags or x.numbers_the_rows) for x in others)


def _that_differ(
    places: list[int],
    answer_at: Callable[[int], Answer | str],
    agree: Callable[[Answer, Answer], bool],
    if_unknown: bool,
) -> list[int]:
    def differs(place: int) -> bool:
        first, other = answer_at(0), answer_at(place)
        return (
            if_unknown
            if isinstance(first, str) or isinstance(other, str)
            else not agree(first, other)
        )

    found = [place for place in places[:_MOST_TRIED] if differs(place)]
    return found + places[_MOST_TRIED:] * if_unknown


def _answer(roles: Roles) -> Answer | str:
    """From the first frame; or why the reading fails, or has no fit."""
    try:
        with collected_warnings(), np.errstate(all="ignore"):
            rows = RowReader(roles).read(roles.frame)
            known = np.isfinite(
                sum(x for x in (rows.time, rows.event, rows.counts, rows.entry) if x is not None)
            )
            rows = rows.select(np.flatnonzero(known)[:: 1 + len(known) // _MOST_FITTED_ROWS])
            fit = rows._replace(groups=None).weibull_fit()
    except (ValueError, ArithmeticError) as error:
        return str(error)
    return Answer(fit.n, fit.n_events, fit.shape, (fit.upper - fit.lower) / 4)


def _refuse_without_a_reading(chosen: Roles) -> NoReturn:
    needs = {
        (
            "lower",
            "upper",
        ): "bounds need two columns; name them with --lower COLUMN and --upper COLUMN",
        (
            "start_date",
            "end_date",
        ): "dates need two columns; name them with --start-date COLUMN and --end-date COLUMN",
        ("at_risk", "inspected"): "a table of counts needs --time COLUMN and --failures COLUMN too",
        (
            "failures",
            "survivors",
        ): "separate columns need both --failures COLUMN and --survivors COLUMN",
    }
    for roles, message in needs.items():
        if chosen.has(*roles):
            raise ValueError(f"{message}; the columns are {list_columns(chosen.free())}")
    numeric = [each for each in chosen.free() if each.is_numeric][:20]
    doubts = ", ".join(f"{x.evidence()} {doubt_about_a_time(x)}" for x in numeric)
    raise ValueError(
        f"no column looks like lifetimes: {doubts or 'none holds numbers'}; name the column of "
        "times with --time COLUMN"
    )
