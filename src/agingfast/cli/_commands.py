"""What each command does with its arguments."""

import inspect
import json
import os
import shlex
import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import agingfast

from .. import censoring, families
from .._reporting.analysis import Analysis, NeedsExactTimesError
from .._reporting.page import Origin, page_of
from .._reporting.pictures import save_figure
from .._reporting.report import check_folder_of
from .._util.arguments import one_of
from ._advice import in_terms_of_flags
from ._loading import Loaded, load


def test(arguments: Namespace) -> None:
    with ExitStack() as cleanup:
        _test(arguments, cleanup)


def _test(arguments: Namespace, cleanup: ExitStack) -> None:
    options = _library_options(arguments)
    name, plot_path, page_path = (options.pop(key, None) for key in ("test", "plot", "report"))
    for flag, path in (("--plot", plot_path), ("--report", page_path)):
        if path is not None:
            _check_output(flag, path, options["file"])
    loaded = load(options, cleanup)
    is_brief = "brief" in arguments
    try:
        analysis = _analyse(name, loaded, options)
        groups = (None, None) if is_brief else (analysis.group_tests, analysis.group_shapes)
        if plot_path is not None:
            save_figure(analysis, plot_path)
        if page_path is not None:
            source = Path(arguments.file or arguments.dataset).name
            title = "Do these units age?" + ("" if source == "-" else f" {source}")
            command = shlex.join(["agingfast", *arguments.words])
            origin = Origin(title, loaded.report, command, arguments.cautions, in_terms_of_flags)
            Path(page_path).write_text(page_of(analysis, origin), "utf-8")
    except ValueError:  # what was read may explain it
        print(loaded.report, file=sys.stderr if "json" in arguments else sys.stdout, end="\n\n")
        raise
    if "json" in arguments or is_brief:
        print(loaded.report, file=sys.stderr, end="\n\n")
    if "json" in arguments:
        print(json.dumps(_as_json(analysis, arguments.cautions, _records(*groups)), indent=2))
    elif is_brief:
        print(in_terms_of_flags(analysis.answer))
    else:
        print(*filter(None, _in_words(analysis, loaded.report)), sep="\n\n")


def _check_output(flag: str, path: str, source: str | None) -> None:
    check_folder_of(flag, path)
    if (
        source
        and os.path.exists(path)
        and os.path.exists(source)
        and os.path.samefile(path, source)
    ):
        raise ValueError(f"{flag} names the file of the data, which it would overwrite")


def _analyse(name: str | None, loaded: Loaded, options: dict[str, Any]) -> Analysis:
    unknown = options.keys() - inspect.signature(agingfast.screen).parameters.keys()
    if name is None and unknown:
        raise ValueError(f"--{min(unknown)} belongs to one test; name it with --test")
    try:
        return Analysis(loaded.data | options, loaded.names, name)
    except NeedsExactTimesError as error:
        raise NeedsExactTimesError(f"--{error.args[0].replace('_', '-')}") from None


def _in_words(analysis: Analysis, what_was_read: str) -> list[object]:
    result, shapes = analysis.result, analysis.group_shapes
    groups = shapes and shapes._beside(analysis.group_tests)
    groups = groups and groups.replace("The records list", "--json lists")
    if isinstance(result, agingfast.AgingResult):  # one test prints its verdict below its figures
        return [what_was_read, result, groups]
    start = [in_terms_of_flags(analysis.answer), what_was_read, groups]
    if isinstance(result, agingfast.WeibullShape):
        return [*start, result]
    fit = result.weibull_shape
    return [
        *start,
        str(result).replace(result.answer, "").strip(),
        fit and fit.covariate_names and fit,
    ]


def _as_json(
    analysis: Analysis, cautions: list[str], groups: list[dict[str, Any]] | None
) -> dict[str, Any]:
    result = analysis.result
    fields = result.to_dict()
    if isinstance(result, agingfast.WeibullShape):
        whole = {"n": result.n, "n_events": result.n_events, "weibull_shape": fields}
        fields = whole | {"conclusion": analysis.conclusion}
    # Those about the file come before any result, so the result's own are not all.
    fields["cautions"] = [in_terms_of_flags(each) for each in cautions]
    return fields if groups is None else fields | {"groups": groups}


def _records(
    tests: agingfast.GroupResult | None, shapes: agingfast.GroupShapes | None
) -> list[dict[str, Any]] | None:
    """Return a record for each group, for JSON: its test, followed by its shape."""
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
        if name not in ("run", "json", "brief", "cautions", "words")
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


def _show(result: Any, arguments: Namespace) -> None:
    fields = result.to_dict() | {"cautions": [*map(in_terms_of_flags, arguments.cautions)]}
    print(json.dumps(fields, indent=2) if "json" in arguments else result)
