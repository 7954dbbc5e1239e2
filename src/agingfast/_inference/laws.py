"""Null laws: each turns a statistic into the probability of its upper or lower tail."""

import math

import numpy as np

from .._input.options import Settings
from .._kernels.order_statistics import exceedance
from .._limits import EXACT_AUTO_SIZE, EXACT_MAX_SIZE, refuse_beyond
from .._model.plan import Plan
from .._model.statistic import countdown
from .._model.weight import null_moments
from .._simulation.designs import Design
from .._simulation.engine import null_law
from .._types import Floats, Method, Value

# "auto" simulates up to this many failures, and further for a skewed statistic: a skewness
# g per unit moves the size of a 5% test by 0.03 g / sqrt(failures), so this leaves 0.2%.
SIMULATED_FAILURES = 2000
_FAILURES_PER_SQUARED_SKEWNESS = 200
# The steps of a quadratic sum that "auto" spends on each replicate: a second or two in all.
CHEAP_STEPS = 5e4


class NullLaw:
    def __init__(self, plan: Plan) -> None:
        self.statistic = plan.statistic

    def tail(self, value: float, direction: int) -> float:
        """P(statistic >= value) for direction 1, and P(statistic <= value) for -1."""
        raise NotImplementedError

    def zscore(self, value: float) -> float:
        statistic = self.statistic
        assert statistic.null_sd is not None
        return statistic.sign * (value - statistic.null_mean) / statistic.null_sd

    def pvalue(self, value: float, alternative: str) -> float:
        if alternative == "two-sided":
            return min(1.0, 2 * min(self.tail(value, 1), self.tail(value, -1)))
        return self.tail(value, self.statistic.sign * (1 if alternative == "greater" else -1))


class NormalLaw(NullLaw):
    def tail(self, value: float, direction: int) -> float:
        return math.erfc(direction * self.statistic.sign * self.zscore(value) / math.sqrt(2)) / 2


class ExactLaw(NullLaw):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert self.statistic.spacing_coefficients is not None
        self._coefficients = self.statistic.spacing_coefficients(countdown(plan.n))

    def tail(self, value: float, direction: int) -> float:
        gaps = direction * (self._coefficients - value)
        return exceedance(gaps[gaps > 0], -gaps[gaps < 0])


class SimulatedLaw(NullLaw):
    def __init__(self, plan: Plan, sorted_replicates: Floats) -> None:
        super().__init__(plan)
        self.replicates = sorted_replicates

    def tail(self, value: float, direction: int) -> float:
        return float(simulated_tail(self.replicates, value, direction))

    def zscore(self, value: float) -> float:
        if self.statistic.null_sd is not None and self.statistic.normal_flaw is None:
            return super().zscore(value)
        offset, sd = value - float(self.replicates.mean()), float(self.replicates.std())
        return self.statistic.sign * offset / sd if sd > 0 else 0.0


def simulated_tail(replicates: Floats, value: Value, direction: int) -> Value:
    """(1 + the sorted replicates at least as extreme) / (1 + replicates)."""
    count = len(replicates)
    # Ties must survive rounding, and so a change of time unit.
    tolerance = 1e-10 * (replicates[3 * count // 4] - replicates[count // 4]) + 1e-13 * abs(value)
    if direction > 0:
        return (1 + count - np.searchsorted(replicates, value - tolerance)) / (1 + count)
    return (1 + np.searchsorted(replicates, value + tolerance, "right")) / (1 + count)


def choose_method(plan: Plan, n_events: int, settings: Settings) -> Method:
    """Resolve method='auto', and refuse a method that the statistic lacks."""
    statistic, method = plan.statistic, settings.method
    has_exact = statistic.spacing_coefficients is not None
    if method == "auto":
        if has_exact and plan.n <= EXACT_AUTO_SIZE:
            return "exact"
        if statistic.null_sd is None or statistic.normal_flaw:
            return "monte-carlo"
        affordable = plan.direct or plan.steps(plan.n) <= CHEAP_STEPS
        return "monte-carlo" if affordable and _far_from_normal(plan, n_events) else "asymptotic"
    if (method == "exact" and not has_exact) or (
        method == "asymptotic" and statistic.null_sd is None
    ):
        data = " on censored data" if plan.censored else ""
        other = "'monte-carlo'" if method == "exact" else "'monte-carlo', or form='score'"
        raise ValueError(
            f"method={method!r} does not exist for the {plan.form} form of {plan.test.name}"
            f"{data}; use method={other}"
        )
    if method == "exact":
        refuse_beyond(EXACT_MAX_SIZE, plan.n, "spacings", "use method='asymptotic'")
    return method


def _far_from_normal(plan: Plan, n_events: int) -> bool:
    if n_events <= SIMULATED_FAILURES:
        return True
    moments = null_moments(plan.test.weight().for_complete(n_events))
    skewness = moments.score_skewness if plan.form == "score" else moments.plugin_skewness
    return n_events <= _FAILURES_PER_SQUARED_SKEWNESS * skewness**2


def make_law(plan: Plan, method: Method, design: Design | None, settings: Settings) -> NullLaw:
    """`design` says how the data arose, and is needed only to simulate."""
    if method == "monte-carlo":
        assert design is not None
        return SimulatedLaw(plan, null_law(plan, design, settings))
    return ExactLaw(plan) if method == "exact" else NormalLaw(plan)
