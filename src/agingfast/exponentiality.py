"""The standard tests of exponentiality, with those of R's exptest among them.

Each is called as ``test(time, event=None, **options)``, returns an `AgingResult`, and takes those
options of `agingfast.nbu2` that its signature shows. The three distances also take censoring,
entry and strata; the others need one complete sample. A test that has a direction is two-sided
unless `alternative` says otherwise, and 'greater' means aging.

In the formulas, X_1 <= ... <= X_n are the lifetimes divided by their mean. F_n is their
distribution function, and F(x) = 1 - exp(-x). The spacings are D_i = (n - i + 1) (X_i - X_(i-1)).
"""

from typing import Unpack

from ._api.running import run
from ._api.shared_options import function_of
from ._options import Options
from ._statistics import distances
from ._statistics import standard_tests as standard
from ._types import Data
from .results.single import AgingResult

__all__ = [
    "ahsanullah",
    "anderson_darling",
    "atkinson",
    "baringhaus_henze",
    "cramer_von_mises",
    "epstein",
    "frozini",
    "gini",
    "gnedenko",
    "harris",
    "hegazy_green_1",
    "hegazy_green_2",
    "kimber_michael",
    "kolmogorov_smirnov",
    "lorenz",
    "moran",
    "pietra",
    "rossberg",
    "shapiro_wilk",
    "we",
    "wong_wong",
]


