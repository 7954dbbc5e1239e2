"""The figure of `agingfast test --plot`. It shows what was tested, and claims nothing more."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import agingfast

from .._errors import collected_warnings

_COLUMNS = ("time", "event", "entry", "weights")
_ADJUSTMENTS = ("covariates", "resolution", "rounding", "exact_censoring")


def save_figure(
    path: str, data: dict[str, Any], result: Any, shapes: agingfast.GroupShapes | None
) -> None:
    """`data` holds the arguments that gave `result`, which is a screen's or one test's."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError('--plot needs matplotlib: install the "plot" extra') from None
    panels = _panels(data, result, shapes)
    figure = Figure((4.5 * len(panels), 4), layout="constrained")
    # The test has already said what it doubts.
    with collected_warnings():
        for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(ax=ax)
    if isinstance(result, agingfast.ScreenResult):
        figure.suptitle(f"Conclusion: {result.conclusion}")
    figure.savefig(path, dpi=110)


def _panels(
    data: dict[str, Any], result: Any, shapes: agingfast.GroupShapes | None
) -> list[Callable[..., Any]]:
    def given(*names: str) -> dict[str, Any]:
        return {name: data[name] for name in names if name in data}

    plot, adjusted = agingfast.plot, given(*_COLUMNS, *_ADJUSTMENTS)
    has_strata = shapes is not None or bool(getattr(result, "n_strata", 0))
    has_covariates = "covariates" in data or getattr(data["time"], "has_covariates", False)
    panels: list[Callable[..., Any]] = []
    if shapes is not None and any(row.shape for row in shapes):
        panels.append(partial(plot.group_shapes, shapes))
    if not has_strata:
        panels.append(partial(_draw_rate, adjusted, result, has_covariates))
    if not (has_strata or has_covariates):
        panels.append(partial(plot.survival, **given(*_COLUMNS)))
    panels.append(partial(plot.total_time_on_test, **adjusted, **given("strata")))
    if isinstance(result, agingfast.AgingResult):
        panels.append(partial(plot.null_distribution, result.test, **data))
    return panels


def _draw_rate(data: dict[str, Any], result: Any, has_covariates: bool, ax: Any) -> None:
    """Only the rises and falls that the printed answer has are marked."""
    claims: dict[str, Any] = {name: getattr(result, name, ()) for name in ("rises", "falls")}
    agingfast.plot.failure_rate(replace(agingfast.failure_rate(**data), **claims), ax=ax)
    ax.set_title("A typical unit's failure rate" if has_covariates else "")
