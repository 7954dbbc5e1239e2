"""Plots. They need matplotlib: ``pip install "agingfast[plot]"``.

Each draws on the Axes given as `ax`, or on a new figure, and returns the Axes. A
`agingfast.Summary` can stand for the data.
"""

from __future__ import annotations

import typing as _typing
from collections import abc as _abc

import numpy as _np

from . import _arguments, _durations, _options, _types, _wording
from ._api import estimates as _estimates
from ._api import planning as _planning
from ._api import preparing as _preparing
from ._api import procedure as _procedure
from ._data import sample as _sample
from ._estimators import kaplan_meier as _kaplan_meier
from ._estimators import time_on_test as _curves
from ._inference import cost as _cost
from ._inference import decision as _decision
from ._simulation import engine as _engine
from ._sources import pieces as _pieces
from .results import groups as _groups
from .results import shape as _shape

if _typing.TYPE_CHECKING:
    from matplotlib.axes import Axes as _Axes
else:  # so that the annotations can be read without matplotlib
    _Axes = _typing.Any

__all__ = [
    "failure_rate",
    "group_shapes",
    "null_distribution",
    "power",
    "survival",
    "total_time_on_test",
]

_DATA, _NULL, _RISE, _FALL = "C0", "0.35", "C1", "C4"
_MOST_POINTS, _MOST_NAMED = 2000, 40


def _axes(ax: _Axes | None) -> _Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError('plots need matplotlib: pip install "agingfast[plot]"') from None
    return pyplot.subplots(layout="constrained")[1]


def _sample_to_draw(
    time: _types.Data, event: _types.Data, entry: _types.Data, weights: _types.Data, nan_policy: str
) -> _sample.AnySample:
    settings = _options.read_settings(nan_policy=nan_policy)
    columns = _pieces.named_columns(_preparing.one_group(time, "this plot"), event, weights, entry)
    return _preparing.prepare(columns, settings).sample


def failure_rate(
    time: _types.Data,
    event: _types.Data = None,
    *,
    ax: _Axes | None = None,
    **options: _typing.Any,
) -> _Axes:
    """The failure rate by age with its band, and the ranges in which it rises or falls.

    The arguments are those of `agingfast.failure_rate`. Its result can stand for them.

    See Also
    --------
    agingfast.failure_rate : The numbers behind the plot.
    survival : The same data as a survival curve.

    Notes
    -----
    Rates that span more than a factor of 30 get a logarithmic axis.
    """
    is_a_result = isinstance(time, _shape.FailureRate) and event is None and not options
    found = time if is_a_result else _estimates.failure_rate(time, event, **options)
    ax = _axes(ax)
    label = f"{100 * found.confidence_level:g}% band"
    ax.stairs(
        found.upper,
        found.edges,
        baseline=found.lower,
        fill=True,
        color=_DATA,
        alpha=0.2,
        lw=0,
        label=label,
    )
    ax.stairs(found.rate, found.edges, baseline=None, color=_DATA, lw=1.8, label="failure rate")
    overall = found.failures.sum() / found.exposure.sum()
    ax.axhline(overall, color=_NULL, ls="--", lw=1, label="constant rate")
    # Bars along the foot, where they hide nothing and can overlap.
    marked = ((found.rises, _RISE, 0.055, "rises"), (found.falls, _FALL, 0.02, "falls"))
    for ranges, colour, height, way in marked:
        if ranges:
            heights, place = [height] * len(ranges), ax.get_xaxis_transform()
            starts, ends = _np.transpose(ranges)
            ax.hlines(heights, starts, ends, colour, lw=5, transform=place, label=way)
    unit, ax.use_sticky_edges = found.time_unit, False
    top, bottom = found.upper.max(), found.lower.min()
    if found.rate.max() > 30 * found.rate.min():
        ax.set(yscale="log", ylim=(bottom * (bottom / top) ** 0.1, top * 1.3))
    else:
        ax.set(ylim=(-0.09 * top, 1.05 * top))
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.05 * top])
    ax.set(
        xlabel=f"Age ({unit})" if unit else "Age",
        ylabel=f"Failures per {unit.removesuffix('s') if unit else 'unit of time'} at risk",
        title=f"Shape: {found.shape}",
    )
    ax.margins(x=0.015)  # so that a spike at age 0 stands clear of the axis
    ax.legend(loc="best")
    return ax


