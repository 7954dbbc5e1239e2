"""Tests by the distance between the sample's distribution function and the exponential's."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from .._kernels.distances import Distance, distance_of_ages
from .._types import Floats, Form, Value
from .definition import AgingTest
from .exposure import ExposureClock, ExposureNull
from .hazard_weight import HazardWeight, Term
from .statistic import Statistic

# From here on, a 5% critical value moves by less than its simulation error.
SETTLED_SIZE = 500
# The first Legendre polynomials in v = exp(-t). Censoring's bias is estimated along each.
_POLYNOMIALS = (
    HazardWeight((Term(1, 2),)),
    HazardWeight((Term(1, -6), Term(2, 6))),
    HazardWeight((Term(1, 12), Term(2, -30), Term(3, 20))),
)


class DistanceTest(AgingTest):
    """A test by a distance: the textbook one on complete data, and otherwise that of the shares."""

    forms: ClassVar[tuple[Form, ...]] = ("plugin", "exposure")
    directed = False

    def plugin(self, n: int, censored: bool) -> Statistic:
        return self._statistic(of_shares=False)

    def exposure(self) -> Statistic:
        return self._statistic(of_shares=True)

    def _statistic(self, of_shares: bool) -> Statistic:
        kernel = Distance(self.name, of_shares)
        return Statistic((kernel,), lambda distance, _n: distance, settles_at=SETTLED_SIZE)

    def check_form(self, form: str, censored: bool) -> None:
        if censored and form == "plugin":
            raise ValueError(
                f"{self.name} has no plugin form for censored data; use form='exposure'"
            )

    def outputs(self, ages: Floats, counts: Floats, terms: int) -> tuple[float, int]:
        """What its kernel would give for these clock ages."""
        order = np.argsort(ages)
        return distance_of_ages(self.name, ages[order], counts[order], terms), terms


class AndersonDarling(DistanceTest):
    name = "anderson_darling"
    why_undefined = (
        "it is infinite if a unit fails before any time has passed, or the last failures of the "
        "exposure are tied; if the times were rounded, pass resolution; else use cramer_von_mises"
    )


class CramerVonMises(DistanceTest):
    name = "cramer_von_mises"


class KolmogorovSmirnov(DistanceTest):
    name = "kolmogorov_smirnov"

    def _statistic(self, of_shares: bool) -> Statistic:
        def settling(distance: Value, n: Value) -> Value:
            return (distance + 1 / (6 * n)) * n**0.5

        return super()._statistic(of_shares)._replace(ranking_formula=settling)


def censoring_biases(clock: ExposureClock) -> list[ExposureNull]:
    return [clock.null(polynomial) for polynomial in _POLYNOMIALS]


def without_bias(ages: Floats, biases: Sequence[ExposureNull]) -> Floats:
    """Clock ages, moved so that the density which those biases imply becomes flat."""
    v = np.exp(-ages)
    # The polynomials' integrals, each over v (v - 1).
    integrals = (1, 2 * v - 1, 5 * v * (v - 1) + 1)
    bend = sum(
        bias.mean * math.sqrt((2 * degree + 3) / bias.terms) * integrals[degree]
        for degree, bias in enumerate(biases)
    )
    unbiased: Floats = ages - np.log1p(np.expm1(-ages) * np.clip(bend, -0.5, 0.5))
    return unbiased
