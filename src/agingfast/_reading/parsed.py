"""The lifetimes of one frame, before they are checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._data.checking.labels import Coded
from .._data.sample import Sample
from .._data.sources.observations import Observations
from .._models.weibull_fit import fit_weibull
from .._options import Settings
from .._types import Floats
from ..exceptions import UntestableError
from ..results.shape import WeibullShape


class ParsedRows(NamedTuple):
    """Lifetimes with NaN for what is missing, and the place in the frame that each came from.

    With `upper`, a row failed between `time` and it. `groups` holds labels, or None if missing.
    """

    place: np.ndarray[Any, Any]
    time: Floats
    event: Floats
    upper: Floats | None = None
    counts: Floats | None = None
    entry: Floats | None = None
    groups: Coded | None = None
    covariates: dict[str, Any] | None = None
    step: float | None = None  # set if failures are counted at the end of even steps of age

    def select(self, chosen: Any) -> ParsedRows:
        selected: list[Any] = [None if x is None else x[chosen] for x in self[:-2]]
        named = self.covariates and {name: x[chosen] for name, x in self.covariates.items()}
        return ParsedRows._make([*selected, named, self.step])

    def weibull_fit(self) -> WeibullShape:
        """A quick one, of complete rows and without their covariates."""
        rows = self if self.counts is None else self.select(self.counts > 0)
        time = rows.time
        strata = None if rows.groups is None else rows.groups.places.astype(np.int64)
        if np.count_nonzero(rows.event) == 0 or time.min() < 0 or not 0 < time.max() < 1e100:
            raise UntestableError("no fit")
        if rows.upper is None:  # a failure at 0 has no Weibull likelihood
            time = np.maximum(time, time[time > 0].min() / 2)
        labels = () if strata is None else tuple(range(int(strata.max()) + 1))
        sample = Sample(time, rows.event == 1, rows.counts, rows.entry, strata, labels)
        data = Observations(sample, Settings())
        data.upper = rows.upper
        return fit_weibull(data, 0.95)[0]
