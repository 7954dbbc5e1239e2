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
from .running import run
from .shared_options import function_of


@function_of(TotalTimeOnTest)
def total_time_on_test(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against NBUE aging (Barlow and Proschan).

    NBUE means new better than used in expectation: the mean remaining life at any age is at
    most that of a new unit, so ``E(X - t | X > t) <= E X`` for all t [1]_.

    With ``S_j`` the time on test at the j-th failure, the statistic is ``(S_1 + ... + S_(n-1))
    / S_n``, and is high under aging. It is the same test as Gini's and as Hollander and
    Proschan's K* [2]_. It needs complete data; other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(TotalTimeOnTest(), time, event, options)


@function_of(HollanderProschanNbu)
def hollander_proschan_nbu(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against NBU aging (Hollander and Proschan).

    NBU means new better than used: a new unit is at least as likely as a used one to last any
    further time. With S the survival curve, ``S(t + x) <= S(t) S(x)`` for all x and t [1]_.

    The statistic counts the ``i > j > k`` with ``X_(i) > X_(j) + X_(k)``, equality as a half,
    and is low under aging. It takes O(n^2) time, or O(n log n) with ``algorithm='fft'``. It needs
    complete data; other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(HollanderProschanNbu(), time, event, options)


@function_of(HollanderProschanDmrl)
def hollander_proschan_dmrl(
    time: Data, event: Data = None, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against DMRL aging (Hollander and Proschan).

    DMRL means decreasing mean residual life: ``E(X - t | X > t)`` never rises with the age t
    [2]_.

    The statistic is ``sum c_i X_(i) / (n^4 mean(X))``, with ``c_i = 4 i^3 / 3 - 4 n i^2 + 3 n^2
    i - n^3 / 2 + n^2 / 2 - i^2 / 2 + i / 6``, and is high under aging [1]_. It needs complete
    data; other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(HollanderProschanDmrl(), time, event, options)


@function_of(KlefsjoIfr)
def klefsjo_ifr(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFR aging (Klefsjo).

    IFR means increasing failure rate: with f the density and S the survival curve, ``f(t) /
    S(t)`` never falls [1]_.

    With normalised spacings ``D_j`` and ``m = n + 1``, the statistic is ``sqrt(7560 / n^7) sum
    m j (m - j) (m - 2 j) D_j / (6 sum D)``, and is high under aging. It needs complete data;
    other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(KlefsjoIfr(), time, event, options)


@function_of(KlefsjoIfra)
def klefsjo_ifra(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Klefsjo).

    IFRA means increasing failure rate average: with S the survival curve, ``-ln S(t) / t``
    never falls [1]_.

    With normalised spacings ``D_j``, the statistic is ``sqrt(210 / n^5) sum b_j D_j / sum D``,
    where ``6 b_j = 2 j^3 - 3 j^2 + j (1 - 3 n - 3 n^2) + n (n + 1) (n + 2)``, and is high under
    aging. It needs complete data; other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(KlefsjoIfra(), time, event, options)


@function_of(Deshpande)
def deshpande(
    time: Data, event: Data = None, *, b: float = 0.44, **options: Unpack[Options]
) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Deshpande).

    IFRA means increasing failure rate average: with S the survival curve, ``-ln S(t) / t``
    never falls [1]_.

    The statistic is the share of ordered pairs with ``X_i > b X_k``, equality as a half, and is
    high under aging. It needs complete data; other samples get the score or exposure form.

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
    return run(Deshpande(b=b), time, event, options)


@function_of(Kochar)
def kochar(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFRA aging (Kochar).

    IFRA means increasing failure rate average: with S the survival curve, ``-ln S(t) / t``
    never falls [1]_.

    The statistic is ``sqrt(108 n / 17) sum w(i / (n + 1)) X_(i) / sum X``, with ``w(u) = 2 (1 -
    u) (1 - ln(1 - u)) - 1``, and is high under aging [2]_. Its null mean is far from 0, so
    `zscore` uses the exact mean. It needs complete data; other samples get the score or
    exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(Kochar(), time, event, options)


@function_of(EppsPulley)
def epps_pulley(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against aging in the L class (Epps and Pulley).

    The L class, or Laplace class, holds the lifetimes that outlast the exponential of the same
    mean in the Laplace transform order [1]_: ``E exp(-r X) <= 1 / (1 + r E X)`` for all r.

    The statistic is ``sqrt(48 n) (mean exp(-X / mean(X)) - 1/2)``, and is low under aging. It
    needs complete data; other samples get the score or exposure form.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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
    return run(EppsPulley(), time, event, options)


@function_of(CoxOakes)
def cox_oakes(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    """Test a constant failure rate against IFR aging (Cox and Oakes).

    IFR means an increasing failure rate. This is the score test of a Weibull shape of 1 [1]_, and
    so the most powerful one for Weibull lifetimes. Its hazard weight is ``log t``.

    On mean-scaled lifetimes the statistic is ``n + sum (1 - X) log X``, and is high under aging. It
    needs complete data; other samples get the score or exposure form.

    The logarithm makes it sensitive to the youngest ages, so declare any rounding. Failures at
    age 0 get a warning, and the mean of ``log t`` over as large a share of the youngest ages.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    entry, strata, weights : array_like, shape (n,), optional
        The age at which each unit was first seen, its group, and the units in its row.
    covariates : array_like or data frame, optional
        What else each unit's rate depends on; see `nbu2`.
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

    References
    ----------
    .. [1] D. R. Cox and D. Oakes, "Analysis of Survival Data", Chapman and Hall, London, 1984.

    Examples
    --------
    >>> import agingfast as af
    >>> af.cox_oakes(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(CoxOakes(), time, event, options)