def total_time_on_test(
    time: _types.Data,
    event: _types.Data = None,
    *,
    entry: _types.Data = None,
    strata: _types.Data = None,
    covariates: _types.Data = None,
    weights: _types.Data = None,
    confidence_level: float = 0.95,
    resolution: _typing.Any = None,
    rounding: _types.Rounding = _options.UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: _types.NanPolicy = "raise",
    ax: _Axes | None = None,
) -> _Axes:
    """The share of the time on test used up, against the share of failures seen.

    The data arguments are as in `agingfast.nbu2`. As in the tests, each stratum has its own time on
    test, and covariates weigh each unit's time by its fitted rate.

    See Also
    --------
    agingfast.total_time_on_test : The test of how far the curve lies above the diagonal.

    Notes
    -----
    A constant failure rate follows the diagonal, with or without censoring, and aging bends the
    curve above it. The band holds the whole curve of an exponential sample with probability
    `confidence_level`.
    """
    level = _arguments.probability("confidence_level", confidence_level)
    settings = _options.read_settings(
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
    )
    columns = _pieces.named_columns(time, event, weights, entry, strata, covariates)
    data = _preparing.prepare(columns, settings)
    if data.sample.has_strata or data.has_covariates or data.grid is not None:
        failures, used, half_width = _curves.adjusted_time_on_test(data, level)
    else:
        failures, used, half_width = _curves.scaled_time_on_test(data.sample, level)
    ax = _axes(ax)
    diagonal = _np.linspace(0, 1, 201)
    low, high = _np.clip([diagonal - half_width, diagonal + half_width], 0, 1)
    ax.fill_between(
        diagonal, low, high, color=_NULL, alpha=0.15, lw=0, label=f"{100 * level:g}% band"
    )
    ax.plot([0, 1], [0, 1], color=_NULL, ls="--", lw=1, label="constant failure rate")
    shown = _thinned(len(used))
    marker = "." if len(used) <= 100 else None
    ax.plot(failures[shown], used[shown], color=_DATA, marker=marker, label="sample")
    ax.text(0.03, 0.97, "aging", color=_NULL, va="top", transform=ax.transAxes)
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Share of failures", ylabel="Share of time on test")
    ax.legend(loc="lower right")
    return ax


def survival(
    time: _types.Data,
    event: _types.Data = None,
    *,
    entry: _types.Data = None,
    start: _typing.Any = None,
    weights: _types.Data = None,
    confidence_level: float = 0.95,
    nan_policy: _types.NanPolicy = "raise",
    ax: _Axes | None = None,
) -> _Axes:
    """The Kaplan-Meier curve with its pointwise limits, against the fitted exponential.

    The data arguments are as in `agingfast.kaplan_meier`.

    See Also
    --------
    agingfast.kaplan_meier : The numbers behind the plot.
    failure_rate : Shows where the rate changes more plainly.

    Notes
    -----
    Ticks mark censored units. With late entry, both curves begin at `start` or else at the youngest
    entry.
    """
    sample = _sample_to_draw(time, event, entry, weights, nan_policy)
    curve = _kaplan_meier.estimate_survival(sample, confidence_level, "log-log", start)
    ax = _axes(ax)
    shown = _thinned(len(curve.time))
    origin = sample.youngest_entry * sample.magnitude
    if start is not None:
        origin = max(origin, _durations.in_time_unit("start", start, sample.time_unit))
    times = _np.append(origin, curve.time[shown])
    level, low, high = (_np.append(1, y[shown]) for y in (curve.survival, curve.lower, curve.upper))
    label = f"{100 * confidence_level:g}% pointwise limits"
    ax.fill_between(times, low, high, step="post", color=_DATA, alpha=0.2, lw=0, label=label)
    ax.step(times, level, where="post", color=_DATA, label="Kaplan-Meier")
    censored = sample.risk_table(sample.magnitude).censored[-len(curve.time) :] > 0
    if censored.sum() <= 200:
        ax.plot(curve.time[censored], curve.survival[censored], "|", color=_DATA)
    ages = _np.linspace(origin, times[-1], 200)
    label = f"exponential, mean {sample.scale:.4g}"
    ax.plot(ages, _np.exp((origin - ages) / sample.scale), color=_NULL, ls="--", label=label)
    unit = f" ({sample.time_unit})" if sample.time_unit else ""
    ax.set(xlim=(origin, None), xlabel=f"Age{unit}", ylabel="Share surviving")
    ax.ticklabel_format(axis="y", useOffset=False)  # fleets fail by parts per million
    ax.legend(loc="best")
    return ax


