"""Any function of age as a hazard weight: fitted once by polynomials, which the kernels read."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import ClassVar

import numpy as np

from .._data.cells import Cells
from .._kernels import weight_table as kernels
from .._kernels.exposure import ExposureStatistic
from .._types import Floats, Value

# The ages that the null law of a sum covers.
LAW_AGES = math.exp(-30), 45.0
_PIECES_IN_AN_OCTAVE, _MOST_PIECES = 16, 20_000
# No exponential lifetime is this old, so detail beyond it is not followed.
_OLDEST_DETAIL = 1024.0
_TOLERANCE = 1e-11
# Beyond a value whose cube could overflow, the weight is held where it is.
_GREATEST_VALUE = 1e80
# A logarithm spans 26 standard deviations over `LAW_AGES`, and the age itself 45.
_LIGHT_TAILED_SPAN = 60
_WEIGHT, _INTEGRAL, _DISCOUNTED_BEYOND = 0, 1, 4


class TabulatedWeight:
    """A hazard weight held as a table of numbers, so that it can be pickled.

    It serves wherever a `HazardWeight` does.

    Attributes
    ----------
    is_heavy_tailed
        Whether it grows faster than the age does, or than its logarithm does at 0.
    least_jump
        If it takes only a few values, the least gap between them in standard deviations; else 0.
    """

    origin_term = False
    _score: ClassVar[type[kernels.TabulatedScore]] = kernels.TabulatedScore

    def __init__(self, edges: Floats, values: Floats) -> None:
        """`values` are those at each piece's `_ages_in`."""
        self._fitted_to = edges, values
        self._digest = blake2b(edges.tobytes() + values.tobytes(), digest_size=16).digest()
        ages, mass = _ages_in(edges), _masses(edges)
        mean = float(np.sum(mass * values))
        self.sd = math.sqrt(np.sum(mass * (values - mean) ** 2))
        first, last = (values[end].ravel() for end in (slice(20), ages[:, 0] > 1e6))
        self.is_unbounded_at_0 = bool(np.ptp(first) > 1e-6 * self.sd)
        # Measured from its start, a weight stays accurate when every age is small.
        start = mean if self.is_unbounded_at_0 else float(first[0])
        values, self._mean = values - start, mean - start
        covered = values[(ages > LAW_AGES[0]) & (ages < LAW_AGES[1])]
        self.is_heavy_tailed = bool(np.ptp(covered) > _LIGHT_TAILED_SPAN * self.sd)
        levels = np.unique(values[mass.sum(axis=1) > 1e-9])
        self.least_jump = float(np.diff(levels).min()) / self.sd if 1 < len(levels) < 64 else 0.0
        unbounded = self.is_unbounded_at_0, bool(np.ptp(last) > 1e-6 * self.sd)
        effects = _rank_effects(ages.ravel(), (mass * values).ravel())
        self._table = kernels.WeightTable(
            edges, _curves(edges, values), self._mean, self.sd, unbounded, effects
        )

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._fitted_to

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TabulatedWeight) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def score_kernel(self, bounded: bool = False, unscaled: bool = False) -> kernels.TabulatedScore:
        return self._score(self._table, bounded, unscaled)

    def exposure_kernel(self) -> ExposureStatistic:
        return ExposureStatistic(table=self._table)

    def mean_kernel(self) -> kernels.TabulatedMean:
        return kernels.TabulatedMean(self._table)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Ages, and their masses under the unit exponential, that follow the weight's detail."""
        edges = self._fitted_to[0]
        return _ages_in(edges).ravel(), _masses(edges).ravel()

    def _curve(self, time: Value, curve: int) -> Value:
        return self._table.at(np.array(time, np.float64, order="C"), curve)[()]

    def rise(self, time: Value) -> Value:
        """w(t) - w(0), or less its mean if w(0) is infinite."""
        return self._curve(time, _WEIGHT)

    def integral(self, time: Value) -> Value:
        return self._curve(time, _INTEGRAL)

    def mean_rise(self) -> float:
        return self._mean

    def over(self, cells: Cells) -> Floats:
        values: Floats = self.rise(cells.time)
        return values

    def for_complete(self, n: int) -> TabulatedWeight:
        return self

    def integral_beyond(self, time: Floats) -> Floats:
        integral: Floats = self._curve(time, _DISCOUNTED_BEYOND)
        return integral

    def is_linear_in_the_share(self) -> bool:
        return False

    def falls_at_first(self) -> bool:
        """Whether the weight falls at young ages.

        A flat start counts too, as it is blind to young units.
        """
        edges, values = self._fitted_to
        young = values[: np.searchsorted(edges, 0.1)].ravel()
        moves = (young - young[0])[np.abs(young - young[0]) > 1e-6 * self.sd]
        return len(moves) == 0 or bool(moves[0] < 0)


@cache
def _rule() -> tuple[Floats, Floats, Floats]:
    """Gauss's nodes on (-1, 1), and the maps from values there to coefficients and integrals."""
    count = kernels.PIECE_COEFFICIENTS
    nodes = np.polynomial.legendre.leggauss(count)[0]
    to_coefficients = np.asarray(np.linalg.inv(np.vander(nodes)).T, np.float64)
    powers, ends = np.arange(count, 0, -1)[:, None], np.append(nodes, 1)
    return nodes, to_coefficients, to_coefficients @ ((ends**powers - (-1.0) ** powers) / powers)


