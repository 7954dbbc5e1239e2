"""One test in each of several groups, adjusted for their number."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._data.sample import AnySample
from .._errors import warn
from .._options import Settings
from .._simulation.designs import FixedDesign
from .._sources.observations import Observations
from .._statistics.definition import AgingTest
from .._workers import run_all
from ..exceptions import Caution, UntestableError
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
    together: Callable[[], AnySample]
    may_enter_late: bool


def decide_groups(test: AgingTest, groups: Groups, settings: Settings) -> GroupResult:
    count = len(groups.labels)
    settings = choose_for_groups(test, settings, count)
    found: dict[int, tuple[float, float]] = {}
    may_be_exposure = settings.form == "exposure" or (
        settings.form == "auto" and groups.may_enter_late
    )
    if may_be_exposure and can_go_together(test, settings):
        with suppress(UntestableError):
            if decided := decide_together(test, groups.together(), settings, seeks_heaps=True):
                columns = decided.places, decided.zscore, decided.pvalue
                plain = (column[decided.suspicion == 0].tolist() for column in columns)
                found = {at: (z, pvalue) for at, z, pvalue in zip(*plain, strict=True)}
    quiet, simulated = settings._replace(progress=False), 0
    rest: dict[int, Decision | str] = {}
    for at in (at for at in range(count) if at not in found):
        decision = rest[at] = _decide(test, groups, at, quiet)
        if isinstance(decision, Decision) and decision.method == "monte-carlo":
            simulated += groups.failures[at]
            if (changed := choose_for_groups(test, settings, count, simulated)) is not settings:
                return decide_groups(test, groups, changed)
    _check_cost([each for each in rest.values() if isinstance(each, Decision)], settings)
    words: list[tuple[str | None, str]] = [("exposure", "")] * count
    doubts: list[tuple[str, Caution]] = []

    def conclude(at: int) -> None:
        if isinstance(decision := rest.pop(at), str):
            words[at] = None, decision
            return
        result, cautions = decision.result_and_cautions()
        found[at] = result.zscore, result.pvalue
        words[at] = result.form, "; ".join(cautions)
        doubts.extend((f"group {groups.labels[at]!r}", caution) for caution in cautions)

    run_all(conclude, list(rest), 1, lambda *_: None, settings.progress and simulated > 0)
    warn_once_of_each_kind(doubts)
    adjusted = dict(zip(found, _by_holm([pvalue for _, pvalue in found.values()]), strict=True))
    rows = (
        GroupRow._make((*group, *found.get(at, (None, None)), adjusted.get(at), *words[at]))
        for at, group in enumerate(zip(*groups[:3], strict=True))
    )
    return GroupResult(tuple(rows), test.name, settings.alternative)


def warn_once_of_each_kind(doubts: list[tuple[str, Caution]], are_all: bool = True) -> None:
    """Each doubt comes with the name of its group or sample."""
    for kind in dict.fromkeys(caution.category for _, caution in doubts):
        alike = [doubt for doubt in doubts if doubt[1].category is kind]
        place, caution = alike[0]
        more = len({name for name, _ in alike}) - 1
        others = f" and {more:,} more" * bool(more) if are_all else " and perhaps others"
        warn(f"in {place}{others}: {caution}", kind)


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
