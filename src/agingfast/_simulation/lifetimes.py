"""Draws checked times from a family, a SciPy distribution or a caller's function."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from .._types import Floats


class Lifetimes:
    """One way to call whatever was passed as a distribution of times."""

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
