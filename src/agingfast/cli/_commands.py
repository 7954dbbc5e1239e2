"""What each command does with its arguments."""

import dataclasses
import inspect
import json
import sys
from argparse import Namespace
from typing import Any

import agingfast

from .. import censoring, datasets, families
from .._arguments import one_of
from .._data.sample import Sample, read_sample
from .._errors import DataError
from ._layout import ColumnChoices
from ._lifetimes import Reading, read_lifetimes
from ._table import FileFormat, read_table

_ROUNDING_OPTIONS = {"resolution", "rounding", "exact_censoring"}


def test(arguments: Namespace) -> None:
    options = _library_options(arguments)
    name, plot_path = options.pop("test", None), options.pop("plot", None)
    source, lifetimes = _load(options)
    sample = _checked(lifetimes, options.pop("nan_policy", "raise"))
    report = sys.stderr if "json" in arguments else sys.stdout
    print(f"Read {source}: {lifetimes.description}.", file=report)
    censored = sample.n - sample.n_events
    print(f"{sample.n:,} units: {sample.n_events:,} failures, {censored:,} censored.", file=report)
    if omitted := lifetimes.incomplete_lines():
        listed = ", ".join(map(str, omitted[:10])) + (", ..." if omitted[10:] else "")
        print(f"Omitted {len(omitted):,} rows with a missing value: lines {listed}.", file=report)
    print(file=report)
    data = {
        "time": lifetimes.time,
        "event": lifetimes.event,
        "weights": lifetimes.counts,
        "entry": lifetimes.entry,
    }
    data_options = {**data, "nan_policy": "omit"}
    if name is None:
        for option in options.keys() - inspect.signature(agingfast.screen).parameters.keys():
            raise ValueError(f"--{option} belongs to one test; name it with --test")
    result = getattr(agingfast, name or "screen")(
        **data_options, strata=lifetimes.groups, **options
    )
    groups = (
        None
        if lifetimes.groups is None
        else _by_group(name, lifetimes.groups, data_options | options)
    )
    if plot_path is not None:
        _save_plots(plot_path, name, data_options, options | {"strata": lifetimes.groups})
    _show(result, arguments, groups)


def _by_group(name: str | None, labels: Any, options: dict[str, Any]) -> agingfast.GroupResult:
    if name is None:  # in place of a screen, one all-round test in the same direction
        name, options = "total_time_on_test", {"alternative": "two-sided"} | options
        options = {key: value for key, value in options.items() if key != "alpha"} | {
            "form": "exposure"
        }
    return agingfast.by_group(name, groups=labels, **options)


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


def _load(options: dict[str, Any]) -> tuple[str, Reading]:
    """Read the data, and take the options that say how out of `options`."""
    path, dataset = options.pop("file"), options.pop("dataset", None)
    file_format, choices = (
        {name: options.pop(name) for name in kind._fields if name in options}
        for kind in (FileFormat, ColumnChoices)
    )
    if (path is None) == (dataset is None):
        raise ValueError("give a FILE, or -, or --dataset NAME, and only one of them")
    if dataset is None:
        table = read_table(path, FileFormat(**file_format))
        source = "standard input" if path == "-" else repr(path)
        return source, read_lifetimes(table, ColumnChoices(**choices))
    for option in file_format | choices:
        raise ValueError(f"--{option.replace('_', '-')} is for reading a file, not for --dataset")
    data = datasets.load(dataset)
    lines = range(1, len(data.time) + 1)
    read = f"time in {data.unit}, {'and event' if data.entry is None else 'event and entry'}"
    return dataset, Reading(data.time, data.event, None, lines, read, data.entry)


def _checked(lifetimes: Reading, nan_policy: Any) -> Sample:
    try:
        return read_sample(
            lifetimes.time,
            lifetimes.event,
            lifetimes.counts,
            nan_policy,
            entry=lifetimes.entry,
            strata=lifetimes.groups,
        )
    except DataError as error:
        column = {"weights": "count", "strata": "group"}.get(error.argument, error.argument)
        advice = f"; {error.advice}" if error.advice else ""
        line = lifetimes.lines[error.position]
        raise ValueError(f"line {line}: the {column} {error.cause}{advice}") from None


def _save_plots(path: str, name: str | None, data: dict[str, Any], options: dict[str, Any]) -> None:
    import warnings

    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError('--plot needs matplotlib: install the "plot" extra') from None
    panels = 4 if name else 3
    figure = Figure((4.5 * panels, 4), layout="constrained")
    axes = figure.subplots(1, panels)
    rounded = {key: options[key] for key in options.keys() & _ROUNDING_OPTIONS}
    agingfast.plot.failure_rate(**data, **rounded, ax=axes[0])
    agingfast.plot.survival(**data, ax=axes[1])
    agingfast.plot.total_time_on_test(**data, ax=axes[2])
    if options["strata"] is not None:
        figure.suptitle("The first three panels pool all the groups")
    if name:
        # The test has already said what it cautions.
        with warnings.catch_warnings(action="ignore", category=agingfast.AgingWarning):
            agingfast.plot.null_distribution(name, **data, **options, ax=axes[3])
    figure.savefig(path, dpi=110)


def _show(result: Any, arguments: Namespace, groups: agingfast.GroupResult | None = None) -> None:
    if "json" not in arguments:
        print(result if groups is None else f"{result}\n\n{groups}")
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
