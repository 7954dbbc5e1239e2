"""Splits a simulation into seeded blocks, so that the workers never change its result."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from .._options import Settings
from .._statistics.plan import Plan
from .._types import Floats, Seed
from .._util.workers import run_all
from .cache import cached
from .designs import FixedDesign, NullDesign

_BLOCK_DRAWS = 1 << 19
_BLOCK_SAMPLES = 1 << 14


def _draw_entropy(rng: Seed) -> tuple[int, ...]:
    return tuple(np.random.default_rng(rng).integers(2**63, size=2).tolist())


# Seeding takes longer than looking up a cached law does.
_entropy_of_number = lru_cache(maxsize=16)(_draw_entropy)


def entropy_of(rng: Seed) -> tuple[int, ...]:
    return _entropy_of_number(rng) if type(rng) is int else _draw_entropy(rng)


def block_seed(entropy: tuple[int, ...], start: int) -> "np.random.SeedSequence":
    return np.random.SeedSequence(entropy, spawn_key=(start,))


def block_starts(count: int, rows: int, most: int = _BLOCK_SAMPLES) -> range:
    return range(0, count, max(1, min(most, _BLOCK_DRAWS // rows)))


def _block(
    plans: Sequence[Plan], design: NullDesign, entropy: tuple[int, ...], starts: range, start: int
) -> Floats:
    count = min(starts.step, starts.stop - start)
    values = design.statistics(plans, block_seed(entropy, start), count)
    for plan, row in zip(plans, values, strict=True):
        if not np.isfinite(row).all():
            raise plan.undefined()
    return values


def simulate(
    plans: Sequence[Plan], design: NullDesign, entropy: tuple[int, ...], settings: Settings
) -> Floats:
    """The plans' statistics on shared replicates, shape (plans, n_resamples)."""
    count = settings.n_resamples
    values = np.empty((len(plans), count))
    starts = block_starts(count, design.rows)

    def store(start: int, block: Floats) -> None:
        values[:, start : start + starts.step] = block

    block = partial(_block, plans, design, entropy, starts)
    run_all(block, starts, settings.workers, store, settings.progress)
    return values


def null_law(plan: Plan, design: NullDesign, settings: Settings) -> Floats:
    """The sorted replicates of one statistic."""
    entropy = entropy_of(settings.rng)
    if isinstance(design, FixedDesign):
        key = plan, design, settings.n_resamples, entropy
        return cached(key, _sorted_replicates, plan, design, entropy, settings)
    return _sorted_replicates(plan, design, entropy, settings)


def _sorted_replicates(
    plan: Plan, design: NullDesign, entropy: tuple[int, ...], settings: Settings
) -> Floats:
    values: Floats = simulate([plan], design, entropy, settings)[0]
    values.sort()
    return values
