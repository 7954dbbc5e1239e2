"""What each command does with its arguments."""

import inspect
import json
import sys
from argparse import Namespace
from typing import Any

import agingfast

from .. import censoring, families
from .._arguments import one_of, probability
from .._errors import collected_warnings
from .._inference.rules import TEST_OF_SCREENED_GROUPS
from .._options import read_settings
from .._types import Conclusion
from .._wording import MIXED_UNITS
from ._advice import in_terms_of_flags
from ._loading import Loaded, load


def test(arguments: Namespace) -> None:
    options = _library_options(arguments)
    name, plot_path = options.pop("test", None), options.pop("plot", None)
    loaded = load(options, one_test=name is not None)
    try:
        result, groups = _analyse(name, loaded, options, arguments)
        if plot_path is not None:
            _save_plots(plot_path, name, loaded.data | options, loaded)
    except ValueError:  # what was read may explain it
        print(loaded.report, file=sys.stderr if "json" in arguments else sys.stdout, end="\n\n")
        raise
    if "json" in arguments or "brief" in arguments:
        print(loaded.report, file=sys.stderr, end="\n\n")
    if "json" in arguments:
        _show(result, arguments, groups)
        return
    answer, details = _in_words(result)
    fit = getattr(result, "weibull_shape", None)
    more = fit if fit is not None and fit.covariate_names else groups
    answer = in_terms_of_flags(answer)
    # One test prints its verdict below its figures.
    parts = [loaded.report, result] if name else [answer, loaded.report, details]
    print(*([answer] if "brief" in arguments else filter(None, [*parts, more])), sep="\n\n")


def _analyse(
    name: str | None, loaded: Loaded, options: dict[str, Any], arguments: Namespace
) -> tuple[Any, agingfast.GroupResult | None]:
    if name is None:
        unknown = options.keys() - inspect.signature(agingfast.screen).parameters.keys()
        if unknown:
            raise ValueError(f"--{min(unknown)} belongs to one test; name it with --test")
    if "upper" in loaded.data:
        return _fit_intervals(loaded.data, options, arguments), None
    data = loaded.data | options
    result = getattr(agingfast, name or "screen")(**data)
    if loaded.has_groups and "covariates" not in data and "brief" not in arguments:
        return result, _by_group(name, data.get("strata"), data | {"strata": None})
    return result, None


def _fit_intervals(
    data: dict[str, Any], options: dict[str, Any], arguments: Namespace
) -> agingfast.WeibullShape:
    unusable = {
        "test",
        "plot",
        "resolution",
        "rounding",
        "exact_censoring",
        "alternative",
        "tolerance",
    }
    read_settings(**{x: options[x] for x in options.keys() & {"n_resamples", "rng", "workers"}})
    if given := vars(arguments).keys() & unusable:
        raise ValueError(
            f"--{min(given).replace('_', '-')} needs exact or right-censored times, and the file "
            "has left or interval censoring; without it, you get the Weibull shape"
        )
    alpha = probability("alpha", options.get("alpha", 0.05))
    return agingfast.weibull_shape(**data, confidence_level=1 - alpha)


def _conclusion_of(fit: agingfast.WeibullShape) -> Conclusion:
    return "rising" if fit.lower > 1 else "falling" if fit.upper < 1 else "undetermined"


def _in_words(result: Any) -> tuple[str, str]:
    """The answer, and the figures behind it."""
    if not isinstance(result, agingfast.WeibullShape):
        return result.answer, str(result).replace(result.answer, "").strip()
    finding = {
        "rising": "evidence of aging in the fleet's failure rate",
        "falling": "evidence of the opposite of aging in the fleet's failure rate",
        "undetermined": "no evidence against a constant failure rate",
    }[_conclusion_of(result)]
    level = 100 * (1 - result.confidence_level)
    lines = [
        f"At the {level:.6g}% level: {finding}, if the lifetimes are Weibull.",
        "Failures are known only to within intervals, so no other test applies.",
        *[MIXED_UNITS] * (result.upper < 1),
    ]
    return "\n".join(lines), str(result)


def _by_group(name: str | None, labels: Any, options: dict[str, Any]) -> agingfast.GroupResult:
    if name is not None:
        return agingfast.by_group(name, groups=labels, **options)
    options = {"alternative": "two-sided"} | options | TEST_OF_SCREENED_GROUPS
    options = {name: options[name] for name in options.keys() - {"alpha", "tolerance"}}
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
        name: value
        for name, value in vars(arguments).items()
        if name not in ("run", "json", "brief", "cautions")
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
    with collected_warnings():
        agingfast.plot.failure_rate(**pooled, **rounded, ax=axes[0])
        agingfast.plot.survival(**pooled, ax=axes[1])
        agingfast.plot.total_time_on_test(**pooled, ax=axes[2])
        if name:
            agingfast.plot.null_distribution(name, **data, ax=axes[3])
    figure.savefig(path, dpi=110)


def _show(result: Any, arguments: Namespace, groups: agingfast.GroupResult | None = None) -> None:
    if "json" not in arguments:
        print(result)
        return
    fields = result.to_dict()
    if isinstance(result, agingfast.WeibullShape):
        whole = {"n": result.n, "n_events": result.n_events, "weibull_shape": fields}
        fields = whole | {"conclusion": _conclusion_of(result)}
    # Those about the file come before any result, so the result's own are not all.
    fields["cautions"] = [in_terms_of_flags(each) for each in arguments.cautions]
    if groups is not None:
        fields["groups"] = groups.to_dict()["rows"]
    print(json.dumps(fields, indent=2))
