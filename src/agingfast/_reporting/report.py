"""`report`: the whole analysis as one page."""

import inspect
import os
from pathlib import Path
from typing import Any

from .._api.naming import take_columns
from .._api.screen import screen
from .._data.sources.tables import COLUMN_ARGUMENTS, ColumnNames
from .._options import refuse_unknown
from .._types import Data
from .._util.errors import collected_warnings, warn
from ..results.screen import ScreenResult
from ..results.shape import WeibullShape
from ..results.single import AgingResult
from .analysis import Analysis
from .page import Origin, page_of


def report(
    time: Data,
    event: Data = None,
    *,
    path: str | os.PathLike[str],
    title: str = "Do these units age?",
    data: Data = None,
    **options: Any,
) -> ScreenResult | WeibullShape:
    """Write one page of HTML with the verdict, the pictures and the figures behind them.

    The page needs no network and no script, and it prints well.

    Parameters
    ----------
    time, event, data
        As in `nbu2`.
    path : path
        The file to write.
    title : str
    **options
        Those of `screen`, such as `entry` and `strata`. Inspected units take `upper`, as in
        `weibull_shape`.

    Returns
    -------
    ScreenResult, or WeibullShape for inspected units

    See Also
    --------
    screen : The verdict alone.

    Notes
    -----
    With strata, the page ranks the groups by their Weibull shapes. Without strata or covariates, it
    has the B10 life. Its pictures need matplotlib, and without that the page says so.
    """
    refuse_unknown(options, ("upper", *inspect.signature(screen).parameters), "report")
    check_folder_of("path", path)
    given = {"time": time, "event": event, **options, "data": data}
    arguments = {name: value for name, value in given.items() if value is not None}
    names = take_columns(arguments)
    with collected_warnings() as cautions:
        analysis = Analysis(arguments, names)
        result = analysis.result
        assert not isinstance(result, AgingResult)
        command = _call_in_words(given | {"path": os.fspath(path)}, names)
        page = page_of(
            analysis, Origin(str(title), _what_was_read(result, names), command, cautions)
        )
    Path(path).write_text(page, "utf-8")
    for caution in dict.fromkeys(cautions):
        warn(caution)
    return result


def check_folder_of(argument: str, path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before the work begins."""
    if Path(path).is_dir() or not Path(path).parent.is_dir():
        raise ValueError(
            f"{argument} must name a file in a folder that exists; got {os.fspath(path)!r}"
        )


def _what_was_read(result: ScreenResult | WeibullShape, names: ColumnNames) -> str:
    columns = [f"{x} from {' and '.join(map(repr, each))}" for x, each in names.items()]
    censored = result.n - result.n_events
    counts = f"{result.n:,} units: {result.n_events:,} failures, {censored:,} censored."
    return "\n".join([f"Columns: {', '.join(columns)}."] * bool(names) + [counts])


def _call_in_words(given: dict[str, Any], names: ColumnNames) -> str:
    """Data that have no name are shown by their type."""
    shown = (
        f"{name}=<{type(value).__name__}>"
        if name in (*COLUMN_ARGUMENTS, "data") and name not in names
        else f"{name}={value!r}"
        for name, value in given.items()
        if value is not None
    )
    return f"agingfast.report({', '.join(shown)})"
