"""Plots. They need matplotlib: ``pip install "agingfast[plot]"``.

Each draws on the Axes given as `ax`, or on a new figure, and returns the Axes. A
`agingfast.Summary` can stand for the data, and with `data` the axes take the columns' names.
"""

from __future__ import annotations

import typing as _typing
from collections import abc as _abc

import numpy as _np

from . import _options, _types
from ._api import estimates as _estimates
from ._api import naming as _naming
from ._api import planning as _planning
from ._api import preparing as _preparing
from ._api import procedure as _procedure
from ._data.sources import pieces as _pieces
from ._inference import cost as _cost
from ._inference import decision as _decision
from ._inference import weibull_shapes as _weibull
from ._models import curves as _curves
from ._simulation import engine as _engine
from ._util import arguments as _arguments
from ._util import axes as _axes
from ._util import durations as _durations
from ._util import errors as _errors
from ._util import wording as _wording
from .results import groups as _groups
from .results import shape as _shape

__all__ = [
    "failure_rate",
    "group_shapes",
    "null_distribution",
    "power",
    "survival",
    "total_time_on_test",
    "weibull",
]

_MOST_POINTS, _MOST_NAMED = 2000, 30
_takes_data = _naming.takes_data(_axes.name_the_columns)


@_takes_data
def failure_rate(
    time: _types.Data,
    event: _types.Data = None,
    *,
    data: _types.Data = None,
    ax: _axes.Axes | None = None,
    **options: _typing.Any,
) -> _axes.Axes:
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
    ax = _axes.axes_to_draw_on(ax)
    label = f"{100 * found.confidence_level:g}% band"
    ax.stairs(
        found.upper,
        found.edges,
        baseline=found.lower,
        fill=True,
        color=_axes.DATA,
        alpha=0.2,
        lw=0,
        label=label,
    )
    ax.stairs(
        found.rate, found.edges, baseline=None, color=_axes.DATA, lw=1.8, label="failure rate"
    )
    overall = found.failures.sum() / found.exposure.sum()
    ax.axhline(overall, color=_axes.NULL, ls="--", lw=1, label="constant rate")
    # Bars along the foot, where they hide nothing and can overlap.
    marked = ((found.rises, _axes.RISE, 0.055, "rises"), (found.falls, _axes.FALL, 0.02, "falls"))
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
        ticks = [tick for tick in ax.get_yticks() if 0 <= tick <= 1.05 * top]
        ax.set_yticks(ticks, [*map(_axes.plain_number, ticks)])
    ax.set_ylabel(f"Failures per {unit.removesuffix('s') if unit else 'unit of age'} at risk")
    ax.margins(x=0.015)  # so that a spike at age 0 stands clear of the axis
    _axes.as_an_axis_of_age(ax, unit)
    _axes.add_legend(ax, "" if is_a_result else f"Shape: {found.shape}")
    return ax


@_takes_data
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
    data: _types.Data = None,
    ax: _axes.Axes | None = None,
) -> _axes.Axes:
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
    observed = _preparing.prepare(columns, settings)
    if observed.sample.has_strata or observed.has_covariates or observed.grid is not None:
        failures, used, half_width = _curves.adjusted_time_on_test(observed, level)
    else:
        failures, used, half_width = _curves.scaled_time_on_test(observed.sample, level)
    ax = _axes.axes_to_draw_on(ax)
    diagonal = _np.linspace(0, 1, 201)
    low, high = _np.clip([diagonal - half_width, diagonal + half_width], 0, 1)
    ax.fill_between(
        diagonal, low, high, color=_axes.NULL, alpha=0.15, lw=0, label=f"{100 * level:g}% band"
    )
    ax.plot([0, 1], [0, 1], color=_axes.NULL, ls="--", lw=1, label="constant rate")
    shown = _thinned(len(used))
    marker = "." if len(used) <= 100 else None
    ax.plot(failures[shown], used[shown], color=_axes.DATA, marker=marker, label="sample")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Share of failures", ylabel="Share of time on test")
    _axes.add_legend(ax)
    return ax


