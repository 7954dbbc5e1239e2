"""The lifetimes of one frame, before they are checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._checking.labels import Coded
from .._types import Floats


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
