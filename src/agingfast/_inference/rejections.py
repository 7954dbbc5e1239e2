"""Counts the simulated samples that a test rejects, by the rule that its public call uses."""

from __future__ import annotations

import math
from bisect import bisect_left
from contextlib import suppress
from functools import partial

import numpy as np

from .._data.checking.columns import Columns
from .._data.sample import check_sample
from .._data.sources.observations import Observations
from .._kernels import interrupt
from .._kernels.replicates import ArrayRows
from .._options import Settings
from .._simulation.batch import needs_order, statistics_from
from .._simulation.designs import FixedDesign
from .._simulation.engine import block_seed, block_starts, entropy_of
from .._simulation.schemes import Drawn, PlannedStudy
from .._statistics.definition import AgingTest
from .._statistics.plan import Plan
from .._util.workers import run_all
from ..exceptions import UntestableError
from . import cost
from .batch import Batch
from .decision import Decision
from .forms import AnyForm, DistanceForm
from .laws import NullLaw, SimulatedLaw
from .many import ManyDecisions
from .rules import choose_method

# A sample's own simulation goes on until this many replicates are expected in the tail
# (999 at 5%), unless a tenth of them leave its p-value three standard errors from the
# level. Going on to the test's 9999 would cost ten times more, to turn only coin tosses.
_TAIL_REPLICATES = 50
_SETTLED = 3
_NESTED_BLOCK = 50


def count_rejections(
    plan: AnyForm,
    varies: bool,
    study: PlannedStudy,
    alpha: float,
    rule: Settings,
    simulation: Settings,
) -> int:
    """`rule` holds the options of the test's call, and `simulation` those of the study.

    `varies` says that not every sample gets this plan.
    """
    count, design = simulation.n_resamples, study.fixed_design()
    entropy, counts = entropy_of(simulation.rng), []
    work = cost.of_simulation([plan], study.n, count)
    work.check([plan])
    if design is None or varies:
        # Each sample has a null law of its own, for its own censoring.
        own_rule = rule._replace(n_resamples=_own_replicates(alpha, rule))
        work.plus(_cost_of_one(plan.test, study, own_rule), count).check([plan], "monte-carlo")
        starts = block_starts(count, study.n, _NESTED_BLOCK)
        block = partial(_nested_block, plan.test, study, alpha, rule, entropy, starts)
    else:
        method = choose_method(plan, design.failures, rule)
        if isinstance(plan, DistanceForm) and design.failures < 3:
            return 0
        simulated = plan.settled(design)
        work.plus(cost.of_law([plan], method, simulated, rule.n_resamples)).check([plan], method)
        plan = plan.ranking(method)
        law = plan.law(method, simulated, rule._replace(workers=simulation.workers))
        bounds = _rejection_bounds(law, alpha, rule.alternative)
        starts = block_starts(count, study.n)
        block = partial(_shared_block, plan, study, bounds, rule.scale or 0.0, entropy, starts)
    run_all(block, starts, simulation.workers, lambda _, n: counts.append(n), simulation.progress)
    return sum(counts)


def _cost_of_one(test: AgingTest, study: PlannedStudy, rule: Settings) -> cost.Cost:
    """Return the cost of one sample's null law, judged by the study's first testable sample."""
    for sample in study.pilot_samples():
        try:
            decision = Decision(test, Observations(sample, rule), rule)
        except UntestableError:
            continue
        # A fixed design is simulated once, and then cached.
        design = None if isinstance(decision.design, FixedDesign) else decision.design
        return cost.of_law([decision.plan], decision.method, design, rule.n_resamples)
    return cost.Cost()


