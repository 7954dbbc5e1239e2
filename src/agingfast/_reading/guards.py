"""Refuses, or warns of, files whose rows are not a fair sample of lifetimes."""

import numpy as np

from .._data.checking.column_names import ENDS, FAILURE_WORDS, STARTS
from .._util.errors import warn
from ..exceptions import ReadingWarning
from .evidence import FLAG_ROLES, for_flags
from .profile import CALENDAR_YEARS, ColumnProfile
from .question import Question, Way
from .relations import is_their_difference, rank_correlation
from .roles import AGE_ROLES, Roles
from .scrutiny import RepeatCheck, refuse_histories

_SAMPLING_WORDS = {"sampling", "sample", "survey", "design", "probability", "inverse", "final"}
_SAMPLING_NAMES = {"ipw", "iptw", "pweight", "ipcw"}
# Failures that outlast this share of the censored units, on average, may be survivors.
_NEARLY_ALL = 0.85
_WEIGHT_WORDS = {"weight", "wt", "wgt"}
_EVERY_UNIT_FAILED = Way("every unit failed", "--complete")
_SAMPLING_WEIGHTS = (
    "column {} holds sampling weights, which are not supported: they are not counts, and "
    "leaving them out can fake aging or hide it; test a sample in which every unit had the "
    "same chance, or remove the column if the weights do not matter"
)


def check_columns(chosen: Roles) -> None:
    """Refuse layouts that cannot hold lifetimes, before any reading is tried."""
    _refuse_a_warranty_triangle(chosen)
    counts = chosen.profile("count")
    for column in [*chosen.free(), *filter(None, [counts])]:
        words, varies = column.words, column.is_numeric and column.distinct > 1
        is_named = (words & _WEIGHT_WORDS and words & _SAMPLING_WORDS) or words & _SAMPLING_NAMES
        is_a_count = column is counts or column.name.casefold() == "weights"
        if (
            varies
            and (is_named or (is_a_count and words & _WEIGHT_WORDS))
            and not (is_a_count and column.is_whole)
        ):
            raise ValueError(_SAMPLING_WEIGHTS.format(column.evidence()))
    years = [x for x in chosen.free() if x.lies_within(*CALENDAR_YEARS) and "age" not in x.words]
    ends = [x for x in years if x.words & ENDS]
    starts = [x for x in years if x.words & STARTS and x not in ends]
    if not (starts and ends) or chosen.has(*AGE_ROLES):
        return
    start, end = starts[0], ends[0]
    times = (x for x in chosen.free("time") if x.is_numeric and x not in years)
    if not any(x.rank or is_their_difference(x.values, start.values, end.values) for x in times):
        ways = [
            Way("they do", advice="add a column with each unit's age at its end"),
            Way("they are ages", f"{start.column.option('entry')} {end.column.option('time')}"),
        ]
        problem = f"columns {start.title} and {end.title} may hold calendar years"
        raise Question(problem, ways, [start.index, end.index])


def _refuse_a_warranty_triangle(chosen: Roles) -> None:
    """Refuse a table of returns by period of shipment.

    Each of its rows starts one column further right than the last.
    """
    columns = [each for each in chosen.free() if each.is_whole]
    if len(columns) < 4 or len(columns[0].cells) < 3:
        return
    filled = np.nan_to_num([each.values for each in columns]) > 0
    lengths = np.array([np.flatnonzero(each).max(initial=-1) + 1 for each in filled])
    steps = np.diff(lengths)
    runs = [np.count_nonzero(steps == way) for way in (1, -1)]
    if (
        max(runs) >= max(2, min(len(columns) - 3, filled.shape[1] - 2))
        and filled.shape[1] <= len(columns) + 3
    ):
        raise ValueError(
            "the input looks like a warranty triangle, or Nevada chart, with a row for each "
            "period of shipment and a column for each period of returns; reshape it to the columns "
            "age, status and count: a failed row for each cell, at the periods since shipment, and "
            "a censored row for each shipment, with its units that have not come back; then pass "
            "resolution=1"
        )


def check_reading(roles: Roles) -> None:
    """Refuse or question the reading that was chosen, if its rows are no fair sample."""
    marks, time = roles.truncation_kind, roles.profile("time")
    if (
        marks is not None
        and not roles.has("entry")
        and roles.profiles[marks].levels - {"0", "no", "false"}
    ):
        column = roles.profiles[marks].column
        ways = [
            Way("a column holds the ages at entry", "--entry COLUMN"),
            Way("it means something else", column.option("ignore")),
        ]
        raise Question(
            f"{column.label} marks truncation, but no column is named for its ages", ways, [marks]
        )
    _refuse_weights_by_outcome(roles)
    _caution_about_polarity(roles)
    has_flags = roles.has(*FLAG_ROLES, "cause_column", "failures", "survivors")
    unflagged = None if has_flags or (time and time.has_marks) else time
    if unflagged:
        _check_for_measurements(roles, unflagged)
    RepeatCheck(roles).before_flags(roles.frame)
    refuse_histories(roles)
    could_be_flags = any(for_flags(each, time) >= 0 for each in roles.free())
    if unflagged and not (could_be_flags or roles.choices.complete or roles.choices.survivor_time):
        _check_for_survivors(roles, unflagged)


