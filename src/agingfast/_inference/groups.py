"""One test in each of several groups, adjusted for their number."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.sample import AnySample
from .._data.sources.observations import Observations
from .._options import Settings
from .._simulation.designs import FixedDesign
from .._statistics.definition import AgingTest
from .._types import Flags, Integers
from .._util.pvalues import by_holm
from .._util.workers import run_all
from ..exceptions import UntestableError
from ..results.groups import GroupResult, GroupRow
from . import cost
from .decision import Decision
from .many import ManyDecisions, Samples, warn_by_kind
from .rules import choose_for_groups


@dataclass
class Groups(Samples):
    """`prepare` takes a group's place. `together` gives them all as strata, labelled by place.

    `together` is None if the rows have strata or covariates of their own.
    """

    labels: Sequence[Any]
    units: Sequence[int]
    failures: Sequence[int]
    prepare: Callable[[int, Settings], Observations]
    together: Callable[[], AnySample] | None
    may_enter_late: bool

    reports_each = True

    def __post_init__(self) -> None:
        self.count = len(self.labels)

    def observe(self, at: int, settings: Settings) -> Observations:
        if self.failures[at] < 2:
            raise UntestableError("too few failures")
        return self.prepare(at, settings)

    def name_of(self, at: int) -> str:
        return f"group {self.labels[at]!r}"

    def fit_for_strata(self, wanted: Flags, only_late: bool) -> Flags:
        return wanted & (self.together is not None and (self.may_enter_late or not only_late))

    def as_strata(self, places: Integers) -> Iterator[AnySample]:
        assert self.together is not None
        with suppress(UntestableError):
            yield self.together()


def decide_groups(test: AgingTest, groups: Groups, settings: Settings) -> GroupResult:
    settings, every = choose_for_groups(test, settings, groups.count), np.ones(groups.count, bool)
    many = ManyDecisions(test, groups, settings)
    many.share_tables(every)
    decisions: dict[int, Decision] = {}
    simulated = 0
    for at in many.undecided(every):
        if decision := many.decision_of(at):
            decisions[at] = decision
            simulated += groups.failures[at] * (decision.method == "monte-carlo")
            if (
                changed := choose_for_groups(test, settings, groups.count, simulated)
            ) is not settings:
                return decide_groups(test, groups, changed)
    _check_cost(list(decisions.values()), settings.n_resamples)
    run_all(
        lambda at: many.conclude(at, decisions.pop(at)),
        list(decisions),
        1,
        lambda *_: None,
        settings.progress and simulated > 0,
    )
    warn_by_kind(groups, many.cautions)
    numbers = np.column_stack([many.zscore, many.pvalue, by_holm(many.pvalue)]).tolist()
    rows = []
    for at, form in enumerate(many.form):
        group = groups.labels[at], groups.units[at], groups.failures[at]
        if form:
            note = "; ".join(many.cautions.get(at, ()))
            rows.append(GroupRow._make((*group, *numbers[at], form, note)))
        else:
            rows.append(GroupRow(*group, note=many.untestable[at]))
    return GroupResult(tuple(rows), test.name, settings.alternative)


def _check_cost(decisions: list[Decision], replicates: int) -> None:
    total = cost.Cost()
    simulated: set[FixedDesign] = set()
    for each in decisions:
        if isinstance(each.design, FixedDesign):  # one that recurs is cached
            if each.design in simulated:
                continue
            simulated.add(each.design)
        total = total.plus(cost.of_law([each.plan], each.method, each.design, replicates))
    total.check([each.plan for each in decisions], "monte-carlo")