def _rejection_bounds(law: NullLaw, alpha: float, alternative: str) -> tuple[float, float]:
    """The test rejects at or below the first, and at or above the second."""
    statistic = law.statistic
    if isinstance(law, SimulatedLaw):
        low, high = law.replicates[0], law.replicates[-1]
        centre, reach = (low + high) / 2, high - low + 1e-9
    else:
        centre, reach = (
            statistic.null_mean,
            (1e6 if statistic.exact_tail else 100) * (statistic.null_sd or 1),
        )
    level = alpha / 2 if alternative == "two-sided" else alpha
    unwatched = {"greater": -statistic.sign, "less": statistic.sign}.get(alternative)

    def bound(direction: int) -> float:
        if direction == unwatched:
            return direction * math.inf
        points = 2**44

        def value_at(point: int) -> float:
            return float(centre + direction * reach * (2 * point / points - 1))

        def rejects(point: int) -> bool:
            side = "greater" if direction == statistic.sign else "less"
            return bool(law.pvalue(value_at(point), side) <= level)

        first = bisect_left(range(points), True, key=rejects)
        return value_at(first) if first < points else direction * math.inf

    return bound(-1), bound(1)


def _draw(
    study: PlannedStudy, entropy: tuple[int, ...], starts: range, start: int
) -> tuple[np.random.Generator, Drawn]:
    # The extra word keeps these draws apart from the null law's, even for the same seed.
    rng = np.random.default_rng(block_seed((*entropy, 1), start))
    return rng, study.draw(rng, min(starts.step, starts.stop - start))


def _shared_block(
    plan: Plan,
    study: PlannedStudy,
    bounds: tuple[float, float],
    scale: float,
    entropy: tuple[int, ...],
    starts: range,
    start: int,
) -> int:
    time, event, _ = _draw(study, entropy, starts, start)[1]
    in_order = event is None and needs_order([plan])
    if in_order:
        time.sort()
    values = statistics_from([plan], ArrayRows(time, event, in_order), len(time), scale)[0]
    if not np.isfinite(values).all():
        raise plan.undefined()
    return int(np.count_nonzero((values <= bounds[0]) | (values >= bounds[1])))


def _nested_block(
    test: AgingTest,
    study: PlannedStudy,
    alpha: float,
    rule: Settings,
    entropy: tuple[int, ...],
    starts: range,
    start: int,
) -> int:
    rng, drawn = _draw(study, entropy, starts, start)
    seeds, every = (
        rng.integers(2**63, size=len(drawn.time)).tolist(),
        np.ones(len(drawn.time), bool),
    )
    batch = Batch(Columns(drawn.time, drawn.event, None, drawn.entry, None, None), _as_drawn)
    own_rule = rule._replace(n_resamples=_own_replicates(alpha, rule))
    many = ManyDecisions(test, batch, own_rule, warns=False)
    many.share_tables(every)
    rejected = int(np.count_nonzero(many.pvalue <= alpha))
    for at in many.undecided(every):
        interrupt.check()
        # The test refuses a sample with too few failures, and so does not reject it.
        with suppress(UntestableError):
            decision = Decision(test, batch.observe(at, rule), own_rule)
            rejected += _rejects(decision, alpha, rule, seeds[at])
    return rejected


def _as_drawn(columns: Columns, settings: Settings) -> Observations:
    return Observations(check_sample(columns), settings)


def _rejects(decision: Decision, alpha: float, rule: Settings, seed: int) -> bool:
    value = decision.ranked_value
    if decision.design is None or isinstance(decision.design, FixedDesign):
        return bool(decision.law(rule).pvalue(value, rule.alternative) <= alpha)
    sides = 2 if rule.alternative == "two-sided" else 1
    most = _own_replicates(alpha, rule)
    for count in (most // 10, most) if most > 900 else (most,):
        law = decision.law(rule._replace(n_resamples=count, rng=seed))
        pvalue = law.pvalue(value, rule.alternative)
        if abs(pvalue - alpha) > _SETTLED * math.sqrt(alpha * (sides - alpha) / count):
            break
    return bool(pvalue <= alpha)


def _own_replicates(alpha: float, rule: Settings) -> int:
    return min(rule.n_resamples, max(999, round(_TAIL_REPLICATES / alpha) - 1))