@function_of(distances.AndersonDarling)
def anderson_darling(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Anderson and Darling's distance, which stresses both tails.

    The statistic is ``n int (F_n - F)^2 / (F (1 - F)) dF``. It is refused if a unit fails at age 0.
    Censored, late-entry and stratified samples use the shares of the exposure.
    """
    return run(distances.AndersonDarling(), time, event, options)


@function_of(distances.CramerVonMises)
def cramer_von_mises(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The Cramér-von Mises distance.

    The statistic is ``n int (F_n - F)^2 dF``. Censored, late-entry and stratified samples use the
    shares of the exposure.
    """
    return run(distances.CramerVonMises(), time, event, options)


@function_of(distances.KolmogorovSmirnov)
def kolmogorov_smirnov(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The Kolmogorov-Smirnov distance, with the mean estimated as in Lilliefors's test.

    The statistic is ``max |F_n - F|``. Censored, late-entry and stratified samples use the shares
    of the exposure.
    """
    return run(distances.KolmogorovSmirnov(), time, event, options)


@function_of(standard.Ahsanullah)
def ahsanullah(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The test by Ahsanullah's characterisation: ``|X - X'|`` has the law of ``2 min(X, X')``.

    The statistic is the share of all triples (i, j, m) with ``|X_i - X_j| < X_m``, less that with
    ``2 min(X_i, X_j) < X_m``. It is high under aging, and takes O(n^2).
    """
    return run(standard.Ahsanullah(), time, event, options)


@function_of(standard.Atkinson)
def atkinson(
    time: Data, event: Data = None, *, p: float = 0.99, **options: Unpack[Options]
) -> AgingResult:
    """The test by Atkinson's index of inequality.

    The statistic is ``sqrt(n) |mean(X^p)^(1/p) - Gamma(1 + p)^(1/p)|``, for `p` from -0.25 to 1.5.
    """
    return run(standard.Atkinson(p=p), time, event, options)


@function_of(standard.BaringhausHenze)
def baringhaus_henze(
    time: Data, event: Data = None, *, a: float = 1.0, **options: Unpack[Options]
) -> AgingResult:
    """Baringhaus and Henze's test, by a differential equation for the Laplace transform L.

    The statistic is ``n int (L(t) + (1 + t) L'(t))^2 exp(-a t) dt``, for `a` from 0.001 to 1000. It
    takes O(n); ``algorithm='direct'`` runs the authors' sum over pairs instead.
    """
    return run(standard.BaringhausHenze(a=a), time, event, options)


@function_of(standard.Epstein)
def epstein(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Epstein's test that the spacings share one scale.

    The statistic is ``-2 sum log D_i / (1 + (n + 1) / (6 n))``. Tied times are refused, unless
    `resolution` is given.
    """
    return run(standard.Epstein(), time, event, options)


@function_of(standard.Frozini)
def frozini(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Frosini's distance, under the spelling of exptest and pysatl-criterion.

    The statistic is ``sum |F(X_i) - (i - 1/2) / n| / sqrt(n)``.
    """
    return run(standard.Frozini(), time, event, options)


@function_of(standard.Gini)
def gini(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Gail and Gastwirth's test by the Gini index, with an exact p-value.

    The statistic is ``sum |X_i - X_j| / (2 n (n - 1))`` over all pairs, which is low under aging.
    It is the same test as `agingfast.total_time_on_test`.
    """
    return run(standard.Gini(), time, event, options)


@function_of(standard.Gnedenko)
def gnedenko(
    time: Data, event: Data = None, *, r: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    """Gnedenko's F test, with an exact p-value.

    The statistic is the mean of the first `r` spacings over that of the rest, which is high under
    aging. By default `r` is half of n.
    """
    return run(standard.Gnedenko(r=r), time, event, options)


@function_of(standard.Harris)
def harris(
    time: Data, event: Data = None, *, r: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    """Harris's F test against a bathtub or a hump, with an exact two-sided p-value.

    The statistic is the mean of the first `r` and the last `r` spacings over that of the rest. By
    default `r` is a quarter of n.
    """
    return run(standard.Harris(r=r), time, event, options)


@function_of(standard.HegazyGreen1)
def hegazy_green_1(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Hegazy and Green's absolute distance between quantiles.

    The statistic is ``mean |X_i + log(1 - i / (n + 1))|``.
    """
    return run(standard.HegazyGreen1(), time, event, options)


@function_of(standard.HegazyGreen2)
def hegazy_green_2(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Hegazy and Green's squared distance between quantiles.

    The statistic is ``mean (X_i + log(1 - i / (n + 1)))^2``.
    """
    return run(standard.HegazyGreen2(), time, event, options)


@function_of(standard.KimberMichael)
def kimber_michael(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Kimber and Michael's distance on the stabilised probability plot.

    The statistic is ``max |s(F(X_i)) - s((i - 1/2) / n)|``, where ``s(u) = (2 / pi)
    arcsin(sqrt(u))``.
    """
    return run(standard.KimberMichael(), time, event, options)


@function_of(standard.Lorenz)
def lorenz(
    time: Data, event: Data = None, *, p: float = 0.5, **options: Unpack[Options]
) -> AgingResult:
    """Gail and Gastwirth's test by the Lorenz curve, with an exact p-value.

    The statistic is the share of the total time that the shortest ``floor(n p)`` lifetimes hold,
    which is high under aging.
    """
    return run(standard.Lorenz(p=p), time, event, options)


@function_of(standard.Moran)
def moran(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Moran's test, which is the most powerful one for gamma lifetimes.

    The statistic is ``mean log X`` plus Euler's constant, which is high under aging. A time of 0 is
    refused, unless `resolution` is given.
    """
    return run(standard.Moran(), time, event, options)


@function_of(standard.Pietra)
def pietra(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The test by Pietra's index of inequality.

    The statistic is ``mean |X - 1| / 2``, which is low under aging.
    """
    return run(standard.Pietra(), time, event, options)


@function_of(standard.Rossberg)
def rossberg(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The test by Rossberg's characterisation of the exponential.

    The statistic is the share of triples whose two shortest differ by less than a further ``X_m``,
    less the share of pairs whose shorter is below ``X_m``. It is high under aging, and takes
    O(n^2).
    """
    return run(standard.Rossberg(), time, event, options)


@function_of(standard.ShapiroWilk)
def shapiro_wilk(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Shapiro and Wilk's test of an exponential that may start at any age.

    The statistic is ``n (1 - X_1)^2 / ((n - 1) sum (X_i - 1)^2)``, which is high under aging. It
    ignores a shift of all the times, so it cannot see a period free of failures.
    """
    return run(standard.ShapiroWilk(), time, event, options)


@function_of(standard.We)
def we(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Hahn and Shapiro's WE test, by the coefficient of variation.

    The statistic is ``sum (X_i - 1)^2 / n^2``, which is low under aging.
    """
    return run(standard.We(), time, event, options)


@function_of(standard.WongWong)
def wong_wong(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Wong and Wong's extremal quotient.

    The statistic is ``X_n / X_1``, which is low under aging. A time of 0 is refused, unless
    `resolution` is given.
    """
    return run(standard.WongWong(), time, event, options)
