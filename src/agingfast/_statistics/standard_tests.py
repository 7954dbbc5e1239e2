"""The standard tests of exponentiality that take only complete samples.

`exponentiality` states each statistic.
"""

import math
from typing import Any, ClassVar

import numpy as np

from .._kernels import standard
from .._kernels.distances import LaplaceDistance, LaplaceDistancePairs
from .._kernels.samples import Kernel
from .._types import Alternative, Form, Value
from .._util.arguments import number, probability, whole_number
from ..exceptions import UntestableError
from .definition import AgingTest, rate_parameter
from .distances import SETTLED_SIZE
from .statistic import Statistic, quadratic, spacings_statistic

_NORMAL_FROM = 2000
# A sum of squares of lifetimes is so skewed that it needs this many.
_SQUARES_NORMAL_FROM = 50_000
# A count of triples is slow to simulate, and near to normal early.
_TRIPLES_NORMAL_FROM = 200
_PASS_RESOLUTION = "if the times were rounded, pass resolution"


class CompleteDataTest(AgingTest):
    """A statistic that needs a row for each unit."""

    forms: ClassVar[tuple[Form, ...]] = ("plugin",)
    default_alternative: ClassVar[Alternative] = "two-sided"
    least_units: ClassVar[int] = 2

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        raise NotImplementedError

    def law(self, n: int) -> dict[str, Any]:
        """What is known of its null law, as fields of `Statistic`."""
        return {}

    def plugin(self, n: int, censored: bool) -> Statistic:
        if n < self.least_units:
            raise UntestableError(f"{self.name} needs at least {self.least_units} units; got {n}")
        # Each row costs about as much as ten steps of a plain sum.
        statistic = Statistic(self.kernels(n), steps=lambda rows: 10.0 * rows, of_single_units=True)
        return statistic._replace(**self.law(n))


class Undirected(CompleteDataTest):
    default_alternative = "greater"
    directed = False


def _normal(
    mean: float, variance: float, sign: int, normal_from: int = _NORMAL_FROM
) -> dict[str, Any]:
    return {
        "null_mean": mean,
        "null_sd": math.sqrt(variance),
        "sign": sign,
        "normal_from": normal_from,
    }


def _log_moments(n: int) -> tuple[float, float]:
    """The mean and variance of `Moran`'s statistic."""
    from scipy.special import digamma, polygamma

    return math.log(n) - float(digamma(n)), math.pi**2 / (6 * n) - float(polygamma(1, n))


class Ahsanullah(CompleteDataTest):
    name = "ahsanullah"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.TripleComparisons(is_rossberg=False),)

    def law(self, n: int) -> dict[str, Any]:
        law = _normal((4 * n - 1) / (3 * n**2), 647 / (4725 * n), 1, _TRIPLES_NORMAL_FROM)
        return law | {"steps": quadratic}


class Atkinson(Undirected):
    name = "atkinson"

    def __init__(self, *, p: float = 0.99) -> None:
        self.p = number("p", p, -0.25, 1.5)
        if min(abs(self.p), abs(self.p - 1)) < 1e-4:
            raise ValueError(f"p must differ from 0 and from 1 by at least 0.0001; got {p}")

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.Atkinson(self.p),)

    def law(self, n: int) -> dict[str, Any]:
        return {"settles_at": 4 * SETTLED_SIZE}


class BaringhausHenze(Undirected):
    name = "baringhaus_henze"
    has_direct_sum = True

    def __init__(self, *, a: float = 1.0) -> None:
        self.a = rate_parameter("a", a)

    def plugin(self, n: int, censored: bool) -> Statistic:
        # Far from 1, the statistic hangs on the youngest or the oldest units, and settles later.
        settles_at = round(SETTLED_SIZE * min(max(self.a, 1 / self.a), 100))
        return Statistic((LaplaceDistance(self.a),), settles_at=settles_at)

    def direct(self, statistic: Statistic) -> Statistic:
        return statistic._replace(kernels=(LaplaceDistancePairs(self.a),), steps=quadratic)


class Epstein(Undirected):
    name = "epstein"
    why_undefined = f"it is infinite if two times are tied, or one is 0; {_PASS_RESOLUTION}"

    @staticmethod
    def _factor(n: int) -> float:
        return 2 * n / (1 + (n + 1) / (6 * n))

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.Epstein(self._factor(n)),)

    def law(self, n: int) -> dict[str, Any]:
        (mean, variance), factor = _log_moments(n), self._factor(n)
        return _normal(factor * (np.euler_gamma - mean), factor**2 * variance, 1, 3 * _NORMAL_FROM)


