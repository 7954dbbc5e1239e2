"""Chooses among a file's readings.

A rival that is as plausible and gives other numbers stops the run with a question. A weaker one
gets a warning if it would change the conclusion, or if the choice rests on only a part of a name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._data.checking.column_names import names_wholly
from .._util.errors import collected_warnings, warn
from ..exceptions import ReadingWarning
from .evidence import doubt_about_a_time, own_flags
from .flags import BOUND_WORDS, spell_out_both_outcomes
from .frame import BadRowError
from .profile import ColumnProfile
from .question import Question, Way
from .questions import (
    Aspect,
    aspect_of,
    caution,
    could_be_flags,
    first_difference,
    question_about,
    ways_to_other_flags,
)
from .readings import Reading, Readings
from .relations import is_a_function_of
from .roles import AGE_ROLES, Roles
from .rows import RowReader

# A rival reading is as plausible as the best if it trails by at most _TIED points. It is still
# plausible up to _PLAUSIBLE points.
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


class _Weighing:
    """The best reading of a file, and its rivals."""

    def __init__(self, chosen: Roles) -> None:
        self._chosen, self._all = chosen, Readings(chosen)
        self._readings = sorted(self._all, key=lambda reading: -reading.points)
        if not self._readings:
            raise _question_without_a_reading(chosen)
        self.best = self._readings[0]
        self._answers: dict[object, Answer | ValueError] = {}

    def answer_of(self, reading: Reading) -> Answer | ValueError:
        key = frozenset(reading.columns.items()), reading.since_entry
        if key not in self._answers:
            self._answers[key] = _answer(self._chosen.filled(*reading[1:]))
        return self._answers[key]

    def _distinct(self, readings: Iterable[Reading]) -> list[Reading]:
        """Keep the first reading for each way of differing from the best one."""
        found: dict[object, Reading] = {}
        for reading in readings:
            if aspect := first_difference(self.best, reading):
                found.setdefault((aspect, aspect_of(reading, aspect)), reading)
        return list(found.values())

    def within(self, margin: float) -> list[Reading]:
        return self._distinct(x for x in self._readings if x.points >= self.best.points - margin)

    def differing_in(self, aspect: Aspect) -> list[Reading]:
        """However weak they are."""
        readings = self._readings
        if aspect is not Aspect.AGES:
            readings = self._all.with_other_parts(self.best, aspect.value)
        return [x for x in self._distinct(readings) if first_difference(self.best, x) is aspect]

    def that_disagree(
        self, rivals: list[Reading], agree: Callable[[Answer, Answer], bool], if_unknown: bool
    ) -> list[Reading]:
        """`if_unknown` is for those that fail, and for those that are too many to try."""

        def disagrees(rival: Reading) -> bool:
            first, other = self.answer_of(self.best), self.answer_of(rival)
            if isinstance(first, Answer) and isinstance(other, Answer):
                return not agree(first, other)
            return if_unknown

        return [*filter(disagrees, rivals[:_MOST_TRIED]), *rivals[_MOST_TRIED:] * if_unknown]


def choose_roles(chosen: Roles, guard: Callable[[Roles], None]) -> Roles:
    """`guard` may refuse the reading. It goes before any question that could not change that."""
    weighing = _Weighing(chosen)
    best, endpoints = weighing.best, _endpoints(weighing.best, chosen)
    loose = _loosely_guessed(best, chosen, bool(endpoints))
    rivals = weighing.within(_PLAUSIBLE if _is_a_guess(best, chosen) else _TIED)
    for aspect in _too_loose_to_go_on(best, chosen, loose, endpoints):
        rivals += [each for each in weighing.differing_in(aspect) if each not in rivals]
    tied = weighing.that_disagree(rivals, Answer.is_the_same, True)
    faults = [weighing.answer_of(each) for each in [best, *tied[:_MOST_TRIED]] if tied]
    if len(set(map(str, faults))) == 1 and isinstance(faults[0], BadRowError):
        raise faults[0]  # no answer to the question would mend it
    roles, aspects = chosen.filled(*best[1:]), {first_difference(best, each) for each in tied}
    if not aspects & {Aspect.AGES, Aspect.ENTRY}:
        guard(roles)
    if not aspects and _is_a_bare_guess(best, chosen):
        raise question_about(chosen, Aspect.AGES, [best])
    for aspect in Aspect:
        if asked := [each for each in tied if first_difference(best, each) is aspect]:
            raise question_about(chosen, aspect, [best, *asked])
    _check_guessed_flags(chosen, roles)
    doubts = weighing.that_disagree(weighing.within(_PLAUSIBLE), Answer.concludes_alike, False)[:2]
    for aspect in loose - {first_difference(best, each) for each in doubts}:
        others = weighing.differing_in(aspect)
        if aspect is Aspect.FLAGS:  # another endpoint's flags are the likeliest slip
            theirs = {flags.index for _, flags in endpoints}
            others.sort(key=lambda x: (not theirs & set(x.columns.values()), -len(x.columns)))
        doubts += weighing.that_disagree(others, Answer.is_the_same, False)[:1]
    for rival in sorted(
        doubts, key=lambda x: list(Aspect).index(first_difference(best, x) or Aspect.AGES)
    ):
        warn(caution(chosen, best, rival), ReadingWarning)
    return roles


def _endpoints(best: Reading, chosen: Roles) -> list[tuple[ColumnProfile, ColumnProfile]]:
    """Other named times that have flags of their own, each with those."""
    if "time" not in best.columns:
        return []
    time, columns = chosen.profiles[best.columns["time"]], chosen.free()
    others = (
        each
        for each in chosen.free("time", "stop")
        if each.rank and each.is_amounts and each.index not in best.columns.values()
    )
    pairs = (
        (x, own_flags(x, columns)) for x in others if not is_a_function_of(x.values, time.values)
    )
    return [(other, flags) for other, flags in pairs if flags is not None]


def _loosely_guessed(best: Reading, chosen: Roles, has_several_endpoints: bool) -> set[Aspect]:
    """The aspects that neither an option nor a whole name settles."""
    guessed = {x: chosen.profiles[at] for x, at in best.columns.items() if x not in chosen.columns}
    loose = {
        aspect
        for aspect in Aspect
        for role in guessed.keys() & aspect.value
        if not (names_wholly(guessed[role].name, role) or _spells_outcomes(guessed[role]))
    }
    if guessed.keys() & Aspect.FLAGS.value and has_several_endpoints:
        loose.add(Aspect.FLAGS)
    if guessed.keys() & {"start_date", "end_date"} and _unused_dates(best, chosen):
        loose.add(Aspect.AGES)
    unused = [x for x in chosen.free("count") if x.index not in best.columns.values()]
    if "count" not in best.columns and any(not names_wholly(x.name, "count") for x in unused):
        loose.add(Aspect.COUNTS)
    # The two columns of a bare pair can only be the time and the flags.
    return loose if any(chosen.frame.names) else set()


def _spells_outcomes(column: ColumnProfile) -> bool:
    return spell_out_both_outcomes(column.levels) or bool(column.levels & (BOUND_WORDS - {"left"}))


def _unused_dates(best: Reading, chosen: Roles) -> list[ColumnProfile]:
    return [x for x in chosen.free() if x.is_dates and x.index not in best.columns.values()]


def _too_loose_to_go_on(
    best: Reading,
    chosen: Roles,
    loose: set[Aspect],
    endpoints: list[tuple[ColumnProfile, ColumnProfile]],
) -> Iterator[Aspect]:
    """Guesses that the layout speaks against."""
    flags = {best.columns[role] for role in best.columns.keys() & Aspect.FLAGS.value}
    if Aspect.FLAGS in loose and endpoints:
        own = own_flags(chosen.profiles[best.columns["time"]], chosen.free())
        if own and own.index not in flags and flags & {each.index for _, each in endpoints}:
            yield Aspect.FLAGS
    if Aspect.AGES in loose and "end_date" in best.columns and _unused_dates(best, chosen):
        dated = (x for x in ("start_date", "end_date") if x not in chosen.columns)
        if not all(names_wholly(chosen.profiles[best.columns[x]].name, x) for x in dated):
            yield Aspect.AGES


def _check_guessed_flags(chosen: Roles, roles: Roles) -> None:
    """Ask about guessed flags with unknown values, since another column may be the flags."""
    reader = RowReader(roles)
    if reader.flag_role is None or reader.flag_role in chosen.columns:
        return
    flags = roles.profiles[roles.columns[reader.flag_role]]
    try:
        reader.flags.read(flags.column)
    except Question as question:
        others = could_be_flags(roles)
        # Many unknown words beside plain flags are labels, even if one of them reads "OK".
        are_labels = (
            len(flags.levels) > 3 and reader.flag_role != "cause_column" and not flags.is_numeric
        )
        are_labels = are_labels and any(each.is_flags for each in others)
        own = [x for x in question.ways if not (are_labels and x.condition)]
        ways = ways_to_other_flags(roles, own)
        raise Question(question.problem, ways, {flags.index, *(x.index for x in others)}) from None


def _is_a_guess(best: Reading, chosen: Roles) -> bool:
    """Times that no name vouches for must stand further clear of their rivals."""
    if "time" not in best.columns or chosen.has("time"):
        return False
    time = chosen.profiles[best.columns["time"]]
    return not (time.role in ("time", "stop") and time.rank)


def _is_a_bare_guess(best: Reading, chosen: Roles) -> bool:
    """Whether the times are guessed, have no flags, and have other measurements beside them."""
    if best.columns.keys() & (Aspect.FLAGS.value | {"failures"}) or not _is_a_guess(best, chosen):
        return False
    others = (x for x in chosen.free(None, "covariate") if x.index not in best.columns.values())
    return any(x.is_numeric and not (x.is_flags or x.numbers_the_rows) for x in others)


def _answer(roles: Roles) -> Answer | ValueError:
    """Fit the judged rows under one reading, or return the error that says why it fails."""
    try:
        with collected_warnings(), np.errstate(all="ignore"):
            rows = RowReader(roles).read(roles.frame)
            known = np.isfinite(
                sum(x for x in (rows.time, rows.event, rows.counts, rows.entry) if x is not None)
            )
            rows = rows.select(np.flatnonzero(known)[:: 1 + len(known) // _MOST_FITTED_ROWS])
            fit = rows._replace(groups=None).weibull_fit()
    except (ValueError, ArithmeticError) as error:
        return error if isinstance(error, ValueError) else ValueError(error)
    return Answer(fit.n, fit.n_events, fit.shape, (fit.upper - fit.lower) / 4)


def _question_without_a_reading(chosen: Roles) -> Question:
    layouts = {
        ("time",): "a column holds the lifetimes",
        ("lower", "upper"): "each unit failed between two ages",
        ("start_date", "end_date"): "lives run from one date to another",
        ("failures", "survivors"): "failures and survivors have a column each",
        ("time", "failures", "at_risk"): "it is a life table",
        ("time", "failures", "inspected"): "it counts the units inspected at each age",
    }
    given = chosen.columns.keys() & AGE_ROLES
    ways = [
        Way(condition, " ".join(f"--{x.replace('_', '-')} COLUMN" for x in roles if x not in given))
        for roles, condition in layouts.items()
        if given < set(roles)
    ]
    if len(ways) == 1:
        ways = [Way("", ways[0].options)]
    if given:
        return Question(f"--{min(given).replace('_', '-')} needs another column beside it", ways)
    numeric = [each for each in chosen.free() if each.is_numeric][:4]
    doubts = ", ".join(f"{x.title} {doubt_about_a_time(x)}" for x in numeric)
    return Question(f"no column looks like lifetimes: {doubts or 'none holds numbers'}", ways)
