"""What each command does with its arguments."""

import inspect
import json
import sys
from argparse import Namespace
from contextlib import ExitStack, nullcontext
from typing import Any

import agingfast

from .. import censoring, families
from .._arguments import one_of, probability
from .._errors import collected_warnings
from .._inference.rules import TEST_OF_SCREENED_GROUPS
from .._options import read_settings
from .._types import Conclusion
from .._wording import EACH_SHAPE, HIDDEN_MIX, MIXED_UNITS
from ._advice import in_terms_of_flags
from ._figure import save_figure
from ._loading import load


def test(arguments: Namespace) -> None:
    with ExitStack() as cleanup:
        _test(arguments, cleanup)


def _test(arguments: Namespace, cleanup: ExitStack) -> None:
    options = _library_options(arguments)
    name, plot_path = options.pop("test", None), options.pop("plot", None)
    loaded = load(options, cleanup)
    tests = shapes = None
    try:
        result = _analyse(name, loaded.data, options, arguments)
        if loaded.has_groups and ("brief" not in arguments or plot_path is not None):
            tests, shapes = _by_group(name, loaded.data | options)
        if plot_path is not None:
            save_figure(plot_path, loaded.data | options, result, shapes)
    except ValueError:  # what was read may explain it
        print(loaded.report, file=sys.stderr if "json" in arguments else sys.stdout, end="\n\n")
        raise
    if "json" in arguments or "brief" in arguments:
        print(loaded.report, file=sys.stderr, end="\n\n")
    if "json" in arguments:
        _show(result, arguments, None if "brief" in arguments else _records(tests, shapes))
        return
    answer, details = _in_words(result)
    fit = getattr(result, "weibull_shape", None)
    regression = fit if fit is not None and fit.covariate_names else None
    groups = shapes and shapes._beside(tests).replace("The records list", "--json lists")
    answer = in_terms_of_flags(answer.replace(f"\n{EACH_SHAPE}", ""))
    # One test prints its verdict below its figures.
    parts = [loaded.report, result, groups] if name else [answer, loaded.report, groups, details]
    print(*([answer] if "brief" in arguments else filter(None, [*parts, regression])), sep="\n\n")


def _analyse(
    name: str | None, data: dict[str, Any], options: dict[str, Any], arguments: Namespace
) -> Any:
    if name is None:
        unknown = options.keys() - inspect.signature(agingfast.screen).parameters.keys()
        if unknown:
            raise ValueError(f"--{min(unknown)} belongs to one test; name it with --test")
    if "upper" in data:
        return _fit_intervals(data, options, arguments)
    return getattr(agingfast, name or "screen")(**data | options)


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
        *[HIDDEN_MIX if result.scales or result.covariate_names else MIXED_UNITS]
        * (result.upper < 1),
    ]
    return "\n".join(lines), str(result)


def _by_group(
    name: str | None, data: dict[str, Any]
) -> tuple[agingfast.GroupResult | None, agingfast.GroupShapes]:
    """Each group's test, where one applies, and its Weibull shape."""
    labels, level = data.pop("strata", None), 1 - data.pop("alpha", 0.05)
    of_a_fit = data.keys() & inspect.signature(agingfast.weibull_shape).parameters.keys()
    tests = None
    if "upper" not in data and "covariates" not in data:
        options = {key: value for key, value in data.items() if key != "tolerance"}
        chosen = {"test": name} if name else TEST_OF_SCREENED_GROUPS
        defaults = {} if name else {"alternative": "two-sided"}
        tests = agingfast.by_group(groups=labels, **defaults | options | chosen)
    # The tests have given the same warnings.
    with collected_warnings() if tests else nullcontext():
        fitted = {key: data[key] for key in of_a_fit}
        shapes = agingfast.by_group(
            "weibull_shape", groups=labels, confidence_level=level, **fitted
        )
    return tests, shapes


def _records(
    tests: agingfast.GroupResult | None, shapes: agingfast.GroupShapes | None
) -> list[dict[str, Any]] | None:
    """For JSON: each group's test, followed by its shape."""
    if shapes is None:
        return None
    fits: list[dict[str, Any]] = shapes.to_dict()["rows"]
    if tests is None:
        return fits
    return [
        test
        | {name: fit[name] for name in ("shape", "lower", "upper")}
        | {"shape_note": fit["note"]}
        for test, fit in zip(tests.to_dict()["rows"], fits, strict=True)
    ]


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


def _show(result: Any, arguments: Namespace, groups: list[dict[str, Any]] | None = None) -> None:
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
        fields["groups"] = groups
    print(json.dumps(fields, indent=2))
