"""The tests of the five source papers."""

from typing import Unpack

from .._options import Options
from .._statistics.aging_tests.nbafr import Nbafr
from .._statistics.aging_tests.nbrul import Nbrul
from .._statistics.aging_tests.nbu2 import Nbu2
from .._statistics.aging_tests.nbufr import Nbufr
from .._statistics.aging_tests.nbul import Nbul
from .._statistics.aging_tests.rnbul import Rnbul
from .._types import Data
from ..results.single import AgingResult
from .procedure import run
from .signatures import function_of


@function_of(Nbu2)
def nbu2(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against NBU(2) aging.

    NBU(2) means new better than used in the increasing concave order: over any first stretch of
    service, a new unit is expected to work at least as long as a used one.

    Parameters
    ----------
    time : array_like, shape (n,), or (..., n) for many samples
        Ages at failure or at censoring, in any unit. A timedelta is read in days.
        A `scipy.stats.CensoredData` or a scikit-survival array supplies `event` too, and a
        `Summary` supplies all the data.
    event : array_like, shape (n,), optional
        1 or True for a failure, 0 or False for a right-censored unit. Default: all failed.
    entry : array_like, shape (n,), optional
        The age at which each unit was first seen, if it was not watched from new.
    strata : array_like, shape (n,), optional
        A label for each row, such as its model. Each group has its own scale, and the
        verdict is on them all.
    covariates : array_like, shape (n,) or (n, p), or data frame, optional
        What else each unit's rate depends on, such as its load or vintage. The log of the rate is
        taken as linear in them. Strings and categoricals get a coefficient for each level but the
        first. For one that changes, give the unit a row for each period, with `entry` at its start.
    data : table, optional
        A pandas, polars or Dask frame, an Arrow table or stream, a DuckDB query, or any iterable of
        tables. A string then names one of its columns. A list of strings names several covariates,
        or several strata, whose combinations are the groups.
    alternative : {'greater', 'less', 'two-sided'}
        'greater' looks for aging, 'less' for the dual class, and 'two-sided' for either.
    form : {'auto', 'plugin', 'score', 'exposure', 'published'}
        'plugin' is the measure on the sample's survival curve, 'score' the score test of its
        hazard weight, 'exposure' that weight summed over the failures' shares of the time at
        risk, and 'published' the source's own sum. 'auto' is 'plugin' for complete data and
        'score' for censored or rounded times. It is 'exposure' for late entry, strata,
        covariates and progressive censoring, and where the score could point the wrong way.
    method : {'auto', 'asymptotic', 'monte-carlo', 'corrected', 'exact', 'convolution'}
        How the p-value is found. 'auto' is exact where possible. Otherwise it simulates up to 150
        failures, then takes the normal limit 'corrected' for bias and skewness, and from 2,000
        on the plain one; a skewed statistic moves on later. The exposure form needs no
        simulation: it is 'exact' where the design allows, and else 'convolution'.
    scale : float, optional
        A known mean lifetime, for ``form='published'``; the null hypothesis then fixes it.
    weights : array_like, shape (n,), optional
        How many units each row stands for.
    resolution : float or timedelta, optional
        The step that times were rounded to, such as 1 for whole days.
    rounding : {'nearest', 'up', 'down'}
        The direction in which they were rounded. Left out, it is 'nearest', but a finding must
        also hold for 'down' if some failures are at 0, and else for 'up'.
    exact_censoring : bool, optional
        True if censoring times on the grid are exact, as when a study ends with day 45, and
        False if they were rounded like the failures. Left out, the test guards against either
        as far as the data allow, at some cost in power, and warns if that is not enough.
    algorithm : {'fast', 'direct', 'fft'}
        'direct' runs the literal pair and triple loops of ``form='published'``. 'fft' takes the
        triple sum of this test, or of `hollander_proschan_nbu`, to any n: see `error_bound`.
        The latter takes it by default beyond 2,000 rows.
    nan_policy : {'raise', 'omit', 'propagate'}
        Whether a missing value is an error, drops its row, or makes its sample's result NaN.
    n_resamples : int
        Replicates for a simulated p-value.
    rng : seed or `numpy.random.Generator`
        The default is fixed, so that the same data give the same p-value.
    workers : int or executor
        Threads, -1 for all cores, or a `concurrent.futures.Executor`. It never changes a result.
    progress : bool
        Show a bar on standard error while simulating.
    axis : int or None
        The axis that each sample lies along, by default the last; None makes one sample of all.
        The other columns have the shape of `time`, or that of one sample if all share them. A
        sample that cannot be tested gets NaN and a warning; under 'raise', one must be testable.
    keepdims : bool
        Keep that axis in the result's arrays, with a length of 1.

    Returns
    -------
    AgingResult or BatchResult
        Unpacks as ``statistic, pvalue``, and prints a verdict. A small p-value is evidence
        against a constant failure rate in one direction; it does not prove the class.
        With many samples, or if `axis` or `keepdims` is given, it is a `BatchResult` of arrays.

    See Also
    --------
    screen : Every aging test, with one verdict.
    statistic : The statistic alone, without a p-value.
    power : How often the test would find a given kind of aging.

    Notes
    -----
    With :math:`S` the survival curve, the class [2]_ asks that for all :math:`x` and :math:`t`

    .. math:: \int_0^x S(t + u)\,du \le S(t) \int_0^x S(u)\,du.

    Let :math:`X` be a lifetime divided by the mean, and :math:`L = E\,e^{-X}`. The measure [1]_ is

    .. math:: E\,X e^{-X} + L^2 - L.

    References
    ----------
    .. [1] The NBU(2) paper: a goodness-of-fit test of exponentiality against NBU(2), King Saud
       University, 2010.
    .. [2] M. KH. Hassan, M. M. Mohie El-Din and S. E. Abu-Youssef, "On testing NBUL aging class
       of life distribution", accepted 2013.

    Examples
    --------
    >>> import agingfast as af
    >>> af.nbu2(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Nbu2, time, event, options)


@function_of(Nbul)
def nbul(
    time: Data, event: Data = None, *, j: float = 1, s: float = 0.25, **options: Unpack[Options]
) -> AgingResult:
    r"""Test a constant failure rate against NBUL aging.

    NBUL means new better than used in the Laplace transform order: at any discount rate, a new unit
    gives at least as much service as a used one.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    j : float
        The power, from 0.001 to 1000.
    s : float
        The discount rate, from 0 to 1000. Larger j and s stress younger ages.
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
    nbu2 : The options in full.
    screen : Every aging test, with one verdict.

    Notes
    -----
    With :math:`S` the survival curve, the class [2]_ asks that for all :math:`r` and :math:`t`

    .. math:: \int_0^\infty e^{-rx} S(t + x)\,dx \le S(t) \int_0^\infty e^{-rx} S(x)\,dx.

    On lifetimes divided by their mean, with :math:`u(t) = e^{-st} S(t)`, the measure [1]_ is

    .. math:: \frac{1}{j} \int_0^\infty \left(u^{j+1} - \frac{u}{j + 1}\right) dt.

    At ``s=0`` its p-value is exact for complete data.

    References
    ----------
    .. [1] M. KH. Hassan, M. M. Mohie El-Din and S. E. Abu-Youssef, "On testing NBUL aging class
       of life distribution", accepted 2013.
    .. [2] D. Yue and J. Cao, "The NBUL class of life distribution and replacement policy
       comparisons", Naval Research Logistics 48, 578-591, 2001.

    Examples
    --------
    >>> import agingfast as af
    >>> af.nbul(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Nbul, time, event, options | {"j": j, "s": s})


@function_of(Nbufr)
def nbufr(
    time: Data, event: Data = None, *, k: int | None = None, **options: Unpack[Options]
) -> AgingResult:
    r"""Test a constant failure rate against NBUFR aging.

    NBUFR means new better than used in failure rate: the failure rate is lowest at age 0.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    k : int, optional
        For the censored published form: the failures that set the width of its hazard
        estimate. Default: ``floor(n ** 0.75)``. It is cut to the number of failures.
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
    nbafr : The same test to first order; their score forms are identical.
    nbu2 : The options in full.

    Notes
    -----
    With :math:`r` the failure rate, the class [2]_ asks that :math:`r(0) \le r(t)` for all
    :math:`t`. Let :math:`X` be a lifetime divided by the mean, and :math:`L = E\,e^{-X}`. The
    measure [1]_ is

    .. math:: L - r(0)\,(1 - L).

    References
    ----------
    .. [1] M. A. W. Mahmoud and N. A. Abdul Alim, "A goodness of fit approach for testing NBUFR
       (NWUFR) and NBAFR (NWAFR) properties".
    .. [2] A. M. Abouammoh and A. N. Ahmed, "The new better than used failure rate class of life
       distribution", 1988.

    Examples
    --------
    >>> import agingfast as af
    >>> af.nbufr(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Nbufr, time, event, options | {"k": k})


@function_of(Nbafr)
def nbafr(time: Data, event: Data = None, **options: Unpack[Options]) -> AgingResult:
    r"""Test a constant failure rate against NBAFR aging.

    NBAFR means new better than used in average failure rate: the failure rate at age 0 is at most
    its average up to any age.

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
    nbufr : The same test to first order; their score forms are identical.
    nbu2 : The options in full.

    Notes
    -----
    With :math:`r` the failure rate, the class [2]_ asks that :math:`t\,r(0) \le \int_0^t r(u)\,du`
    for all :math:`t`. With :math:`X` a lifetime divided by the mean, the measure [1]_ is

    .. math:: \frac{1}{1 + r(0)} - 1 + E\,e^{-X}.

    References
    ----------
    .. [1] M. A. W. Mahmoud and N. A. Abdul Alim, "A goodness of fit approach for testing NBUFR
       (NWUFR) and NBAFR (NWAFR) properties".
    .. [2] W. Y. Loh, "A new generalization of the class of NBU distribution", IEEE Transactions
       on Reliability 33, 419-422, 1984.

    Examples
    --------
    >>> import agingfast as af
    >>> af.nbafr(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Nbafr, time, event, options)


@function_of(Rnbul)
def rnbul(
    time: Data, event: Data = None, *, s: float = 2, **options: Unpack[Options]
) -> AgingResult:
    r"""Test a constant failure rate against RNBUL aging.

    RNBUL means renewal new better than used in the Laplace transform order: where failures have
    long been replaced, the remaining life of the unit in place is itself NBUL.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    s : float
        The transform's rate, from 0.001 to 1000.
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
    nbul : The same comparison, for the lifetimes themselves.
    nbu2 : The options in full.

    Notes
    -----
    With :math:`S` the survival curve and :math:`\mu` the mean, the remaining life of the unit in
    place has the survival curve :math:`W(t) = \int_t^\infty S(u)\,du / \mu`. The class asks that
    for all :math:`r` and :math:`t`

    .. math:: \int_0^\infty e^{-rx} W(t + x)\,dx \le W(t) \int_0^\infty e^{-rx} W(x)\,dx.

    Let :math:`X` be a lifetime divided by the mean, and :math:`L = E\,e^{-sX}`. The measure [1]_ is

    .. math:: \left(\frac{E X^2}{2 s^2} + \frac{1}{s^3}\right) (L - 1) + \frac{1}{s^2}.

    Its score can point the wrong way under censoring, so 'auto' then takes the exposure form.

    References
    ----------
    .. [1] The RNBUL paper: a U-statistic test of exponentiality against RNBUL,
       doi:10.1186/s42787-019-0044-7.

    Examples
    --------
    >>> import agingfast as af
    >>> af.rnbul(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Rnbul, time, event, options | {"s": s})


@function_of(Nbrul)
def nbrul(
    time: Data,
    event: Data = None,
    *,
    s: float = 1.2,
    beta: float = 1.65,
    **options: Unpack[Options],
) -> AgingResult:
    r"""Test a constant failure rate against NBRUL aging.

    NBRUL means new better than renewal used in the Laplace transform order: where failures have
    long been replaced, a new unit gives at least as much discounted service as the unit in place.

    Parameters
    ----------
    time, event : array_like, shape (n,)
        Ages at failure or censoring, and 1 for a failure or 0 for a censored unit.
    s, beta : float
        The two transforms' rates, from 0.001 to 1000 and at least 0.5% apart.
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
    nbu2 : The options in full.
    screen : Every aging test, with one verdict.

    Notes
    -----
    With :math:`S` the survival curve and :math:`\mu` the mean, the remaining life of the unit in
    place has the survival curve :math:`W(t) = \int_t^\infty S(u)\,du / \mu`. The class [2]_ asks
    that for all :math:`r` and :math:`t`

    .. math:: \int_0^\infty e^{-rx} W(t + x)\,dx \le W(t) \int_0^\infty e^{-rx} S(x)\,dx.

    Let :math:`X` be a lifetime divided by the mean, and :math:`m(r) = E\,e^{-rX} - 1`. The measure
    is

    .. math:: s (s - \beta) [m(s)\,m(\beta) + \beta + \beta\,m(s)] - \beta^2 m(s) + s^2 m(\beta),

    times the sign of :math:`\beta - s`. The published form [1]_ lacks that sign; 'greater' still
    means aging.

    References
    ----------
    .. [1] R. M. EL-Sagheer, S. E. Abu-Youssef, A. Sadek, K. M. Omar and W. B. H. Etman,
       "Characterizations and testing NBRUL class of life distributions based on Laplace
       transform technique", 2022.
    .. [2] M. A. W. Mahmoud, R. M. EL-Sagheer and W. B. H. Etman, "Testing exponentiality
       against new better than renewal used in Laplace transform order", J. Stat. Appl. Pro.
       5(2), 279-285, 2016.

    Examples
    --------
    >>> import agingfast as af
    >>> af.nbrul(af.datasets.load("leukemia40").time).reject()
    True
    """
    return run(Nbrul, time, event, options | {"s": s, "beta": beta})
