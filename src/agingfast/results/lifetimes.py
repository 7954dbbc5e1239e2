"""Lifetimes as they were read from a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Data, Flags, Floats, Rounding
from ._base import Result


@dataclass(frozen=True, eq=False)
class Lifetimes(Result):
    """The columns of a file, by the names of the library's arguments. Absent ones are None.

    Attributes
    ----------
    time, event, entry, strata, weights : ndarray
    upper : ndarray or None
        For inspection data, as `weibull_shape` takes it. `time` then holds the lower bounds.
    resolution : float or None
        1 for lifetimes that were found from dates, in days; the step of a life table.
    rounding, exact_censoring
        Set for a life table, whose failures lie in the step before each age.
    description : str
        Which column was read as what, and which were not used.
    omitted_lines : tuple of int
        Those dropped for a missing value.
    covariates : dict of ndarray, or None
    """

    time: Floats
    event: Flags
    upper: Floats | None = None
    entry: Floats | None = None
    strata: Data = None
    weights: Floats | None = None
    resolution: float | None = None
    description: str = ""
    omitted_lines: tuple[int, ...] = ()
    covariates: dict[str, Data] | None = None
    rounding: Rounding | None = None
    exact_censoring: bool | None = None

    def _heading(self) -> str:
        return self.description

    def _columns(self) -> dict[str, Data]:
        arrays = {name: x for name, x in self._values().items() if isinstance(x, np.ndarray)}
        return arrays | {x + "'" * (x in arrays): y for x, y in (self.covariates or {}).items()}

    def arguments(self) -> dict[str, Any]:
        """Everything that was read, as keywords: ``agingfast.screen(**data.arguments())``."""
        names = ("time", "event" if self.upper is None else "upper", "entry", "strata", "weights")
        given = {
            name: getattr(self, name)
            for name in (*names, "resolution", "rounding", "exact_censoring", "covariates")
        }
        return {name: value for name, value in given.items() if value is not None}