@_takes_data
def survival(
    time: _types.Data,
    event: _types.Data = None,
    *,
    entry: _types.Data = None,
    start: _typing.Any = None,
    weights: _types.Data = None,
    confidence_level: float = 0.95,
    resolution: _typing.Any = None,
    rounding: _types.Rounding = _options.UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: _types.NanPolicy = "raise",
    data: _types.Data = None,
    ax: _axes.Axes | None = None,
) -> _axes.Axes:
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
    _options.read_settings(
        resolution=resolution, rounding=rounding, exact_censoring=exact_censoring
    )
    columns = _pieces.named_columns(_preparing.one_group(time, "this plot"), event, weights, entry)
    sample = _preparing.prepare(columns, _options.read_settings(nan_policy=nan_policy)).sample
    curve = _curves.estimate_survival(sample, confidence_level, "log-log", start)
    ax = _axes.axes_to_draw_on(ax)
    shown = _thinned(len(curve.time))
    origin = sample.youngest_entry * sample.magnitude
    if start is not None:
        origin = max(origin, _durations.in_time_unit("start", start, sample.time_unit))
    times = _np.append(origin, curve.time[shown])
    level, low, high = (_np.append(1, y[shown]) for y in (curve.survival, curve.lower, curve.upper))
    label = f"{100 * confidence_level:g}% limits"
    ax.fill_between(times, low, high, step="post", color=_axes.DATA, alpha=0.2, lw=0, label=label)
    ax.step(times, level, where="post", color=_axes.DATA, label="Kaplan-Meier")
    censored = sample.risk_table(sample.magnitude).censored[-len(curve.time) :] > 0
    if censored.sum() <= 200:
        ax.plot(curve.time[censored], curve.survival[censored], "|", color=_axes.DATA)
    ages = _np.linspace(origin, times[-1], 200)
    label = "constant rate"
    ax.plot(ages, _np.exp((origin - ages) / sample.scale), color=_axes.NULL, ls="--", label=label)
    ax.set(xlim=(origin, None), ylabel="Share surviving")
    _axes.as_an_axis_of_age(ax, sample.time_unit)
    ax.ticklabel_format(axis="y", useOffset=False)  # fleets fail by parts per million
    _axes.add_legend(ax)
    return ax


@_takes_data
def weibull(
    time: _types.Data,
    event: _types.Data = None,
    *,
    upper: _types.Data = None,
    entry: _types.Data = None,
    strata: _types.Data = None,
    covariates: _types.Data = None,
    weights: _types.Data = None,
    confidence_level: float = 0.95,
    resolution: _typing.Any = None,
    rounding: _types.Rounding = _options.UNSTATED_ROUNDING,
    exact_censoring: bool | None = None,
    nan_policy: _types.NanPolicy = "raise",
    data: _types.Data = None,
    ax: _axes.Axes | None = None,
) -> _axes.Axes:
    """The Weibull probability plot: the share failed against age, with the fit and its band.

    The arguments are those of `agingfast.weibull_shape`. Strata and covariates are refused, since
    they leave no one line to draw.

    See Also
    --------
    agingfast.weibull_shape : The fit, and the B10 life.
    group_shapes : The shapes of many groups.

    Notes
    -----
    Weibull lifetimes lie along a straight line, whose slope is the shape. The band holds the limits
    of the age at each share. The points are Kaplan and Meier's, or for inspections Turnbull's. With
    late entry, the fit stands in for the failures before enough units were watched.
    """
    level = _arguments.probability("confidence_level", confidence_level)
    settings = _options.read_settings(
        resolution=resolution,
        rounding=rounding,
        exact_censoring=exact_censoring,
        nan_policy=nan_policy,
    )
    columns = _pieces.named_columns(time, event, weights, entry, strata, covariates)
    observed = _preparing.prepare_with_bounds(columns, upper, settings)
    fit, doubts = _weibull.fit_with_cautions(observed, level)
    scale = fit.life(-_np.expm1(-1)).estimate
    for caution in doubts:
        _errors.warn(caution)
    ages, hazards = _curves.plotting_positions(observed, lambda age: (age / scale) ** fit.shape)
    ax = _axes.axes_to_draw_on(ax)
    # The line runs a little beyond the points, and always reaches the B10 life.
    low, high = min(hazards.min(initial=0.05) / 1.5, 0.07), max(hazards.max(initial=0) * 1.5, 0.15)
    shares = -_np.expm1(-_np.geomspace(low, min(high, 12), 15))
    line, lower, higher = _np.transpose([fit.life(share) for share in shares])
    ax.fill_betweenx(
        shares, lower, higher, color=_axes.DATA, alpha=0.2, lw=0, label=f"{100 * level:g}% band"
    )
    shape = _wording.figures(fit.shape, fit.lower, fit.upper)[0]
    ax.plot(line, shares, color=_axes.DATA, label=f"fit, shape {shape}")
    # Many points are thinned evenly along the axis, which keeps the earliest failures.
    shown = (
        _np.unique(_np.rint(60 * _np.log(hazards)), return_index=True)[1]
        if len(ages) > 300
        else slice(None)
    )
    ax.plot(ages[shown], -_np.expm1(-hazards[shown]), "o", color="0.15", ms=3, label="data")
    _as_weibull_paper(ax, shares[0], shares[-1])
    seen = _np.append(ages, scale if len(ages) == 0 else [])
    least, most = (
        min(seen.min(), max(line[0], seen.min() / 30)),
        max(seen.max(), min(line[-1], 30 * seen.max())),
    )
    margin = (most / least) ** 0.06 * 1.01
    _axes.as_a_log_axis(ax, least / margin, most * margin)
    _axes.as_an_axis_of_age(ax, fit.time_unit)
    ax.grid(alpha=0.25)
    _axes.add_legend(ax)
    return ax


