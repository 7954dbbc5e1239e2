"""The results of the simulation drivers."""

import math
from dataclasses import dataclass
from typing import Any, Self

from .._types import Floats
from .._util.wording import printable
from ._base import Result

_REJECTED = {
    "high": "above the value at level 0.95",
    "low": "below the value at level 0.05",
    "either": "below the value at level 0.025, and above that at 0.975",
}


@dataclass(frozen=True, eq=False)
class CriticalValues(Result):
    """Quantiles of a statistic under the null, with their Monte Carlo standard errors.

    Attributes
    ----------
    levels, values, standard_errors : ndarray
        Under the null, the statistic lies below each value with the chance in `levels`.
    n, n_resamples : int
        The units in each simulated sample, and the number of samples.
    test, form : str
        Whose statistic it is. Censoring can change the form that 'auto' takes.
    rejects : {'high', 'low', 'either'}
        Which values the test rejects by default. For an aging test, they are the sign of aging.
    """

    levels: Floats
    values: Floats
    standard_errors: Floats
    n: int
    n_resamples: int
    test: str = ""
    form: str = ""
    rejects: str = ""

    def _columns(self) -> dict[str, Floats]:
        return {"level": self.levels, "value": self.values, "standard_error": self.standard_errors}

    def _heading(self) -> str:
        lines = [f"Null quantiles for n = {self.n:,}, from {self.n_resamples:,} replicates"]
        if self.test:
            lines.append(
                f"These are for the {self.form} form of {printable(self.test)}. A 5% test rejects "
                f"{_REJECTED[self.rejects]}."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        title, *note = self._heading().splitlines()
        rows = zip(self.levels, self.values, self.standard_errors, strict=True)
        table = [f"{level:7g} {value:12.5g} {error:11.2g}" for level, value, error in rows]
        return "\n".join([title, f"{'level':>7} {'value':>12} {'std. error':>11}", *table, *note])


@dataclass(frozen=True)
class PowerResult(Result):
    """The share of simulated samples that a test rejects, and its standard error.

    Attributes
    ----------
    power, standard_error : float
        The share that is rejected, and its simulation error.
    alpha : float
        The level of the test.
    n, n_resamples : int
        The units in each simulated sample, and the number of samples.
    """

    power: float
    standard_error: float
    n: int
    alpha: float
    n_resamples: int

    def __str__(self) -> str:
        return (
            f"power {self.power:.3f} (standard error {self.standard_error:.3f}) at level "
            f"{self.alpha:g} for n = {self.n:,}, from {self.n_resamples:,} samples"
        )


class SampleSize(int, Result):
    """A sample size, usable as an integer.

    Attributes
    ----------
    n : int
        The same number, as a plain integer.
    power, standard_error : float
        The simulated power at that size, and its standard error.
    removed : tuple of int or None
        Under progressive censoring, the scheme at that size.
    """

    n: int
    power: float
    standard_error: float
    removed: tuple[int, ...] | None = None

    def __new__(
        cls,
        n: int,
        power: float = math.nan,
        standard_error: float = math.nan,
        removed: tuple[int, ...] | None = None,
    ) -> Self:
        size = super().__new__(cls, n)
        size.n, size.power, size.standard_error = int(n), power, standard_error
        size.removed = removed
        return size

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("n", "power", "standard_error", "removed")}

    def _heading(self) -> str:
        return f"n = {self.n:,}: power {self.power:.3f} (standard error {self.standard_error:.3f})"
