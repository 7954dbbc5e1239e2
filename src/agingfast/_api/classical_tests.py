"""The classical aging tests."""

from typing import Unpack

from .._options import Options
from .._statistics.aging_tests.cox_oakes import CoxOakes
from .._statistics.aging_tests.deshpande import Deshpande
from .._statistics.aging_tests.epps_pulley import EppsPulley
from .._statistics.aging_tests.hollander_proschan_dmrl import HollanderProschanDmrl
from .._statistics.aging_tests.hollander_proschan_nbu import HollanderProschanNbu
from .._statistics.aging_tests.klefsjo_ifr import KlefsjoIfr
from .._statistics.aging_tests.klefsjo_ifra import KlefsjoIfra
from .._statistics.aging_tests.kochar import Kochar
from .._statistics.aging_tests.total_time_on_test import TotalTimeOnTest
from .._types import Data
from ..results.single import AgingResult
from .procedure import run
from .signatures import function_of


@function_of(TotalTimeOnTest)
def total_time_on_test(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against NBUE aging (Barlow and Proschan).

    NBUE means new better than used in expectation: the mean remaining life at any age is at most
    that of a new unit [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    agingfast.plot.total_time_on_test : The plot whose area this measures.
    nbu2 : The options in full.

    Notes
    -----
    With :math:`T_j` the time on test that all units have built up by the j-th failure, the
    statistic is

    .. math:: \frac{T_1 + \dots + T_{n-1}}{T_n},

    and is high under aging. It is the same test as Gini's and as Hollander and Proschan's K* [2]_.
    It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.
    .. [2] M. Hollander and F. Proschan, "Test for mean residual life", Biometrika 62, 585-593,
       1975.

    Examples
    --------
    >>> import agingfast as af
    >>> af.total_time_on_test(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(TotalTimeOnTest, time, event, options)


@function_of(HollanderProschanNbu)
def hollander_proschan_nbu(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    r"""Test a constant failure rate against NBU aging (Hollander and Proschan).

    NBU means new better than used: a new unit is at least as likely as a used one to last any
    further time [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    nbu2 : The same test to first order, and the options in full.

    Notes
    -----
    With :math:`S` the survival curve, the class asks that :math:`S(t + x) \le S(t)\,S(x)` for all
    :math:`x` and :math:`t`.

    Sort the lifetimes as :math:`X_{(1)} \le \dots \le X_{(n)}`. The statistic counts the
    :math:`i > j > k` with :math:`X_{(i)} > X_{(j)} + X_{(k)}`, where equality counts a half. It is
    low under aging. The exact count takes :math:`O(n^2)` time, and that by ``algorithm='fft'``
    takes :math:`O(n \log n)`. It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.

    Examples
    --------
    >>> import agingfast as af
    >>> af.hollander_proschan_nbu(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(HollanderProschanNbu, time, event, options)


@function_of(HollanderProschanDmrl)
def hollander_proschan_dmrl(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    r"""Test a constant failure rate against DMRL aging (Hollander and Proschan).

    DMRL means decreasing mean residual life: the mean remaining life never rises with age [2]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    total_time_on_test : Compares the mean remaining life with a new unit's.
    nbu2 : The options in full.

    Notes
    -----
    Sort the lifetimes as :math:`X_{(1)} \le \dots \le X_{(n)}`. The statistic [1]_ is
    :math:`\sum_i c_i X_{(i)} / (n^4 \bar X)`, where

    .. math:: c_i = \frac{4 i^3}{3} - 4 n i^2 + 3 n^2 i - \frac{n^3 - n^2 + i^2}{2} + \frac{i}{6}.

    It is high under aging. It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] M. Hollander and F. Proschan, "Test for mean residual life", Biometrika 62, 585-593,
       1975.
    .. [2] M. C. Bryson and M. M. Siddiqui, "Some criteria for aging", Journal of the American
       Statistical Association 64, 1472-1483, 1969.

    Examples
    --------
    >>> import agingfast as af
    >>> af.hollander_proschan_dmrl(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(HollanderProschanDmrl, time, event, options)


@function_of(KlefsjoIfr)
def klefsjo_ifr(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against IFR aging (Klefsjo).

    IFR means increasing failure rate: the failure rate never falls with age [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    cox_oakes : Another test against IFR.
    nbu2 : The options in full.

    Notes
    -----
    Sort the lifetimes as :math:`X_{(1)} \le \dots \le X_{(n)}`, and let
    :math:`D_j = (n - j + 1)(X_{(j)} - X_{(j-1)})` be the time on test between two failures. With
    :math:`m = n + 1`, the statistic is

    .. math:: \sqrt{\frac{7560}{n^7}} \frac{\sum_j m j (m - j)(m - 2j) D_j}{6 \sum_j D_j},

    and is high under aging. It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.

    Examples
    --------
    >>> import agingfast as af
    >>> af.klefsjo_ifr(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(KlefsjoIfr, time, event, options)


@function_of(KlefsjoIfra)
def klefsjo_ifra(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against IFRA aging (Klefsjo).

    IFRA means increasing failure rate average: the mean of the failure rate since age 0 never
    falls [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    deshpande, kochar : Other tests against IFRA.
    nbu2 : The options in full.

    Notes
    -----
    Sort the lifetimes as :math:`X_{(1)} \le \dots \le X_{(n)}`, and let
    :math:`D_j = (n - j + 1)(X_{(j)} - X_{(j-1)})` be the time on test between two failures. The
    statistic is :math:`\sqrt{210 / n^5} \sum_j b_j D_j / \sum_j D_j`, where

    .. math:: 6 b_j = 2 j^3 - 3 j^2 + j (1 - 3n - 3n^2) + n (n + 1)(n + 2).

    It is high under aging. It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.

    Examples
    --------
    >>> import agingfast as af
    >>> af.klefsjo_ifra(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(KlefsjoIfra, time, event, options)


@function_of(Deshpande)
def deshpande(
    time: Data, event: Data = None, *, b: float = 0.44, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Deshpande).

    IFRA means increasing failure rate average: the mean of the failure rate since age 0 never
    falls [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    b : float
        The ratio, from 0.01 to 0.99.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    klefsjo_ifra, kochar : Other tests against IFRA.
    nbu2 : The options in full.

    Notes
    -----
    The statistic is the share of ordered pairs with :math:`X_i > b X_k`, where equality counts a
    half. It is high under aging. It needs complete data; other samples get the score or exposure
    form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.

    Examples
    --------
    >>> import agingfast as af
    >>> af.deshpande(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Deshpande, time, event, options | {"b": b})


@function_of(Kochar)
def kochar(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against IFRA aging (Kochar).

    IFRA means increasing failure rate average: the mean of the failure rate since age 0 never
    falls [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    deshpande, klefsjo_ifra : Other tests against IFRA.
    nbu2 : The options in full.

    Notes
    -----
    Sort the lifetimes as :math:`X_{(1)} \le \dots \le X_{(n)}`, and let
    :math:`w(u) = 2 (1 - u)(1 - \ln(1 - u)) - 1`. The statistic [2]_ is

    .. math:: \sqrt{\frac{108 n}{17}} \frac{\sum_i w(i / (n + 1))\,X_{(i)}}{\sum_i X_i},

    and is high under aging. Its null mean is far from 0, so ``zscore`` uses the exact mean. It
    needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, "Statistical Theory of Reliability and Life Testing",
       To Begin With, Silver Spring, 1981.
    .. [2] S. C. Kochar, "Testing exponentiality against monotone failure rate average",
       Communications in Statistics - Theory and Methods 14, 381-392, 1985.

    Examples
    --------
    >>> import agingfast as af
    >>> af.kochar(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Kochar, time, event, options)


@function_of(EppsPulley)
def epps_pulley(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against aging in the L class (Epps and Pulley).

    The L class, or Laplace class, holds the lifetimes that give at least as much discounted service
    as an exponential one of the same mean [1]_.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    total_time_on_test : The same test to first order.
    nbu2 : The options in full.

    Notes
    -----
    The class asks that :math:`E\,e^{-rX} \le 1 / (1 + r\,E X)` for all :math:`r`. The statistic is

    .. math:: \sqrt{48 n} \left(\frac{1}{n} \sum_i e^{-X_i / \bar X} - \frac{1}{2}\right),

    and is low under aging. It needs complete data; other samples get the score or exposure form.

    References
    ----------
    .. [1] M. Denuit, "Laplace transform ordering of actuarial quantities", Insurance:
       Mathematics and Economics 29, 83-102, 2001.

    Examples
    --------
    >>> import agingfast as af
    >>> af.epps_pulley(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(EppsPulley, time, event, options)


@function_of(CoxOakes)
def cox_oakes(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against IFR aging (Cox and Oakes).

    IFR means an increasing failure rate. This is the score test of a Weibull shape of 1 [1]_, and
    so the most powerful one for Weibull lifetimes. It is sensitive to the youngest ages, so declare
    any rounding.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
    data : table, optional
        Then strings name its columns; see `nbu2`.
    alternative : {'greater', 'less', 'two-sided'}
        Look for aging (the default), for its opposite, or for either.
    resolution, rounding, exact_censoring
        The step that times were rounded to, and how; see `nbu2`.
    form, method, scale, algorithm, nan_policy, n_resamples, rng, workers, progress
        Which statistic is computed, and how its p-value is found; see `nbu2`.
    axis, keepdims
        For many samples at once; see `nbu2`.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict.

    See Also
    --------
    weibull_shape : The shape itself, with an interval.
    nbu2 : The options in full.

    Notes
    -----
    With :math:`X_i` the lifetimes divided by their mean, the statistic is

    .. math:: n + \sum_i (1 - X_i) \ln X_i,

    and is high under aging. It needs complete data; other samples get the score or exposure form.

    Its hazard weight is :math:`\ln t`. Failures at age 0 get a warning, and the mean of
    :math:`\ln t` over as large a share of the youngest ages.

    References
    ----------
    .. [1] D. R. Cox and D. Oakes, "Analysis of Survival Data", Chapman and Hall, London, 1984.

    Examples
    --------
    >>> import agingfast as af
    >>> af.cox_oakes(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(CoxOakes, time, event, options)
