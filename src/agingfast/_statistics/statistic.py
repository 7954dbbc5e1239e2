"""A statistic: the kernels to run on a sample, and the formula on their outputs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._data.risk_table import units_at_risk
from .._kernels.fft_sums import EXACT_STEPS
from .._kernels.kaplan_meier import CurveTransforms
from .._kernels.moments import SampleTransforms
from .._kernels.order_statistics import GapSum
from .._kernels.samples import Kernel
from .._types import Floats, Value

# The null moments of a spacings statistic come from this many coefficients at most.
_MOMENT_POINTS = 1 << 17


def _itself(value: Value) -> Value:
    return value


class Statistic(NamedTuple):
    """One form of one test, for samples of one size.

    Attributes
    ----------
    kernels, formula
        The statistic is `formula` of all the kernels' outputs, in order.
    sign
        1 if aging makes it high, -1 if low.
    null_mean, null_sd
        Its normal approximation; an sd of None means that it has none.
    normal_flaw
        Why that approximation must not be trusted, if it must not.
    spacing_coefficients
        Set if it is sum e_i D_i / sum D_i over the normalised spacings, which makes its
        null law exact: maps the units at risk, n - i + 1, to e_i.
    steps
        The work for a sample, as a function of its rows, if that grows faster than the rows.
    lattice
        The gap between its possible values, if it is a count.
    approximate
        Whether its first kernel's second output is a bound on its error.
    of_single_units
        Whether it needs a row for each unit, so that counts must be expanded.
    of_rows
        In place of kernels: a user's function of sorted samples of mean 1, one in each row.
    normal_from
        For a test with no hazard weight, the size from which the normal approximation serves.
    exact_tail
        Its exact null law if that has a formula: the upper tail for 1, and the lower for -1.
    settles_at
        Its null law hardly changes beyond this size, so larger samples need not be simulated.
    ranking_formula
        One that rises with it, to simulate in its place: its law settles, or has lighter tails.
    """

    kernels: tuple[Kernel, ...]
    formula: Callable[..., Value] = _itself
    sign: int = 1
    null_mean: float = 0.0
    null_sd: float | None = None
    normal_flaw: str | None = None
    spacing_coefficients: Callable[[Floats], Floats] | None = None
    steps: Callable[[float], float] | None = None
    lattice: float | None = None
    approximate: bool = False
    of_single_units: bool = False
    of_rows: Callable[[Floats], Value] | None = None
    normal_from: float = math.inf
    exact_tail: Callable[[Value, int], Value] | None = None
    settles_at: float = math.inf
    ranking_formula: Callable[..., Value] | None = None

    @property
    def has_exact_law(self) -> bool:
        return self.spacing_coefficients is not None or self.exact_tail is not None

    def kernels_for(self, n: int, sorted_counts: Floats | None = None) -> tuple[Kernel, ...]:
        if self.kernels or self.spacing_coefficients is None:
            return self.kernels
        at_risk = countdown(n) if sorted_counts is None else units_at_risk(sorted_counts)
        return (GapSum(self.spacing_coefficients(at_risk) * at_risk),)

    def convolved_by(self, kernel: Kernel) -> "Statistic":
        """Return the same statistic, with its sum taken by a kernel of `fft_sums`."""
        return self._replace(
            kernels=(kernel,), formula=lambda value, _: value, steps=_fft_steps, approximate=True
        )

    def for_ranking(self) -> "Statistic":
        """Return the statistic that ranks a sample among simulated ones."""
        if self.ranking_formula is not None:
            return self._replace(formula=self.ranking_formula)
        return self if self.lattice is None else self._with_ties_broken()

    def _with_ties_broken(self) -> "Statistic":
        """A count, plus a fraction of its gap that grows with aging, by Epps and Pulley's measure.

        Small samples give a count so few values that a 5% test could reject only 3%.
        """
        assert self.lattice is not None
        nudge = self.sign * self.lattice / 2
        return self._replace(
            kernels=(*self.kernels, transforms(False, 1)),
            formula=lambda *sums: self.formula(*sums[:-3]) - nudge * sums[-2],
        )


def countdown(n: int) -> Floats:
    return np.arange(n, 0, -1, dtype=np.float64)


def spacings_statistic(n: int, coefficients: Callable[[Floats], Floats]) -> Statistic:
    """The statistic with these `spacing_coefficients`, and its exact null mean and sd."""
    points = min(n, _MOMENT_POINTS)
    values = coefficients((countdown(points) - 0.5) * (n / points) + 0.5)
    return Statistic(
        (),
        null_mean=float(values.mean()),
        null_sd=math.sqrt(values.var() / (n + 1)),
        spacing_coefficients=coefficients,
    )


def transforms(censored: bool, *rates: float, second_moment: bool = False) -> Kernel:
    """The kernel for the mean, (L(r) - 1, E X exp(-rX)) at each rate, and optionally E X^2.

    L(r) - 1 is called a `drop` in formulas: unlike L(r), it is accurate at small rates.
    """
    kernel = CurveTransforms if censored else SampleTransforms
    return kernel(rates, second_moment=second_moment)


def quadratic(rows: float) -> float:
    return float(rows) ** 2


def _fft_steps(rows: float) -> float:
    return half_quadratic(rows) if rows <= EXACT_STEPS else 1e6 + rows * math.log2(rows)


def half_quadratic(rows: float) -> float:
    return float(rows) ** 2 / 2
