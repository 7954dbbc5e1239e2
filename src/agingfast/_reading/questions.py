"""Puts the difference between readings into words: the evidence, and the options for each."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import NoReturn

from .evidence import doubt_about_a_time
from .profile import ColumnProfile
from .readings import Reading
from .roles import AGE_ROLES, PHRASES, Roles

_MOST_LISTED = 40


class Aspect(Enum):
    """What readings can differ in, in the order in which it is asked about."""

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


def list_columns(columns: Iterable[ColumnProfile]) -> str:
    listed = list(columns)
    shown = ", ".join(each.evidence() for each in listed[:_MOST_LISTED])
    return shown + ", ..." * (len(listed) > _MOST_LISTED)


def _way_out(chosen: Roles, aspect: Aspect, reading: Reading, others: list[Reading]) -> str:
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
        return "if {}, pass {}".format(*_WITHOUT[aspect])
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
    return f"if {' and '.join(meanings)}, pass {' '.join(dict.fromkeys(options))}"


def ask(chosen: Roles, aspect: Aspect, readings: list[Reading]) -> NoReturn:
    # A reading that discards a column, or the survivors, is offered last.
    readings = sorted(readings, key=lambda each: not each.columns.keys() & aspect.value)
    ways = [_way_out(chosen, aspect, x, readings) for x in readings[:_MOST_LISTED]]
    indexes = {x.columns[role] for x in readings for role in x.columns.keys() & aspect.value}
    if aspect is Aspect.AGES:
        indexes |= {x.index for x in chosen.free() if x.is_numeric and not doubt_about_a_time(x)}
        ways.append("otherwise name the lifetimes with --time COLUMN")
        if not any(chosen.frame.names) and chosen.frame.delimiter == ",":
            ways.append("if the comma is a decimal mark, pass --decimal ,")
    elif aspect is Aspect.ENTRY:
        indexes |= {x.columns["time"] for x in readings if "time" in x.columns}
    evidence = list_columns(chosen.profiles[index] for index in sorted(indexes))
    raise ValueError(f"{_QUESTIONS[aspect]}: {evidence}; {'; '.join(ways)}")


def caution(chosen: Roles, best: Reading, rival: Reading) -> str:
    aspect = first_difference(best, rival)
    assert aspect is not None
    indexes = {x.columns[role] for x in (best, rival) for role in x.columns.keys() & aspect.value}
    evidence = list_columns(chosen.profiles[index] for index in sorted(indexes))
    ways = (_way_out(chosen, aspect, each, [best, rival]) for each in (rival, best))
    return "another reading would change the answer: {}; {}; {}, as was assumed".format(
        evidence, *ways
    )