def _refuse_weights_by_outcome(roles: Roles) -> None:
    """A case-cohort study keeps every failure at weight 1, and weights up a sample of the rest."""
    flags = roles.profile("event") or roles.profile("censored")
    if flags is None or len(flags.levels) != 2:
        return
    for column in (x for x in roles.free() if x.is_numeric and x.words & {*_WEIGHT_WORDS, "w"}):
        classes = [column.values[np.array(flags.labels) == x] for x in flags.levels]
        if (
            sum(len(x) >= 5 and bool(np.all(x == 1)) for x in classes) == 1
            and column.numbers.min() == 1
        ):
            problem = f"{column.column.label} may hold sampling weights, which are not supported"
            ways = [Way("it counts units", column.column.option("count"))] * column.is_whole
            ways.append(Way("it does not matter", column.column.option("ignore")))
            ways.append(Way("", advice="test a sample in which every unit had the same chance"))
            raise Question(problem, ways, [column.index])


def _caution_about_polarity(roles: Roles) -> None:
    """A "status" of 1 means alive in some files. Survivors then pass for the oldest failures."""
    flags, time = roles.profile("event"), roles.profile("time")
    if flags is None or time is None or roles.choices.event or roles.choices.failure_value:
        return
    if flags.levels != {"0", "1"} or flags.words & FAILURE_WORDS or roles.choices.censored_value:
        return
    failed, censored = (time.values[flags.values == x] for x in (1, 0))
    if min(len(failed), len(censored)) < 5 or roles.has("count"):
        return
    if np.searchsorted(np.sort(censored), failed).mean() > _NEARLY_ALL * len(censored):
        warn(
            f'the "failures" in {flags.column.label} hold the longest times, as survivors usually '
            f"do; if 1 means still working, pass {flags.column.option('censored')}; if it means "
            f"failed, pass {flags.column.option('event')}, as was assumed",
            ReadingWarning,
        )


def _check_for_measurements(roles: Roles, time: ColumnProfile) -> None:
    """A few set ages, each with several values of something that drifts with age."""
    ages = time.numbers
    if not 3 <= time.distinct <= len(ages) / 3:
        return
    # Lifetimes that a load shortens are seldom found in equal numbers at every age.
    repeats = np.unique(ages, return_counts=True)[1]
    if np.median(repeats) < 3 or repeats.max() > 4 * np.median(repeats):
        return
    named = (len(set(each.labels)) for each in roles.free("id", "noun"))
    are_followed = any(2 <= units <= len(ages) / 3 and units <= repeats.max() for units in named)
    for column in roles.free(None, "covariate"):
        is_measured = column.is_numeric and column.distinct > max(time.distinct, len(ages) / 10)
        if not is_measured or column.numbers_the_rows:
            continue
        if not are_followed and abs(rank_correlation(column.values, time.values)) < 0.5:
            continue
        doubt = (
            f"these may not be lifetimes: column {column.evidence()} looks like measurements of "
            f"degradation, taken at the {time.distinct} set ages in {time.column.label}; the tests "
            "need the age at which each unit failed, or crossed a limit"
        )
        if are_followed or not roles.choices.complete:
            insists = Way("each row really is a different unit", "--id none")
            insists = (
                insists if are_followed else Way("every row really is a failure", "--complete")
            )
            measured = Way(
                "they are measurements", advice="list the age at which each unit crossed its limit"
            )
            raise Question(doubt, [insists, measured], [column.index, time.index])
        warn(doubt, ReadingWarning)


def _check_for_survivors(roles: Roles, time: ColumnProfile) -> None:
    """Ask about times that stop at a limit. With no flags, they may be those of survivors."""
    if listed := next(iter(roles.free("at risk")), None):
        raise Question(
            f"{listed.column.label} counts units at risk, but no column is named for the failures",
            [
                Way("a column counts them", "--failures COLUMN"),
                Way("each row is one unit that failed", "--complete"),
            ],
            [listed.index],
        )
    for limits in roles.free("time", "stop"):
        reached = limits.values == time.values
        if reached.any() and not reached.all() and not np.any(time.values > limits.values):
            raise Question(
                f"some times reach those in {limits.column.label}, so they may be censored",
                [_EVERY_UNIT_FAILED, Way("", advice="add a column of flags")],
                [limits.index, time.index],
            )
    counts = roles.profile("count")
    known = np.isfinite(time.values)
    ages, place = np.unique(time.values[known], return_inverse=True)
    units = np.bincount(place, None if counts is None else np.nan_to_num(counts.values[known]))
    if len(ages) > 3 and units[-1] >= max(
        4, 3 * units[len(ages) // 2 : -1].max(), units.sum() / 20
    ):
        raise Question(
            f"{units[-1]:,.0f} of {units.sum():,.0f} units share the greatest time in "
            f"{time.column.label}, so the study may have ended then",
            [
                Way("they were still working", f"--survivor-time {ages[-1]:.12g}"),
                _EVERY_UNIT_FAILED,
            ],
            [time.index],
        )
