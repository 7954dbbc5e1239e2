"""Null distributions and critical values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import families
from .._inference import cost
from .._inference.forms import AnyForm
from .._inference.rules import choose_for_study
from .._options import Settings, read_settings
from .._simulation.engine import entropy_of, simulate
from .._simulation.schemes import plan_study
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._types import Algorithm, Floats, Form, Seed, Workers
from .._util.arguments import positive, probability, whole_number
from .._util.errors import keeps_cautions
from ..results.planning import CriticalValues


def null_distribution(
    test: Any,
    n: int,
    *,
    form: Form = "auto",
    scale: float | None = None,
    censoring: Any = None,
    entry: Any = None,
    algorithm: Algorithm = "fast",
    n_resamples: int = 9999,
    rng: Seed = 0,
    workers: Workers = 1,
    progress: bool = False,
    **parameters: Any,
) -> Floats:
    """Simulate a test's statistic on exponential samples.

    Parameters
    ----------
    test : str or callable
        The test's name, such as "nbu2", its function, or a test from `define_test`.
    n : int
        Units in each sample.
    form, algorithm, rng, workers, progress
        As in `nbu2`.
    scale : float, optional
        Any value makes the mean known rather than estimated, for ``form='published'``.
    censoring : float, distribution or scheme, optional
        A censored share, a distribution of censoring times, or one of `agingfast.censoring`.
        The mean lifetime is 1. Samples with fewer than two failures are drawn again.
    entry : distribution, optional
        The law of the ages at which units are first seen, as in `power`.
    n_resamples : int
        How many samples to draw.
    **parameters
        The test's own, such as ``s``.

    Returns
    -------
    ndarray, shape (n_resamples,)
        Independent draws, unsorted.

    See Also
    --------
    critical_values : Their quantiles.
    agingfast.plot.null_distribution : Their histogram.

    Notes
    -----
    One seed gives the same statistics, bit for bit, whatever `workers` is.

    Examples
    --------
    >>> import agingfast as af
    >>> af.null_distribution("nbu2", 50, censoring=0.3).shape
    (9999,)
    """
    settings = read_settings(
        form=form,
        scale=None if scale is None else positive("scale", scale),
        algorithm=algorithm,
        n_resamples=n_resamples,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    return _simulate(find_test(test, parameters), settings, n, censoring, entry)[1]


def _simulate(
    test: AgingTest, settings: Settings, n: int, censoring: Any, entry: Any
) -> tuple[AnyForm, Floats]:
    study = plan_study(families.exponential(), n, censoring, entry)
    plan, _ = choose_for_study(test, settings, study)
    design = study.null_design()
    cost.of_simulation([plan], design.rows, settings.n_resamples).check([plan])
    return plan, simulate([plan], design, entropy_of(settings.rng), settings)[0]


@keeps_cautions
def critical_values(
    test: Any,
    n: int,
    levels: Sequence[float] | float = (0.9, 0.95, 0.98, 0.99),
    *,
    form: Form = "auto",
    scale: float | None = None,
    censoring: Any = None,
    entry: Any = None,
    algorithm: Algorithm = "fast",
    n_resamples: int = 99_999,
    rng: Seed = 0,
    workers: Workers = 1,
    progress: bool = False,
    **parameters: Any,
) -> CriticalValues:
    """Simulate quantiles of a test's statistic under the null hypothesis.

    Parameters
    ----------
    levels : sequence of float
        The value at level 0.95 is exceeded by 5% of exponential samples. For a statistic
        that is low under aging, ask for 0.05. The result says which side rejects.
    test, n, form, scale, censoring, entry, algorithm, n_resamples, rng, workers, progress
        As in `null_distribution`, like the test's own parameters.

    Returns
    -------
    CriticalValues
        With ``levels``, ``values`` and ``standard_errors``, each of shape (len(levels),).

    See Also
    --------
    null_distribution : The simulated statistics themselves.
    power : The share of samples that a test rejects.

    Notes
    -----
    Each quantile comes with the standard error of its simulation, which falls as the square root of
    `n_resamples`.

    Examples
    --------
    >>> import agingfast as af
    >>> af.critical_values("nbu2", 40, [0.95], form="published", scale=1).values.round(3)
    array([0.031])
    """
    wanted = np.array(
        [probability("levels", level) for level in np.ravel(np.array(levels, object))]
    )
    if len(wanted) == 0:
        raise ValueError("levels is empty")
    n_resamples = whole_number("n_resamples", n_resamples, 1)
    tail = float(np.minimum(wanted, 1 - wanted).min())
    if (n_resamples + 1) * tail < 2 - 1e-9:
        raise ValueError(
            f"n_resamples={n_resamples} is too few for levels with a tail of {tail:g}; "
            f"use at least {2 / tail:.0f}, and many more for a precise value"
        )
    settings = read_settings(
        form=form,
        scale=None if scale is None else positive("scale", scale),
        algorithm=algorithm,
        n_resamples=n_resamples,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    plan, replicates = _simulate(find_test(test, parameters), settings, n, censoring, entry)
    # The sample's own slope across two binomial standard errors carries them to the values.
    error = np.sqrt(wanted * (1 - wanted) / n_resamples)
    spans = np.clip([wanted - 2 * error, wanted, wanted + 2 * error], 0, 1)
    low, values, high = np.quantile(replicates, spans, overwrite_input=True)
    errors = error * (high - low) / (spans[2] - spans[0])
    side = {"greater": 1, "less": -1, "two-sided": 0}[plan.test.default_alternative]
    rejects = ("either", "high", "low")[side * int(plan.statistic.sign)]
    names = plan.test.name, plan.form, rejects
    return CriticalValues(wanted, values, errors, int(n), n_resamples, *names)
