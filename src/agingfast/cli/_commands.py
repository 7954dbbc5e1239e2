"""What each command does with its arguments."""

import dataclasses
import inspect
import json
import sys
import warnings
from argparse import Namespace
from typing import Any

import agingfast

from .. import censoring, families
from .._arguments import one_of, probability
from .._inference.choice import TEST_OF_SCREENED_GROUPS
from ._loading import Loaded, load


def test(arguments: Namespace) -> None:
    options = _library_options(arguments)
    name, plot_path = options.pop("test", None), options.pop("plot", None)
    loaded = load(options, one_test=name is not None)
    print(loaded.report, file=sys.stderr if "json" in arguments else sys.stdout, end="\n\n")
    if name is None:
        unknown = options.keys() - inspect.signature(agingfast.screen).parameters.keys()
        if unknown:
            raise ValueError(f"--{min(unknown)} belongs to one test; name it with --test")
    if "upper" in loaded.data:
        _fit_intervals(loaded.data, options, arguments)
        return
    data = loaded.data | options
    result = getattr(agingfast, name or "screen")(**data)
    groups = None
    if loaded.has_groups and "covariates" not in data:
        groups = _by_group(name, data.get("strata"), data | {"strata": None})
    if plot_path is not None:
        _save_plots(plot_path, name, data, loaded)
    _show(result, arguments, groups)


def _fit_intervals(data: dict[str, Any], options: dict[str, Any], arguments: Namespace) -> None:
    if given := vars(arguments).keys() & {"test", "plot", "resolution", "alternative"}:
        raise ValueError(
            f"--{min(given)} needs exact or right-censored times, and the file has left or "
            "interval censoring; without it, you get the Weibull shape"
        )
    alpha = probability("alpha", options.get("alpha", 0.05))
    fit = agingfast.weibull_shape(**data, confidence_level=1 - alpha)
    if "json" in arguments:
        fields = {"n": fit.n, "n_events": fit.n_events, "weibull_shape": dataclasses.asdict(fit)}
        print(json.dumps(fields, indent=2, default=lambda array: array.tolist()))
        return
    way = "aging" if fit.lower > 1 else "the opposite of aging"
    finding = (
        f"evidence of {way}"
        if fit.pvalue <= alpha
        else "no evidence against a constant failure rate"
    )
    print(f"At the {100 * alpha:g}% level: {finding}, if the lifetimes are Weibull.")
    print(f"Failures are known only to within intervals, so no other test applies.\n\n{fit}")


def _by_group(name: str | None, labels: Any, options: dict[str, Any]) -> agingfast.GroupResult:
    if name is not None:
        return agingfast.by_group(name, groups=labels, **options)
    options = {"alternative": "two-sided"} | options | TEST_OF_SCREENED_GROUPS
    options.pop("alpha", None)
    return agingfast.by_group(groups=labels, **options)


def critical_values(arguments: Namespace) -> None:
    options = _study_options(arguments)
    _show(agingfast.critical_values(options.pop("test", "nbu2"), **options), arguments)


def power(arguments: Namespace) -> None:
    options = _study_options(arguments)
    name, _, value = options.pop("family").partition(":")
    one_of("--family", name, [each for each in families.__all__ if each.islower()])
    try:
        parameter = float(value or ("1" if name == "exponential" else ""))
    except ValueError:
        raise ValueError(f"--family needs a number, as in {name}:1.5; got {value!r}") from None
    lifetimes = getattr(families, name)(parameter)
    _show(agingfast.power(options.pop("test", "nbu2"), lifetimes, **options), arguments)


def _library_options(arguments: Namespace) -> dict[str, Any]:
    options = {
        name: value for name, value in vars(arguments).items() if name not in ("run", "json")
    }
    return options | {"progress": sys.stderr.isatty()}


def _study_options(arguments: Namespace) -> dict[str, Any]:
    options = _library_options(arguments)
    if "end_time" in options:
        options["censoring"] = censoring.type_i(options.pop("end_time"))
    if "end_failures" in options:
        options["censoring"] = censoring.type_ii(options.pop("end_failures"))
    if "removed" in options:
        options["censoring"] = censoring.progressive(options.pop("removed"))
    return options


def _save_plots(path: str, name: str | None, data: dict[str, Any], loaded: Loaded) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError('--plot needs matplotlib: install the "plot" extra') from None
    panels = 4 if name else 3
    figure = Figure((4.5 * panels, 4), layout="constrained")
    axes = figure.subplots(1, panels)
    pooled = {key: data[key] for key in data.keys() & {"time", "event", "entry", "weights"}}
    rounded = {
        key: data[key] for key in data.keys() & {"resolution", "rounding", "exact_censoring"}
    }
    if loaded.summary is not None:
        pooled, rounded = {"time": loaded.summary}, {}
    if "covariates" in data:
        rounded["covariates"] = data["covariates"]
        figure.suptitle("The rate is a typical unit's; the next two panels pool all the units")
    elif loaded.has_groups or loaded.summary is not None:
        figure.suptitle("The first three panels pool all the units")
    # The test has already said what it doubts.
    with warnings.catch_warnings(action="ignore", category=agingfast.AgingWarning):
        agingfast.plot.failure_rate(**pooled, **rounded, ax=axes[0])
        agingfast.plot.survival(**pooled, ax=axes[1])
        agingfast.plot.total_time_on_test(**pooled, ax=axes[2])
        if name:
            agingfast.plot.null_distribution(name, **data, ax=axes[3])
    figure.savefig(path, dpi=110)


def _show(result: Any, arguments: Namespace, groups: agingfast.GroupResult | None = None) -> None:
    if "json" not in arguments:
        fit = getattr(result, "weibull_shape", None)
        more = fit if fit is not None and fit.covariate_names else groups
        print(result if more is None else f"{result}\n\n{more}")
        return
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    for name in fields.keys() & {"parameters", "left_out"}:
        fields[name] = dict(fields[name])
    if "rows" in fields:
        fields["rows"] = result.to_records()
    if fields.get("weibull_shape"):
        fields["weibull_shape"] = dataclasses.asdict(fields["weibull_shape"])
    if groups is not None:
        fields["groups"] = groups.to_records()
    print(json.dumps(fields, indent=2, default=lambda array: array.tolist()))
