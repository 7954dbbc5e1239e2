"""Draws checked times from a family, a SciPy distribution or a caller's function."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from .._types import Floats
from ..families import Family

_MAX_REDRAWS = 10_000


class TimeSampler:
    """Draws times from whatever was passed as their distribution."""

    def __init__(self, name: str, distribution: Any) -> None:
        self._name, self._distribution = name, distribution
        self._by_keyword = False
        if hasattr(distribution, "rvs") or hasattr(distribution, "sample"):
            return
        try:
            signature = inspect.signature(distribution)
            self._by_keyword = {"rng", "size"} <= signature.parameters.keys()
            if not self._by_keyword:
                signature.bind(None, None)
        except (TypeError, ValueError):
            raise TypeError(
                f"{name} must be a family such as agingfast.families.weibull(2), a scipy.stats "
                f"distribution, or a function of (rng, size); got {distribution!r}"
            ) from None

    def draw(
        self, rng: np.random.Generator, size: tuple[int, ...], endless: bool = False
    ) -> Floats:
        """`endless` allows infinity, which as a censoring time means never."""
        distribution = self._distribution
        if hasattr(distribution, "rvs"):
            drawn = distribution.rvs(size=size, random_state=rng)
        elif hasattr(distribution, "sample"):
            drawn = distribution.sample(size, rng=rng)
        else:
            drawn = (
                distribution(rng=rng, size=size) if self._by_keyword else distribution(rng, size)
            )
        return self._checked(drawn, size, endless)

    def draw_beyond(self, rng: np.random.Generator, ages: Floats) -> Floats:
        """A lifetime for each unit, given that it has reached its age."""
        distribution = self._distribution
        if isinstance(distribution, Family):
            drawn = distribution._beyond(ages, rng)
        elif hasattr(distribution, "isf"):
            drawn = distribution.isf(distribution.sf(ages) * (1 - rng.random(ages.shape)))
        elif hasattr(distribution, "iccdf"):
            drawn = distribution.iccdf(distribution.ccdf(ages) * (1 - rng.random(ages.shape)))
        else:
            drawn = self._redraw_beyond(rng, ages)
        if not np.all(np.isfinite(drawn)):
            raise ValueError(f"{self._name} almost never reach an entry age of {ages.max():.3g}")
        return np.maximum(self._checked(drawn, ages.shape, False), ages)

    def _redraw_beyond(self, rng: np.random.Generator, ages: Floats) -> Floats:
        times, short = np.full(ages.size, np.nan), np.arange(ages.size)
        for _ in range(_MAX_REDRAWS):
            drawn = self.draw(rng, (1, len(short)))[0]
            reached = drawn >= ages.ravel()[short]
            times[short[reached]], short = drawn[reached], short[~reached]
            if len(short) == 0:
                break
        return times.reshape(ages.shape)

    def _checked(self, drawn: Any, size: tuple[int, ...], endless: bool) -> Floats:
        times = np.asarray(drawn)
        if times.shape != size or times.dtype.kind not in "fiu":
            raise ValueError(
                f"{self._name} must return numbers of the shape asked for, {size}; "
                f"got {times.dtype} of shape {times.shape}"
            )
        good = (times >= 0) & (endless | (times < np.inf))
        if not good.all():
            raise ValueError(
                f"{self._name} returned {times[~good][0]}; times must be finite and not negative"
            )
        return np.array(times, np.float64, order="C")


# Pickled censoring schemes know the class by this name.
Lifetimes = TimeSampler
