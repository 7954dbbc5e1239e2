r"""The standard tests of exponentiality, with those of R's exptest among them.

Each is called as ``test(time, event=None, **options)``, returns an `AgingResult`, and takes those
options of `agingfast.nbu2` that its signature shows. The three distances also take censoring,
entry and strata; the others need one complete sample. A test that has a direction is two-sided
unless `alternative` says otherwise, and 'greater' means aging.

In the formulas, :math:`X_1 \le \dots \le X_n` are the lifetimes divided by their mean.
:math:`F_n` is their distribution function, and :math:`F(x) = 1 - e^{-x}`. The spacings are
:math:`D_i = (n - i + 1)(X_i - X_{i-1})`.
"""

from typing import Unpack

from ._api.procedure import run
from ._api.signatures import function_of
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
    r"""Anderson and Darling's distance, which stresses both tails.

    It also takes censoring, `entry` and `strata`. It then compares with a uniform law the share of
    all time at risk that lies below each failure's age.

    See Also
    --------
    cramer_von_mises : The same distance, without the stress on the tails.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`n \int (F_n - F)^2 / (F (1 - F))\,dF`. It is refused if a unit fails at
    age 0.
    """
    return run(distances.AndersonDarling, time, event, options)


@function_of(distances.CramerVonMises)
def cramer_von_mises(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""The Cramér-von Mises distance.

    It also takes censoring, `entry` and `strata`. It then compares with a uniform law the share of
    all time at risk that lies below each failure's age.

    See Also
    --------
    anderson_darling : The same distance, with stress on the tails.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`n \int (F_n - F)^2\,dF`.
    """
    return run(distances.CramerVonMises, time, event, options)


@function_of(distances.KolmogorovSmirnov)
def kolmogorov_smirnov(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""The Kolmogorov-Smirnov distance, with the mean estimated as in Lilliefors's test.

    It also takes censoring, `entry` and `strata`. It then compares with a uniform law the share of
    all time at risk that lies below each failure's age.

    See Also
    --------
    cramer_von_mises : The mean square gap in place of the greatest.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\max |F_n - F|`.
    """
    return run(distances.KolmogorovSmirnov, time, event, options)


@function_of(standard.Ahsanullah)
def ahsanullah(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""The test by Ahsanullah's characterisation: ``|X - X'|`` has the law of ``2 min(X, X')``.

    See Also
    --------
    rossberg : Another count of triples.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is the share of all triples :math:`(i, j, m)` with :math:`|X_i - X_j| < X_m`, less
    that with :math:`2 \min(X_i, X_j) < X_m`. It is high under aging, and takes :math:`O(n^2)` time.
    """
    return run(standard.Ahsanullah, time, event, options)


@function_of(standard.Atkinson)
def atkinson(
    time: Data, event: Data = None, *, p: float = 0.99, **options: Unpack[Options]
) -> AgingResult:
    r"""The test by Atkinson's index of inequality.

    Parameters
    ----------
    p : float
        The power, from -0.25 to 1.5.

    See Also
    --------
    gini, pietra : Other indices of inequality.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sqrt{n}\,|(\sum X_i^p / n)^{1/p} - \Gamma(1 + p)^{1/p}|`.
    """
    return run(standard.Atkinson, time, event, options | {"p": p})


@function_of(standard.BaringhausHenze)
def baringhaus_henze(
    time: Data, event: Data = None, *, a: float = 1.0, **options: Unpack[Options]
) -> AgingResult:
    r"""Baringhaus and Henze's test, by a differential equation for the Laplace transform L.

    Parameters
    ----------
    a : float
        The rate of the integral's weight, from 0.001 to 1000.

    See Also
    --------
    agingfast.epps_pulley : A test by one value of the transform.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    With :math:`L(t) = \sum e^{-t X_i} / n`, the statistic is

    .. math:: n \int_0^\infty [L(t) + (1 + t) L'(t)]^2 e^{-at}\,dt.

    It takes :math:`O(n)` time; ``algorithm='direct'`` runs the authors' sum over pairs instead.
    """
    return run(standard.BaringhausHenze, time, event, options | {"a": a})


@function_of(standard.Epstein)
def epstein(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Epstein's test that the spacings share one scale.

    See Also
    --------
    gnedenko, harris : Compare groups of spacings.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`-2 \sum \ln D_i / (1 + (n + 1) / (6n))`. Tied times are refused, unless
    `resolution` is given.
    """
    return run(standard.Epstein, time, event, options)


@function_of(standard.Frozini)
def frozini(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Frosini's distance, under the spelling of exptest and pysatl-criterion.

    See Also
    --------
    cramer_von_mises : Squared gaps in place of absolute ones.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum |F(X_i) - (i - 1/2) / n| / \sqrt{n}`.
    """
    return run(standard.Frozini, time, event, options)


@function_of(standard.Gini)
def gini(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Gail and Gastwirth's test by the Gini index, with an exact p-value.

    See Also
    --------
    agingfast.total_time_on_test : The same test, which also takes censoring.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum_{i,j} |X_i - X_j| / (2n(n - 1))`, which is low under aging.
    """
    return run(standard.Gini, time, event, options)


@function_of(standard.Gnedenko)
def gnedenko(
    time: Data, event: Data = None, *, r: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    """Gnedenko's F test, with an exact p-value.

    Parameters
    ----------
    r : int, optional
        The spacings in the first group. Default: half of n.

    See Also
    --------
    harris : Compares both ends with the middle.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is the mean of the first `r` spacings over that of the rest, which is high under
    aging.
    """
    return run(standard.Gnedenko, time, event, options | {"r": r})


@function_of(standard.Harris)
def harris(
    time: Data, event: Data = None, *, r: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    """Harris's F test against a bathtub or a hump, with an exact two-sided p-value.

    Parameters
    ----------
    r : int, optional
        The spacings at each end. Default: a quarter of n.

    See Also
    --------
    agingfast.failure_rate : Says where the rate falls and rises.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is the mean of the first `r` and the last `r` spacings over that of the rest.
    """
    return run(standard.Harris, time, event, options | {"r": r})


@function_of(standard.HegazyGreen1)
def hegazy_green_1(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Hegazy and Green's absolute distance between quantiles.

    See Also
    --------
    hegazy_green_2 : The squared distance.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum |X_i + \ln(1 - i / (n + 1))| / n`.
    """
    return run(standard.HegazyGreen1, time, event, options)


@function_of(standard.HegazyGreen2)
def hegazy_green_2(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Hegazy and Green's squared distance between quantiles.

    See Also
    --------
    hegazy_green_1 : The absolute distance.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum [X_i + \ln(1 - i / (n + 1))]^2 / n`.
    """
    return run(standard.HegazyGreen2, time, event, options)


@function_of(standard.KimberMichael)
def kimber_michael(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Kimber and Michael's distance on the stabilised probability plot.

    See Also
    --------
    kolmogorov_smirnov : The greatest gap on the plain plot.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\max |s(F(X_i)) - s((i - 1/2) / n)|`, where
    :math:`s(u) = (2 / \pi) \arcsin \sqrt{u}`.
    """
    return run(standard.KimberMichael, time, event, options)


@function_of(standard.Lorenz)
def lorenz(
    time: Data, event: Data = None, *, p: float = 0.5, **options: Unpack[Options]
) -> AgingResult:
    r"""Gail and Gastwirth's test by the Lorenz curve, with an exact p-value.

    Parameters
    ----------
    p : float
        The share of the units at which the curve is read.

    See Also
    --------
    gini : A test by the whole curve.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is the share of the total time that the shortest :math:`\lfloor np \rfloor`
    lifetimes hold, which is high under aging.
    """
    return run(standard.Lorenz, time, event, options | {"p": p})


@function_of(standard.Moran)
def moran(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Moran's test, which is the most powerful one for gamma lifetimes.

    See Also
    --------
    agingfast.cox_oakes : The most powerful test for Weibull lifetimes.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\gamma + \sum \ln X_i / n`, where :math:`\gamma` is Euler's constant. It
    is high under aging. A time of 0 is refused, unless `resolution` is given.
    """
    return run(standard.Moran, time, event, options)


@function_of(standard.Pietra)
def pietra(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""The test by Pietra's index of inequality.

    See Also
    --------
    atkinson, gini : Other indices of inequality.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum |X_i - 1| / (2n)`, which is low under aging.
    """
    return run(standard.Pietra, time, event, options)


@function_of(standard.Rossberg)
def rossberg(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """The test by Rossberg's characterisation of the exponential.

    See Also
    --------
    ahsanullah : Another count of triples.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is the share of triples whose two shortest differ by less than a further
    :math:`X_m`, less the share of pairs whose shorter is below :math:`X_m`. It is high under aging,
    and takes :math:`O(n^2)` time.
    """
    return run(standard.Rossberg, time, event, options)


@function_of(standard.ShapiroWilk)
def shapiro_wilk(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Shapiro and Wilk's test of an exponential that may start at any age.

    It ignores a shift of all the times, so it cannot see a period free of failures.

    See Also
    --------
    we : For an exponential that starts at age 0.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`n (1 - X_1)^2 / [(n - 1) \sum (X_i - 1)^2]`, which is high under aging.
    """
    return run(standard.ShapiroWilk, time, event, options)


@function_of(standard.We)
def we(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Hahn and Shapiro's WE test, by the coefficient of variation.

    See Also
    --------
    shapiro_wilk : For an exponential that may start at any age.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`\sum (X_i - 1)^2 / n^2`, which is low under aging.
    """
    return run(standard.We, time, event, options)


@function_of(standard.WongWong)
def wong_wong(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Wong and Wong's extremal quotient.

    See Also
    --------
    moran : A test by the logarithms of all the times.
    agingfast.exponentiality : The notation, and the arguments.

    Notes
    -----
    The statistic is :math:`X_n / X_1`, which is low under aging. A time of 0 is refused, unless
    `resolution` is given.
    """
    return run(standard.WongWong, time, event, options)
