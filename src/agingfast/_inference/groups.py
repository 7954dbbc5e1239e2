"""One test in each of several groups, adjusted for their number."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import UntestableError, warn
from .._options import Settings
from .._pvalues import least_pvalue
from .._simulation.designs import FixedDesign
from .._statistics.definition import AgingTest
from .._statistics.prepared import PreparedSample
from ..results.groups import GroupResult, GroupRow
from . import cost
from .decision import Decision


class Group(NamedTuple):
    label: Any
    n: int
    n_events: int
    prepare: Callable[[Settings], PreparedSample]


def decide_groups(test: AgingTest, groups: Sequence[Group], settings: Settings) -> GroupResult:
    # Among so many groups, no simulated p-value could survive the adjustment.
    floored = least_pvalue(settings.n_resamples, settings.alternative) * len(groups) > 0.025
    if floored and settings.form == "auto" and settings.method == "auto":
        settings = settings._replace(form="exposure")
    decisions = [_decide(test, group, settings) for group in groups]
    _check_cost([each for each in decisions if isinstance(each, Decision)], settings)
    rows = [_row(group, each) for group, each in zip(groups, decisions, strict=True)]
    doubted = [row for row in rows if row.pvalue is not None and row.note]
    if doubted:
        others = f" and {len(doubted) - 1} more" if doubted[1:] else ""
        warn(f"in group {doubted[0].group!r}{others}: {doubted[0].note}")
    return GroupResult(_with_holm_adjustment(rows), test.name, settings.alternative)


def _decide(test: AgingTest, group: Group, settings: Settings) -> Decision | str:
    """The decision, or the reason why there is none."""
    if group.n_events < 2:
        return "too few failures"
    try:
        prepared = group.prepare(settings)
        return Decision(test, prepared, prepared.settings)
    except UntestableError as error:
        return str(error)


def _check_cost(decisions: list[Decision], settings: Settings) -> None:
    total = cost.Cost()
    simulated: set[FixedDesign] = set()
    for each in decisions:
        if isinstance(each.design, FixedDesign):  # one that recurs is cached
            if each.design in simulated:
                continue
            simulated.add(each.design)
        total = total.plus(cost.of_law([each.plan], each.method, each.design, settings))
    total.check([each.plan for each in decisions], "monte-carlo")


def _row(group: Group, decision: Decision | str) -> GroupRow:
    if isinstance(decision, str):
        return GroupRow(*group[:3], note=decision)
    found = decision.result()
    note = "; ".join(decision.cautions(found.zscore))
    return GroupRow(*group[:3], found.zscore, found.pvalue, None, found.form, note)


def _with_holm_adjustment(rows: list[GroupRow]) -> tuple[GroupRow, ...]:
    tested = sorted((row.pvalue, at) for at, row in enumerate(rows) if row.pvalue is not None)
    scaled = [pvalue * (len(tested) - rank) for rank, (pvalue, _) in enumerate(tested)]
    for (_, at), adjusted in zip(tested, np.maximum.accumulate(scaled), strict=True):
        rows[at] = rows[at]._replace(adjusted_pvalue=min(1.0, float(adjusted)))
    return tuple(rows)
