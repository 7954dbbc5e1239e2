"""One test in each of several groups, adjusted for their number."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._data.sample import Sample
from .._errors import UntestableError, warn
from .._options import Settings
from .._simulation.designs import FixedDesign
from .._sources.observations import Observations
from .._statistics.definition import AgingTest
from ..results.groups import GroupResult, GroupRow
from . import cost
from .choice import choose_for_groups
from .decision import Decision
from .many_groups import can_go_together, decide_together


class Groups(NamedTuple):
    """`prepare` takes a group's place. `together` gives them all as strata, labelled by place."""

    labels: Sequence[Any]
    units: Sequence[int]
    failures: Sequence[int]
    prepare: Callable[[int, Settings], Observations]
    together: Callable[[], Sample] | None = None


def decide_groups(test: AgingTest, groups: Groups, settings: Settings) -> GroupResult:
    count = len(groups.labels)
    settings = choose_for_groups(test, settings, count)
    found: dict[int, tuple[float, float]] = {}
    if groups.together and test.has_weight and can_go_together(settings):
        with suppress(UntestableError):
            found = decide_together(test, groups.together(), settings)
    rest = {at: _decide(test, groups, at, settings) for at in range(count) if at not in found}
    _check_cost([each for each in rest.values() if isinstance(each, Decision)], settings)
    words: list[tuple[str | None, str]] = [("exposure", "")] * count
    for at, decision in rest.items():
        if isinstance(decision, str):
            words[at] = None, decision
            continue
        result, cautions = decision.result_and_cautions()
        found[at] = result.zscore, result.pvalue
        words[at] = result.form, "; ".join(cautions)
    cautioned = [at for at in rest if at in found and words[at][1]]
    if cautioned:
        others = f" and {len(cautioned) - 1} more" if cautioned[1:] else ""
        warn(f"in group {groups.labels[cautioned[0]]!r}{others}: {words[cautioned[0]][1]}")
    adjusted = dict(zip(found, _by_holm([pvalue for _, pvalue in found.values()]), strict=True))
    rows = (
        GroupRow._make((*group, *found.get(at, (None, None)), adjusted.get(at), *words[at]))
        for at, group in enumerate(zip(*groups[:3], strict=True))
    )
    return GroupResult(tuple(rows), test.name, settings.alternative)


def _decide(test: AgingTest, groups: Groups, at: int, settings: Settings) -> Decision | str:
    """The decision, or the reason why there is none."""
    if groups.failures[at] < 2:
        return "too few failures"
    try:
        return Decision(test, groups.prepare(at, settings), settings)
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


def _by_holm(pvalues: list[float]) -> list[float]:
    order, adjusted = np.argsort(pvalues), np.array(pvalues)
    scaled = adjusted[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return list(adjusted.tolist())
