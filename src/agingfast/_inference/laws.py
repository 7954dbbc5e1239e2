"""Null laws: each turns a statistic into the probability of its upper or lower tail."""

import math

import numpy as np

from .._kernels.order_statistics import exceedance, exceedances
from .._kernels.sum_law import normal_tails
from .._options import Settings
from .._pvalues import HARMFUL_SHIFT
from .._simulation.designs import NullDesign, stopped_at_a_failure
from .._simulation.engine import null_law
from .._sources.observations import Observations
from .._statistics.exposure import ExposureNull
from .._statistics.plan import Plan
from .._statistics.score import score_cells
from .._statistics.statistic import countdown
from .._types import Floats, Method, Value
from .corrections import CompleteCorrection, ScoreCorrection, complete_correction
from .sum_law import cell_score, exposure_score


class NullLaw:
    def __init__(self, plan: Plan) -> None:
        self.statistic = plan.statistic

    def tail(self, value: float, direction: int) -> float:
        """P(statistic >= value) for direction 1, and P(statistic <= value) for -1."""
        raise NotImplementedError

    def zscore(self, value: Value) -> Value:
        statistic = self.statistic
        assert statistic.null_sd is not None
        return statistic.sign * (value - statistic.null_mean) / statistic.null_sd

    def pvalue(self, value: float, alternative: str) -> float:
        if alternative == "two-sided":
            return min(1.0, 2 * min(self.tail(value, 1), self.tail(value, -1)))
        return self.tail(value, self.statistic.sign * (1 if alternative == "greater" else -1))

    def tails(self, values: Floats, direction: int) -> Floats:
        """`tail` for rising values."""
        return np.array([self.tail(value, direction) for value in values.tolist()])

    def pvalues(self, values: Floats, alternative: str) -> Floats:
        """`pvalue` for each of many samples."""
        order, found = np.argsort(values), np.empty(len(values))
        if alternative == "two-sided":
            lesser = np.minimum(*(self.tails(values[order], direction) for direction in (1, -1)))
            found[order] = np.minimum(1.0, 2 * lesser)
        else:
            direction = self.statistic.sign * (1 if alternative == "greater" else -1)
            found[order] = self.tails(values[order], direction)
        return found


class NormalLaw(NullLaw):
    def pvalues(self, values: Floats, alternative: str) -> Floats:
        return normal_pvalues(self.zscore(values), alternative)

    def pvalue(self, value: float, alternative: str) -> float:
        return normal_pvalue(self.zscore(value), alternative)

    def tail(self, value: float, direction: int) -> float:
        return math.erfc(direction * self.statistic.sign * self.zscore(value) / math.sqrt(2)) / 2


class CorrectedLaw(NullLaw):
    """The normal law, corrected for the statistic's bias and skewness. A score needs its `data`."""

    def __init__(self, plan: Plan, data: Observations | None) -> None:
        super().__init__(plan)
        self._correction: ScoreCorrection | CompleteCorrection
        if plan.form == "score" and plan.censored:
            assert data is not None
            stops = stopped_at_a_failure(data.midpoints.as_rows)
            self._correction = ScoreCorrection(plan.test.hazard_weight(), score_cells(data), stops)
        else:
            self._correction = complete_correction(plan)

    def tail(self, value: float, direction: int) -> float:
        return float(self.tails(np.array([value]), direction)[0])

    def tails(self, values: Floats, direction: int) -> Floats:
        scores = self._correction.scores(self.zscore(values))
        return normal_tails(direction * self.statistic.sign * scores)


class ExactLaw(NullLaw):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert self.statistic.spacing_coefficients is not None
        self._coefficients = self.statistic.spacing_coefficients(countdown(plan.n))

    def tail(self, value: float, direction: int) -> float:
        gaps = direction * (self._coefficients - value)
        return exceedance(gaps[gaps > 0], -gaps[gaps < 0])

    def tails(self, values: Floats, direction: int) -> Floats:
        coefficients = np.sort(direction * self._coefficients)
        return exceedances(coefficients, direction * values[::direction])[::direction]


class KnownLaw(NullLaw):
    def tail(self, value: float, direction: int) -> float:
        assert self.statistic.exact_tail is not None
        return self.statistic.exact_tail(value, direction)