def group_shapes(shapes: _groups.GroupShapes, *, ax: _Axes | None = None) -> _Axes:
    """Each group's Weibull shape with its interval, the surest wear-out at the top.

    `shapes` is the result of ``agingfast.by_group("weibull_shape", ...)``.

    See Also
    --------
    agingfast.by_group : The numbers behind the plot.

    Notes
    -----
    A group is marked as rising or falling if that holds after allowing for the number of groups.
    Groups with no fit are left out, and beyond 40 groups only some are named.
    """
    if not isinstance(shapes, _groups.GroupShapes):
        raise TypeError("shapes must be the result of by_group('weibull_shape', ...)")
    rows = [shapes.rows[at] for at in shapes._ranking() if shapes.rows[at].shape is not None]
    if not rows:
        raise ValueError("no group has a Weibull shape to draw")
    ax, places = _axes(ax), _np.arange(len(rows))
    shape, lower, upper, _, adjusted = _np.array([row[3:8] for row in rows], float).T
    ways = _np.sign(lower + upper - 2) * (adjusted <= 1 - shapes.confidence_level)
    # A small group's limit can be 0 or huge, and must not squeeze the others.
    least = min(_np.quantile(_np.maximum(lower, 0.05), 0.1), max(shape.min(), 0.05), 0.9) / 1.1
    most = max(_np.quantile(_np.minimum(upper, 50), 0.9), min(shape.max(), 50), 1.1) * 1.1
    is_crowded = len(rows) > _MOST_NAMED
    for way, colour, label in ((1, _RISE, "rises"), (0, _NULL, "not shown"), (-1, _FALL, "falls")):
        if (chosen := ways == way).any():
            limits = _np.maximum(lower[chosen], least), upper[chosen]
            ax.hlines(places[chosen], *limits, colour, lw=0.6 if is_crowded else 1.5)
            size = 2 if is_crowded else 5
            ax.plot(shape[chosen], places[chosen], "o", color=colour, ms=size, label=label)
    ax.axvline(1, color=_NULL, ls="--", lw=1)
    named = places[:: -(-len(rows) // 20)] if is_crowded else places
    labels = _wording.shown_apart(rows[at].group for at in named)
    ax.set_yticks(named, labels, parse_math=False, fontsize="small" if len(named) <= 20 else 6)
    ax.set(xscale="log", xlim=(least, most), ylim=(len(rows) - 0.5, -0.5))
    ticks = (
        [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
        if most > 6 * least
        else [0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5]
    )
    ticks = [tick for tick in ticks if least <= tick <= most]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    ax.set_xlabel(f"Weibull shape, with its {100 * shapes.confidence_level:.6g}% interval")
    ax.legend(loc="best")
    return ax


def null_distribution(
    test: _typing.Any,
    time: _types.Data,
    event: _types.Data = None,
    *,
    ax: _Axes | None = None,
    **options: _typing.Any,
) -> _Axes:
    """A test's null law for this sample's size and censoring, with the observed statistic.

    `options` are those of the test's function.

    See Also
    --------
    agingfast.null_distribution : Simulated statistics for a planned study.

    Notes
    -----
    The law is a histogram of replicates, or the normal curve where the p-value is asymptotic or as
    good as that.
    """
    procedure, columns = _procedure.Procedure.for_call(test, time, event, options)
    definition, settings = procedure.test, procedure.settings
    data = _preparing.prepare(columns, settings, definition)
    decision = _decision.Decision(definition, data, settings)
    plan, result = decision.plan, decision.warned_result()
    ax = _axes(ax)
    if result.method == "asymptotic" or (plan.form == "exposure" and result.n_events > 2000):
        z, sd = _np.linspace(-4, 4, 200), plan.statistic.null_sd or 1.0
        density = _np.exp(-z * z / 2) / (sd * _np.sqrt(2 * _np.pi))
        values = result.statistic + sd * (z - plan.statistic.sign * result.zscore)
        ax.fill_between(values, density, color=_NULL, alpha=0.4, lw=0, label="normal limit")
    else:
        design = _cost.affordable_design((plan,), "monte-carlo", data, settings.n_resamples)
        assert design is not None
        replicates = _engine.null_law(plan, design, settings)
        if plan.form == "exposure":  # censoring moves this form's null mean
            replicates = replicates + result.statistic - result.zscore
        ax.hist(replicates, 60, density=True, color=_NULL, alpha=0.4, label="exponential samples")
    ax.axvline(result.statistic, color=_DATA, lw=2, label=f"observed, p = {result.pvalue:.2g}")
    side = "high" if plan.statistic.sign > 0 else "low"
    label = f"{result.test} statistic, {result.form} form ({side} under aging)"
    ax.set(xlabel=label, ylabel="Density", ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.legend(loc="best")
    return ax


def power(
    tests: _typing.Any,
    lifetimes: _typing.Any,
    sizes: _abc.Sequence[int] = (10, 20, 30, 50, 75, 100),
    *,
    ax: _Axes | None = None,
    **options: _typing.Any,
) -> _Axes:
    """Power against sample size, with bars of two standard errors, for one test or several.

    `lifetimes` and `options` are as in `agingfast.power`.

    See Also
    --------
    agingfast.sample_size : The size at which a curve reaches a given power.
    """
    names = [tests] if isinstance(tests, str) or callable(tests) else list(tests)
    if not names or not _np.size(sizes):
        raise ValueError("tests and sizes must not be empty")
    ax, sizes = _axes(ax), sorted(_np.ravel(sizes))
    for test in names:
        points = [_planning.power(test, lifetimes, n, **options) for n in sizes]
        errors = [2 * point.standard_error for point in points]
        label = getattr(test, "__name__", test)
        ax.errorbar(sizes, [point.power for point in points], errors, marker=".", label=label)
    ax.axhline(points[0].alpha, color=_NULL, ls="--", lw=1)
    ax.set(ylim=(0, 1.02), xlabel="Units", ylabel=f"Power at level {points[0].alpha:g}")
    ax.legend(loc="best")
    return ax


def _thinned(points: int) -> _typing.Any:
    """The indices of as many points as a screen can tell apart."""
    return _np.linspace(0, points - 1, min(points, _MOST_POINTS)).round().astype(int)