class Frozini(Undirected):
    name = "frozini"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.Frozini(),)

    def law(self, n: int) -> dict[str, Any]:
        return {"settles_at": SETTLED_SIZE}


class Gini(CompleteDataTest):
    name = "gini"

    def plugin(self, n: int, censored: bool) -> Statistic:
        statistic = spacings_statistic(n, lambda at_risk: (n - at_risk) / (n - 1))
        return statistic._replace(sign=-1, normal_from=_NORMAL_FROM)


class Gnedenko(CompleteDataTest):
    name = "gnedenko"
    why_undefined = f"the spacings that it divides by are all 0; {_PASS_RESOLUTION}"
    _ENDS = 1

    def __init__(self, *, r: int | None = None) -> None:
        self.r = None if r is None else whole_number("r", r, 1)

    def _at_an_end(self, n: int) -> int:
        r = self.r or round(n / (2 * self._ENDS))
        if not 0 < self._ENDS * r < n:
            raise UntestableError(f"{self.name} with r={r} needs more units than {n}")
        return r

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        r = self._at_an_end(n)
        return (standard.SpacingsRatio(r, (self._ENDS - 1) * r),)

    def law(self, n: int) -> dict[str, Any]:
        from scipy.special import fdtr, fdtrc

        above = self._ENDS * self._at_an_end(n)

        def tail(values: Value, direction: int) -> Value:
            function = fdtrc if direction > 0 else fdtr
            return function(2 * above, 2 * (n - above), np.maximum(values, 0))

        return _normal(1, 1 / above + 1 / (n - above), 1) | {"exact_tail": tail}


class Harris(Gnedenko):
    name = "harris"
    directed = False
    _ENDS = 2


class HegazyGreen1(Undirected):
    name = "hegazy_green_1"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.HegazyGreen(1),)


class HegazyGreen2(Undirected):
    name = "hegazy_green_2"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.HegazyGreen(2),)


class KimberMichael(Undirected):
    name = "kimber_michael"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.KimberMichael(),)


class Lorenz(CompleteDataTest):
    name = "lorenz"

    def __init__(self, *, p: float = 0.5) -> None:
        self.p = probability("p", p)

    def plugin(self, n: int, censored: bool) -> Statistic:
        shortest = math.floor(n * self.p + 1e-9)
        if not 0 < shortest < n:
            raise UntestableError(f"{self.name} with p={self.p:g} needs more units than {n}")
        statistic = spacings_statistic(
            n, lambda at_risk: np.maximum(1 - (n - shortest) / at_risk, 0)
        )
        return statistic._replace(normal_from=_NORMAL_FROM / (2 * min(self.p, 1 - self.p)))


class Moran(CompleteDataTest):
    name = "moran"
    why_undefined = f"it is infinite if a time is 0; {_PASS_RESOLUTION}"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.Moran(),)

    def law(self, n: int) -> dict[str, Any]:
        return _normal(*_log_moments(n), 1, 3 * _NORMAL_FROM)


class Pietra(CompleteDataTest):
    name = "pietra"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.Pietra(),)

    def law(self, n: int) -> dict[str, Any]:
        return _normal(math.exp(n * math.log1p(-1 / n)), (2 * math.e - 5) / (math.e**2 * n), -1)


class Rossberg(CompleteDataTest):
    name = "rossberg"
    least_units = 3

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.TripleComparisons(is_rossberg=True),)

    def law(self, n: int) -> dict[str, Any]:
        law = _normal(11 / (15 * n), 52 / (1125 * n), 1, _TRIPLES_NORMAL_FROM)
        return law | {"steps": quadratic}


class ShapiroWilk(CompleteDataTest):
    name = "shapiro_wilk"
    least_units = 3

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.ShapiroWilk(),)

    def law(self, n: int) -> dict[str, Any]:
        return _normal((1 + 7 / n) / n, 4 / n**3, 1, _SQUARES_NORMAL_FROM)


class We(CompleteDataTest):
    name = "we"

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.We(),)

    def law(self, n: int) -> dict[str, Any]:
        variance = 4 * (n - 1) / ((n + 1) ** 2 * (n + 2) * (n + 3))
        return _normal((n - 1) / (n * (n + 1)), variance, -1, _SQUARES_NORMAL_FROM)


class WongWong(CompleteDataTest):
    name = "wong_wong"
    why_undefined = Moran.why_undefined

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return (standard.WongWong(),)

    def law(self, n: int) -> dict[str, Any]:
        return {"sign": -1, "ranking_formula": np.log}