class SimulatedLaw(NullLaw):
    def __init__(self, plan: Plan, sorted_replicates: Floats) -> None:
        super().__init__(plan)
        self.replicates = sorted_replicates

    def tail(self, value: float, direction: int) -> float:
        return float(simulated_tail(self.replicates, value, direction))

    def tails(self, values: Floats, direction: int) -> Floats:
        return np.asarray(simulated_tail(self.replicates, values, direction))

    def zscore(self, value: Value) -> Value:
        if self.statistic.null_sd is not None and self.statistic.normal_flaw is None:
            return super().zscore(value)
        offset, sd = value - float(self.replicates.mean()), float(self.replicates.std())
        return self.statistic.sign * offset / sd if sd > 0 else 0.0 * abs(offset)


class ExposureLaw(NullLaw):
    """The law of a sum of independent terms, moved by the bias that censoring gives it."""

    def __init__(
        self, plan: Plan, null: ExposureNull, method: Method, simulated: SimulatedLaw | None
    ) -> None:
        super().__init__(plan)
        self.null, self._method, self._simulated = null, method, simulated
        self._weight = plan.test.hazard_weight()
        self._scores: dict[float, float] = {}  # both tails ask for the same one

    def zscore(self, value: Value) -> Value:
        return value - self.null.mean

    def normal_score(self, value: float) -> float:
        """The normal deviate with the same upper tail."""
        if value not in self._scores:
            self._scores[value] = self._normal_score(value)
        return self._scores[value]

    def _normal_score(self, value: float) -> float:
        null = self.null
        if self._method == "asymptotic":
            score = value
        elif null.cell_law is not None:
            score = cell_score(*null.cell_law, null.terms, value)
        else:
            score = exposure_score(self._weight, null.terms, value, self._method == "exact")
        # Moving the score, not the statistic, keeps a bounded sum within its bounds.
        return score - null.mean

    def sure_score(self, value: float, alternative: str) -> float:
        """The normal score, less whatever the bias of small strata could have added to it."""
        allowance, z = self.null.bias_bound - HARMFUL_SHIFT, self.zscore(value)
        if allowance <= 0:
            return self.normal_score(value)
        moved = {"greater": z - allowance, "less": z + allowance}
        z = moved.get(alternative, math.copysign(max(abs(z) - allowance, 0), z))
        return self._normal_score(z) + self.null.mean

    def tail(self, value: float, direction: int) -> float:
        if self._simulated is not None:
            return self._simulated.tail(self.zscore(value), direction)
        return math.erfc(direction * self.normal_score(value) / math.sqrt(2)) / 2


def normal_pvalue(zscore: float, alternative: str) -> float:
    if alternative == "two-sided":
        return math.erfc(abs(zscore) / math.sqrt(2))
    return math.erfc((zscore if alternative == "greater" else -zscore) / math.sqrt(2)) / 2


def normal_pvalues(zscores: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return 2 * normal_tails(np.abs(zscores))
    return normal_tails(zscores if alternative == "greater" else -zscores)


def simulated_tail(replicates: Floats, value: Value, direction: int) -> Value:
    """(1 + the sorted replicates at least as extreme) / (1 + replicates)."""
    count = len(replicates)
    # Ties must survive rounding, and so a change of time unit.
    tolerance = 1e-10 * (replicates[3 * count // 4] - replicates[count // 4]) + 1e-13 * abs(value)
    if direction > 0:
        return (1 + count - np.searchsorted(replicates, value - tolerance)) / (1 + count)
    return (1 + np.searchsorted(replicates, value + tolerance, "right")) / (1 + count)


def make_law(
    plan: Plan,
    method: Method,
    design: NullDesign | None,
    settings: Settings,
    exposure: ExposureNull | None = None,
    data: Observations | None = None,
) -> NullLaw:
    """`design` is needed only to simulate, `exposure` for that form, and `data` for a score."""
    simulated = None
    if method == "monte-carlo":
        assert design is not None
        simulated = SimulatedLaw(plan, null_law(plan, design, settings))
    if exposure is not None:
        return ExposureLaw(plan, exposure, method, simulated)
    if method == "corrected":
        return CorrectedLaw(plan, data)
    if method == "exact":
        return KnownLaw(plan) if plan.statistic.exact_tail else ExactLaw(plan)
    return simulated or NormalLaw(plan)
