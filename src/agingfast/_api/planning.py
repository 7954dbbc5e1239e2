"""Power and sample size."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any

from .._inference import cautions
from .._inference.rejections import count_rejections
from .._inference.rules import choose_for_study, choose_method
from .._options import read_settings
from .._simulation.schemes import Progressive, plan_study
from .._statistics.catalogue import find_test
from .._types import Algorithm, Alternative, Form, Method, Seed, Workers
from .._util.arguments import positive, probability, whole_number
from .._util.errors import keeps_cautions, warn
from .._util.pvalues import least_pvalue
from ..results.planning import PowerResult, SampleSize

_FAILURES_FOR_A_TREND = 30


@keeps_cautions
def power(
    test: Any,
    lifetimes: Any,
    n: int,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "greater",
    form: Form = "auto",
    method: Method = "auto",
    scale: float | None = None,
    censoring: Any = None,
    entry: Any = None,
    algorithm: Algorithm = "fast",
    n_resamples: int = 9999,
    null_resamples: int = 9999,
    rng: Seed = 0,
    workers: Workers = 1,
    progress: bool = False,
    **parameters: Any,
) -> PowerResult:
    """Simulate how often a test rejects, by the rule that a call on real data would use.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
    lifetimes : family, distribution or callable
        One of `agingfast.families`, a `scipy.stats` distribution, or a function of
        ``(rng, size)`` that returns an array of shape `size`, drawn from the Generator `rng`.
    n : int
        Units in each sample.
    alpha : float
        The level of the test.
    alternative, form, method, scale, algorithm, rng, workers, progress
        As in `nbu2`.
    censoring : float, distribution or scheme, optional
        A censored share, a distribution of censoring times, or one of `agingfast.censoring`.
        A sample with fewer than two failures counts as not rejected.
    entry : family, distribution or callable, optional
        The law of the ages at which units are first seen. Each lifetime is drawn given that it
        reached that age, and `censoring` counts time from it.
    n_resamples : int
        How many samples to draw.
    null_resamples : int
        The test's own ``n_resamples``, where it simulates its p-value. Under random
        censoring each sample needs its own simulation, which stops at about 50 / alpha.
    **parameters
        The test's own, such as ``s``.

    Returns
    -------
    PowerResult
        With ``power`` and ``standard_error``.

    See Also
    --------
    sample_size : The units that a given power needs.
    agingfast.families, agingfast.censoring : Lifetimes and censoring to simulate.

    Notes
    -----
    Under random censoring each simulated sample may need a null law of its own, which makes the
    study far slower than one of complete samples.

    Examples
    --------
    >>> import agingfast as af
    >>> round(af.power("nbu2", af.families.weibull(1.5), 30).power, 1)
    0.8
    """
    alpha = probability("alpha", alpha)
    simulation = read_settings(n_resamples=n_resamples, rng=rng, workers=workers, progress=progress)
    rule = read_settings(
        alternative=alternative,
        form=form,
        method=method,
        scale=None if scale is None else positive("scale", scale),
        algorithm=algorithm,
        n_resamples=whole_number("null_resamples", null_resamples, 1),
    )
    study = plan_study(lifetimes, n, censoring, entry)
    definition = find_test(test, parameters)
    rule = rule._replace(alternative=definition.tail_for(rule.alternative))
    plan, varies = choose_for_study(definition, rule, study)
    design = study.fixed_design()
    chosen = choose_method(plan, design.failures if design else 2, rule)
    if chosen == "monte-carlo" and least_pvalue(rule.n_resamples, rule.alternative) > alpha:
        raise ValueError(f"null_resamples={null_resamples} is too few to reject at alpha={alpha:g}")
    if flaw := cautions.flawed_normal_rule(plan, chosen):
        warn(flaw)
    count = simulation.n_resamples
    share = count_rejections(plan, varies, study, alpha, rule, simulation) / count
    return PowerResult(share, math.sqrt(share * (1 - share) / count), study.n, alpha, count)


_power_at = power  # `sample_size` has an argument of that name


@keeps_cautions
def sample_size(
    test: Any,
    lifetimes: Any,
    power: float = 0.8,
    *,
    alpha: float = 0.05,
    censoring: Any = None,
    entry: Any = None,
    n_resamples: int = 2000,
    max_n: int = 100_000,
    **options: Any,
) -> SampleSize:
    """Find the least n, to 1%, whose simulated power reaches a target.

    Parameters
    ----------
    power : float
        The target, above `alpha` and below 1.
    max_n : int
        The search gives up here, or sooner if the power's trend cannot reach the target.
    test, lifetimes, alpha, censoring, entry, n_resamples, **options
        As in `power`.

    Returns
    -------
    SampleSize
        An integer, with the ``power`` that it reaches and the ``standard_error`` of that.
        A progressive scheme is stretched to each size tried, and ``removed`` is the one found.

    See Also
    --------
    power : The power at one size.

    Notes
    -----
    The answer rests on simulated powers, so another seed can move it a little. It carries the power
    that was found, and its standard error.

    Examples
    --------
    >>> import agingfast as af
    >>> 25 < af.sample_size("nbu2", af.families.weibull(1.5), power=0.8) < 33
    True
    """
    target, alpha = probability("power", power), probability("alpha", alpha)
    if target <= alpha:
        raise ValueError(f"power must exceed alpha={alpha:g}, which is reached with no data at all")
    scheme = plan_study(lifetimes, 2, censoring, entry).scheme
    least = scheme.least_units() if scheme else 3
    max_n = whole_number("max_n", max_n, least)
    options |= {"alpha": alpha, "entry": entry, "n_resamples": n_resamples}

    def power_at(n: int) -> PowerResult:
        return _power_at(test, lifetimes, n, censoring=scheme and scheme.for_units(n), **options)

    def shows_the_trend(n: int) -> bool:
        """Until samples have some failures, the power says little about larger ones."""
        study = plan_study(lifetimes, n, scheme and scheme.for_units(n), entry)
        pilot = next(study.pilot_samples(), None)
        fixed = study.fixed_design() is not None
        return fixed or (pilot is not None and pilot.n_events >= _FAILURES_FOR_A_TREND)

    too_small, found = least - 1, power_at(min(max(least, 16), max_n))
    while found.power < target:
        if found.n == max_n or (_out_of_reach(found, target, max_n) and shows_the_trend(found.n)):
            raise ValueError(
                f"no n up to max_n={max_n:,} reaches power={target:g}: it is {found.power:.3f} at "
                f"n={found.n:,}. Do these lifetimes depart from the exponential in the direction "
                "of `alternative`?"
            )
        too_small, found = found.n, power_at(min(2 * found.n, max_n))
    while found.n - too_small > max(1, found.n // 100):
        middle = power_at((too_small + found.n) // 2)
        if middle.power >= target:
            found = middle
        else:
            too_small = middle.n
    used = scheme and scheme.for_units(found.n)
    removed = used.removed if isinstance(used, Progressive) else None
    return SampleSize(found.n, found.power, found.standard_error, removed)


def _out_of_reach(found: PowerResult, target: float, max_n: int) -> bool:
    """Whether a generous reading of the power so far, growing as sqrt(n), still falls short."""
    probit = NormalDist().inv_cdf
    generous = found.power + 2 * found.standard_error + 3 / found.n_resamples
    if found.n < 1000 or generous >= target:
        return False
    effect = (probit(generous) - probit(found.alpha)) * math.sqrt(max_n / found.n)
    return effect < probit(target) - probit(found.alpha)
