"""Counts the simulated samples that a test rejects, by the rule that its public call uses."""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import partial

import numpy as np

from .._inference.laws import NullLaw, SimulatedLaw, choose_method, make_law
from .._input.options import Settings
from .._input.sample import Sample
from .._kernels import interrupt
from .._kernels.replicates import ArrayRows
from .._model.plan import Plan, make_plan
from .._types import Flags, Floats
from .._workers import run_all
from .batch import needs_order, statistics_from
from .designs import StoppedDesign, design_of
from .engine import block_seed, block_starts, check_draws, entropy_of
from .schemes import Study

# A sample's own simulation goes on until this many replicates are expected in the tail
# (999 at 5%), unless a tenth of them leave its p-value three standard errors from the
# level. Going on to the test's 9999 would cost ten times more, to turn only coin tosses.
_TAIL_REPLICATES = 50
_SETTLED = 3
_NESTED_BLOCK = 50


def count_rejections(
    plan: Plan, study: Study, alpha: float, rule: Settings, simulation: Settings
) -> int:
    """`rule` holds the options of the test's call, and `simulation` those of the study."""
    count, failures = simulation.n_resamples, study.fixed_failures()
    check_draws(study.n, count)
    plan.check_work(study.n, count)
    entropy, counts = entropy_of(simulation.rng), []
    if failures is None:
        # Each sample has a null law of its own, for its own censoring.
        if choose_method(plan, 2, rule) == "monte-carlo":
            plan.check_work(study.n, count * _own_replicates(alpha, rule))
        starts = block_starts(count, study.n, _NESTED_BLOCK)
        block = partial(_nested_block, plan, study, alpha, rule, entropy, starts)
    else:
        method = choose_method(plan, failures, rule)
        plan = plan.ranking(method)
        shared = rule._replace(workers=simulation.workers)
        law = make_law(plan, method, StoppedDesign(study.n, failures), shared)
        bounds = _rejection_bounds(law, alpha, rule.alternative)
        starts = block_starts(count, study.n)
        block = partial(_shared_block, plan, study, bounds, rule.scale or 0.0, entropy, starts)
    run_all(block, starts, simulation.workers, lambda _, n: counts.append(n), simulation.progress)
    return sum(counts)


def _rejection_bounds(law: NullLaw, alpha: float, alternative: str) -> tuple[float, float]:
    """The test rejects at or below the first, and at or above the second."""
    statistic = law.statistic
    if isinstance(law, SimulatedLaw):
        low, high = law.replicates[0], law.replicates[-1]
        centre, reach = (low + high) / 2, high - low + 1e-9
    else:
        centre, reach = statistic.null_mean, 100 * (statistic.null_sd or 1)
    level = alpha / 2 if alternative == "two-sided" else alpha
    unwatched = {"greater": -statistic.sign, "less": statistic.sign}.get(alternative)

    def bound(direction: int) -> float:
        if direction == unwatched:
            return direction * math.inf
        points = 2**44

        def value_at(point: int) -> float:
            return float(centre + direction * reach * (2 * point / points - 1))

        def rejects(point: int) -> bool:
            return law.tail(value_at(point), direction) <= level

        first = bisect_left(range(points), True, key=rejects)
        return value_at(first) if first < points else direction * math.inf

    return bound(-1), bound(1)


def _draw(
    study: Study, entropy: tuple[int, ...], starts: range, start: int
) -> tuple[np.random.Generator, Floats, Flags | None]:
    # The extra word keeps these draws apart from the null law's, even for the same seed.
    rng = np.random.default_rng(block_seed((*entropy, 1), start))
    return rng, *study.draw(rng, min(starts.step, starts.stop - start))


def _shared_block(
    plan: Plan,
    study: Study,
    bounds: tuple[float, float],
    scale: float,
    entropy: tuple[int, ...],
    starts: range,
    start: int,
) -> int:
    _, time, event = _draw(study, entropy, starts, start)
    in_order = event is None and needs_order([plan])
    if in_order:
        time.sort()
    values = statistics_from([plan], ArrayRows(time, event, in_order), len(time), scale)[0]
    if not np.isfinite(values).all():
        raise plan.undefined()
    return int(np.count_nonzero((values <= bounds[0]) | (values >= bounds[1])))


def _nested_block(
    plan: Plan,
    study: Study,
    alpha: float,
    rule: Settings,
    entropy: tuple[int, ...],
    starts: range,
    start: int,
) -> int:
    rng, times, events = _draw(study, entropy, starts, start)
    assert events is not None
    rejected = 0
    for time, event, seed in zip(times, events, rng.integers(2**63, size=len(times)), strict=True):
        interrupt.check()
        sample = Sample(time, event)
        # The test refuses such a sample, and so does not reject it.
        if sample.n_events >= 2 and sample.total > 0:
            rejected += _rejects(plan, sample, alpha, rule, int(seed))
    return rejected


def _rejects(plan: Plan, sample: Sample, alpha: float, rule: Settings, seed: int) -> bool:
    if not sample.censored:
        plan = make_plan(plan.test, rule, sample.n, censored=False)
    method = choose_method(plan, sample.n_events, rule)
    plan = plan.ranking(method)
    value = plan.observe(sample, rule.scale)
    design = design_of(sample, plan.form, rule.scale) if method == "monte-carlo" else None
    if design is None or isinstance(design, StoppedDesign):
        return make_law(plan, method, design, rule).pvalue(value, rule.alternative) <= alpha
    sides = 2 if rule.alternative == "two-sided" else 1
    most = _own_replicates(alpha, rule)
    for count in (most // 10, most) if most > 900 else (most,):
        law = make_law(plan, method, design, rule._replace(n_resamples=count, rng=seed))
        pvalue = law.pvalue(value, rule.alternative)
        if abs(pvalue - alpha) > _SETTLED * math.sqrt(alpha * (sides - alpha) / count):
            break
    return pvalue <= alpha


def _own_replicates(alpha: float, rule: Settings) -> int:
    return min(rule.n_resamples, max(999, round(_TAIL_REPLICATES / alpha) - 1))