def _ages_in(edges: Floats, places: Floats | None = None) -> Floats:
    places = _rule()[0] if places is None else places
    return edges[:-1, None] + np.outer(np.diff(edges), (1 + places) / 2)


def _masses(edges: Floats) -> Floats:
    return np.outer(np.diff(edges) / 2, _rule()[2][:, -1]) * np.exp(-_ages_in(edges))


def _curves(edges: Floats, values: Floats) -> Floats:
    """The coefficients that `WeightTable` takes."""
    _, to_coefficients, to_integrals = _rule()
    integrands = (values, values**2, values**3, values * np.exp(-_ages_in(edges)))
    *plain, discounted = (x @ to_integrals * np.diff(edges)[:, None] / 2 for x in integrands)
    from_0 = [x[:, :-1] + np.append(0, np.cumsum(x[:-1, -1]))[:, None] for x in plain]
    beyond = np.cumsum(discounted[::-1, -1])[::-1, None] - discounted[:, :-1]
    return np.stack([curve @ to_coefficients for curve in (values, *from_0, beyond)], axis=-1)


def _rank_effects(ages: Floats, weighted: Floats) -> Floats:
    """Tabulate how far the mean weight at each rank falls as a small sample gains a unit."""
    most = kernels.MOST_EXACT_RANKS
    seen = (ages > 1e-16) & (ages < 100)
    share, ranks = -np.expm1(-ages[seen]), np.arange(most + 1)
    # One rank's density, with i exponentials below it and k above, is in proportion to u^i (1-u)^k.
    sums = (
        np.vander(share, most + 1, True).T * weighted[seen] @ np.vander(1 - share, most + 1, True)
    )
    means = np.zeros((most + 1, most + 1))
    for others in ranks.tolist():
        below = ranks[: others + 1]
        ways = np.array([(others + 1) * math.comb(others, i) for i in below.tolist()], np.float64)
        means[others, below] = ways * sums[below, others - below]
    return np.ascontiguousarray((means[:-1] - means[1:])[:, :most])


def tabulate_weight(
    function: Callable[[Floats], Value], name: str, kind: type[TabulatedWeight] = TabulatedWeight
) -> TabulatedWeight:
    """Halve each piece until it fits. `name` says in a refusal what the weight came from."""
    nodes, to_coefficients, _ = _rule()
    # A jump could hide between the outer nodes and the ends.
    checks = np.array([-1 + 1e-9, 0, 1 - 1e-9])
    places, to_checks = np.append(nodes, checks), to_coefficients @ np.vander(checks, len(nodes)).T
    youngest, oldest = map(math.log2, kernels.AGE_RANGE)
    edges = 2 ** np.arange(youngest, oldest + 1)
    while True:
        found = _values_at(function, _ages_in(edges, places), name)
        values, starts, widths = found[:, : len(nodes)], edges[:-1], np.diff(edges)
        mass = _masses(edges)
        sd = math.sqrt(np.sum(mass * (values - np.sum(mass * values)) ** 2))
        error = np.abs(values @ to_checks - found[:, len(nodes) :]).max(axis=1)
        coarse = widths * _PIECES_IN_AN_OCTAVE > 1.001 * starts
        # Finer than that, a piece is halved only while its share of the exposure matters.
        matters = np.where(coarse, 1, np.minimum(1, 10 * widths) * (starts < _OLDEST_DETAIL))
        rough = error * matters > _TOLERANCE * sd + 1e-14 * np.abs(values).max(axis=1)
        rough &= widths > 1e-12 * starts
        if not rough.any() or len(edges) + rough.sum() > _MOST_PIECES:
            break
        edges = np.union1d(edges, (starts + widths / 2)[rough])
    _check_variance(edges, values, sd, name)
    return kind(edges, np.ascontiguousarray(values))


def _values_at(function: Callable[[Floats], Value], ages: Floats, name: str) -> Floats:
    order = np.argsort(ages, axis=None)
    rising = ages.ravel()[order]
    with np.errstate(all="ignore"):
        values = np.array(function(rising.copy()), np.float64)
    bad = np.flatnonzero(~(np.abs(values) < _GREATEST_VALUE))
    young, old = bad[rising[bad] < LAW_AGES[0]], bad[rising[bad] > LAW_AGES[1]]
    if len(young) + len(old) < len(bad):
        at = bad[len(young)]
        raise ValueError(
            f"{name} is {values[at]:g} at the age {rising[at]:.3g}, so it has no finite variance"
        )
    if len(young):
        values[: young[-1] + 1] = values[young[-1] + 1]
    if len(old):
        values[old[0] :] = values[old[0] - 1]
    placed = np.empty(ages.size)
    placed[order] = values
    return placed.reshape(ages.shape)


def _check_variance(edges: Floats, values: Floats, sd: float, name: str) -> None:
    mass, ages = _masses(edges), _ages_in(edges)
    mean = np.sum(mass * values)
    if not sd > 1e-9 * abs(mean):
        raise ValueError(f"{name} is constant, so it has no response to aging")
    shares = mass * ((values - mean) / sd) ** 2
    places = {
        "near the age 0": shares[ages < LAW_AGES[0]].sum() > 0.01,
        "at great ages": shares[ages > LAW_AGES[1]].sum() > 0.01,
        # A pole draws ever narrower pieces.
        "at one age": shares[(np.diff(edges) < 1e-9 * edges[1:])].sum() > 0.01,
    }
    for place, too_fast in places.items():
        if too_fast:
            raise ValueError(
                f"{name} grows so fast {place} that its variance under the exponential is "
                "infinite, or nearly so"
            )
