"""Puts the difference between readings into words: a question, or a warning."""

from __future__ import annotations

from enum import Enum

from .evidence import FLAG_ROLES, doubt_about_a_time
from .profile import ColumnProfile
from .question import MOST_WAYS, Question, Way
from .readings import Reading
from .roles import AGE_ROLES, PHRASES, Roles


class Aspect(Enum):
    """What readings can differ in, in the order in which the user is asked about it."""

    AGES = frozenset(AGE_ROLES)
    FLAGS = frozenset({"event", "censored", "cause_column"})
    ENTRY = frozenset({"entry"})
    COUNTS = frozenset({"count"})


_QUESTIONS = {
    Aspect.AGES: "it is not clear which columns hold the lifetimes",
    Aspect.FLAGS: "it is not clear which units failed",
    Aspect.ENTRY: "it is not clear whether units were watched from new",
    Aspect.COUNTS: "it is not clear how many units a row stands for",
}
_WITHOUT = {
    Aspect.FLAGS: ("every unit failed", "--complete"),
    Aspect.ENTRY: ("every unit was watched from new", "--entry none"),
    Aspect.COUNTS: ("each row is one unit", "--count none"),
}
_MEANINGS = {
    "time": "{} holds the lifetimes",
    "lower": "each unit failed between {}",
    "upper": "{}",
    "start_date": "lives run from the date in {}",
    "end_date": "end on that in {}",
    "failures": "{} has the failures",
    "survivors": "{} has the survivors",
    "at_risk": "{} counts the units still at risk",
    "inspected": "{} counts the units inspected at each age",
    "event": "{} marks failures",
    "censored": "{} marks censored units",
    "cause_column": "{} holds the causes of failure",
    "entry": "{} holds the ages at entry",
    "count": "{} counts units",
}


def aspect_of(reading: Reading, aspect: Aspect) -> frozenset[object]:
    columns = {item for item in reading.columns.items() if item[0] in aspect.value}
    return frozenset([*columns, aspect is Aspect.ENTRY and reading.since_entry])


def first_difference(first: Reading, second: Reading) -> Aspect | None:
    return next((x for x in Aspect if aspect_of(first, x) != aspect_of(second, x)), None)


def _way_out(chosen: Roles, aspect: Aspect, reading: Reading, others: list[Reading]) -> Way:
    """When this reading is the right one, and the options that choose it over the others."""
    roles = set(aspect.value)
    layouts = {frozenset(each.columns.keys() & AGE_ROLES) for each in (reading, *others)}
    if aspect is Aspect.AGES and len(layouts) > 1:
        roles.add("entry")
    columns = {
        x: chosen.profiles[reading.columns[x]].column
        for x in PHRASES
        if x in roles & reading.columns.keys()
    }
    if not columns:
        return Way(*_WITHOUT[aspect])
    meanings = [_MEANINGS[role].format(column.label) for role, column in columns.items()]
    options = [column.option(role.replace("_", "-")) for role, column in columns.items()]
    if aspect is Aspect.ENTRY and reading.since_entry:
        meanings.append("the times count from there")
        options.append("--time-since-entry")
    elif aspect is Aspect.ENTRY and any(each.since_entry for each in others):
        meanings.append("the times are ages too")
        options.append(chosen.profiles[reading.columns["time"]].column.option("time"))
    for other in others if aspect is Aspect.AGES else ():
        # Naming the times alone would not rule out a reading that adds columns to them.
        if aspect_of(reading, aspect) < aspect_of(other, aspect):
            added = {other.columns[x] for x in other.columns.keys() & AGE_ROLES}
            unused = sorted(added - set(reading.columns.values()))
            options += [chosen.profiles[index].column.option("ignore") for index in unused]
    return Way(" and ".join(meanings), " ".join(dict.fromkeys(options)))


def could_be_flags(chosen: Roles) -> list[ColumnProfile]:
    """Every column with few enough values, the likeliest first."""
    few = (x for x in chosen.free() if not x.is_dates and 1 <= len(x.levels) <= 5)
    found = [
        x
        for x in few
        if x.role in FLAG_ROLES
        or (len(set(x.labels)) <= 3 and not x.is_amounts and len(set(x.labels)) > 1)
    ]
    return sorted(found, key=lambda each: not each.is_flags)


def ways_to_other_flags(chosen: Roles, offered: list[Way]) -> list[Way]:
    """The offered ways, and then one for each other column that could be the flags."""
    named = {way.options for way in offered}
    ways = [
        Way(_MEANINGS["event"].format(each.column.label), each.column.option("event"))
        for each in could_be_flags(chosen)
        if not named & {each.column.option(role) for role in ("event", "censored")}
    ]
    last = [way for way in offered if way.options == "--complete" or not way.condition]
    ways = [way for way in offered if way not in last] + ways
    if (
        len(ways + last) > MOST_WAYS
    ):  # each column is then offered once, and the table names the rest
        ways = [way for way in ways if not way.options.startswith("--censored ")]
        ways[MOST_WAYS - 2 - len(last) :] = [
            Way("another column marks failures", "--event COLUMN"),
            Way("a column marks censored units", "--censored COLUMN"),
        ]
    return ways + last


def question_about(chosen: Roles, aspect: Aspect, readings: list[Reading]) -> Question:
    # A reading that discards a column, or the survivors, is offered last.
    readings = sorted(readings, key=lambda each: not each.columns.keys() & aspect.value)
    ways = list(dict.fromkeys(_way_out(chosen, aspect, each, readings) for each in readings))
    about = {x.columns[role] for x in readings for role in x.columns.keys() & aspect.value}
    if aspect is Aspect.FLAGS:
        if not any(each.is_flags or each.is_numeric for each in chosen.free(*FLAG_ROLES)):
            ways = list(dict.fromkeys([*ways, Way(*_WITHOUT[aspect])]))
        ways = ways_to_other_flags(chosen, ways)
    elif aspect is Aspect.AGES:
        about |= {x.index for x in chosen.free() if x.is_numeric and not doubt_about_a_time(x)}
        ways = ways[: MOST_WAYS - 2]
        if not any(chosen.frame.names) and chosen.frame.delimiter == ",":
            ways.append(Way("the comma is a decimal mark", "--decimal ,"))
        ways.append(Way("another column holds the lifetimes", "--time COLUMN"))
    else:
        about |= {x.columns["time"] for x in readings if "time" in x.columns}
    if aspect in (Aspect.AGES, Aspect.FLAGS):
        about |= {each.index for each in could_be_flags(chosen)}
    return Question(_QUESTIONS[aspect], ways, about)


def caution(chosen: Roles, best: Reading, rival: Reading) -> str:
    aspect = first_difference(best, rival)
    assert aspect is not None
    indexes = {x.columns[role] for x in (best, rival) for role in x.columns.keys() & aspect.value}
    evidence = ", ".join(chosen.profiles[index].evidence() for index in sorted(indexes))
    ways = (_way_out(chosen, aspect, each, [best, rival]) for each in (rival, best))
    return "another reading would change the answer: {}; {}; {}, as was assumed".format(
        evidence, *ways
    )