def _as_weibull_paper(ax: _axes.Axes, low: float, high: float) -> None:
    """The share failed, on the scale of the logarithm of the cumulative hazard."""

    def forward(shares: _types.Value) -> _types.Value:
        return _np.log(-_np.log1p(-_np.clip(shares, 1e-300, 1 - 1e-15)))

    def inverse(logs: _types.Value) -> _types.Value:
        return -_np.expm1(-_np.exp(_np.minimum(logs, 4)))

    ax.set_yscale("function", functions=(forward, inverse))
    ticks = [*_axes.round_numbers(low, 0.21, 6), 0.5, 0.9, 0.99]
    gaps = _np.diff(forward(ticks), prepend=-_np.inf) / (forward(high) - forward(low))
    ticks = [tick for tick, gap in zip(ticks, gaps, strict=True) if tick <= high and gap > 0.06]
    ax.set_yticks(ticks, [f"{_axes.plain_number(100 * tick)}%" for tick in ticks])
    ax.set(ylim=(low, high), ylabel="Share failed")


def group_shapes(shapes: _groups.GroupShapes, *, ax: _axes.Axes | None = None) -> _axes.Axes:
    """Each group's Weibull shape with its interval, the surest wear-out at the top.

    `shapes` is the result of ``agingfast.by_group("weibull_shape", ...)``.

    See Also
    --------
    agingfast.by_group : The numbers behind the plot.

    Notes
    -----
    A group is marked as rising or falling if that holds after allowing for the number of groups.
    Groups with no fit are left out, and beyond 30 groups only some are named.
    """
    if not isinstance(shapes, _groups.GroupShapes):
        raise TypeError("shapes must be the result of by_group('weibull_shape', ...)")
    rows = [shapes.rows[at] for at in shapes._ranking() if shapes.rows[at].shape is not None]
    if not rows:
        raise ValueError("no group has a Weibull shape to draw")
    ax, places = _axes.axes_to_draw_on(ax), _np.arange(len(rows))
    shape, lower, upper, _, adjusted = _np.array([row[3:8] for row in rows], float).T
    ways = _np.sign(lower + upper - 2) * (adjusted <= 1 - shapes.confidence_level)
    # A small group's limit can be 0 or huge, and must not squeeze the others.
    least = min(_np.quantile(_np.maximum(lower, 0.05), 0.1), max(shape.min(), 0.05), 0.9) / 1.1
    most = max(_np.quantile(_np.minimum(upper, 50), 0.9), min(shape.max(), 50), 1.1) * 1.1
    is_crowded = len(rows) > _MOST_NAMED
    for way, colour, label in (
        (1, _axes.RISE, "rises"),
        (0, _axes.NULL, "unclear"),
        (-1, _axes.FALL, "falls"),
    ):
        if (chosen := ways == way).any():
            limits = _np.maximum(lower[chosen], least), upper[chosen]
            ax.hlines(places[chosen], *limits, colour, lw=0.6 if is_crowded else 1.5)
            size = 2 if is_crowded else 5
            ax.plot(shape[chosen], places[chosen], "o", color=colour, ms=size, label=label)
    ax.axvline(1, color=_axes.NULL, ls="--", lw=1)
    named = places[:: -(-len(rows) // 15)] if is_crowded else places
    labels = _wording.shown_apart((rows[at].group for at in named), longest=24)
    ax.set_yticks(named, labels, parse_math=False, fontsize=9 if len(named) <= 15 else 5)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_ylabel(shapes._name_of("groups") or shapes._name_of("strata"), parse_math=False)
    _axes.as_a_log_axis(ax, least, most)
    ax.set_xlabel(f"Weibull shape, with its {100 * shapes.confidence_level:.6g}% interval")
    _axes.add_legend(ax)
    return ax


@_takes_data
def null_distribution(
    test: _typing.Any,
    time: _types.Data,
    event: _types.Data = None,
    *,
    data: _types.Data = None,
    ax: _axes.Axes | None = None,
    **options: _typing.Any,
) -> _axes.Axes:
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
    observed = _preparing.prepare(columns, settings, definition)
    decision = _decision.Decision(definition, observed, settings)
    plan, result = decision.plan, decision.warned_result()
    ax = _axes.axes_to_draw_on(ax)
    if result.method == "asymptotic" or (plan.form == "exposure" and result.n_events > 2000):
        z, sd = _np.linspace(-4, 4, 200), plan.statistic.null_sd or 1.0
        density = _np.exp(-z * z / 2) / (sd * _np.sqrt(2 * _np.pi))
        values = result.statistic + sd * (z - plan.statistic.sign * result.zscore)
        ax.fill_between(values, density, color=_axes.NULL, alpha=0.4, lw=0, label="normal limit")
    else:
        design = _cost.affordable_design((plan,), "monte-carlo", observed, settings.n_resamples)
        assert design is not None
        replicates = _engine.null_law(plan, design, settings)
        if plan.form == "exposure":  # censoring moves this form's null mean
            replicates = replicates + result.statistic - result.zscore
        ax.hist(
            replicates, 60, density=True, color=_axes.NULL, alpha=0.4, label="exponential samples"
        )
    ax.axvline(result.statistic, color=_axes.DATA, lw=2, label=f"observed, p = {result.pvalue:.2g}")
    side = "high" if plan.statistic.sign > 0 else "low"
    label = f"{_wording.printable(result.test)} statistic, {result.form} form"
    ax.set_xlabel(label + f"\n({side} under aging)" * result.directed, parse_math=False)
    ax.set_ylabel("Density")
    ax.locator_params(axis="x", nbins=5)
    ax.yaxis.set_major_formatter(lambda density, _: _axes.plain_number(density))
    _axes.add_legend(ax)
    return ax


def power(
    tests: _typing.Any,
    lifetimes: _typing.Any,
    sizes: _abc.Sequence[int] = (10, 20, 30, 50, 75, 100),
    *,
    ax: _axes.Axes | None = None,
    **options: _typing.Any,
) -> _axes.Axes:
    """Power against sample size, with bars of two standard errors, for one test or several.

    `lifetimes` and `options` are as in `agingfast.power`.

    See Also
    --------
    agingfast.sample_size : The size at which a curve reaches a given power.
    """
    names = [tests] if isinstance(tests, str) or callable(tests) else list(tests)
    if not names or not _np.size(sizes):
        raise ValueError("tests and sizes must not be empty")
    ax, sizes = _axes.axes_to_draw_on(ax), sorted(_np.ravel(sizes))
    curves = []
    for test in names:
        points = [_planning.power(test, lifetimes, n, **options) for n in sizes]
        errors = [2 * point.standard_error for point in points]
        curves.append(ax.errorbar(sizes, [point.power for point in points], errors, marker="."))
    ax.axhline(points[0].alpha, color=_axes.NULL, ls="--", lw=1)
    ax.set(ylim=(0, 1.02), xlabel="Units", ylabel=f"Power at level {points[0].alpha:g}")
    labels = _wording.shown_apart(getattr(test, "__name__", test) for test in names)
    _axes.add_legend(ax, entries=(curves, labels))
    return ax


def _thinned(points: int) -> _typing.Any:
    """The indices of as many points as a screen can tell apart."""
    return _np.linspace(0, points - 1, min(points, _MOST_POINTS)).round().astype(int)
