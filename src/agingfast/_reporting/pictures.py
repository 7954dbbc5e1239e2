"""The pictures of an analysis. They show what was tested, and claim no more than its answer."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from .. import plot
from .._util.axes import name_the_columns
from .._util.errors import collected_warnings
from ..results.shape import WeibullShape
from ..results.single import AgingResult
from .analysis import Analysis

_WIDTH, _HEIGHT = 4.8, 4.0


class Picture(NamedTuple):
    """`draw` takes the axes as `ax`."""

    title: str
    caption: str
    draw: Callable[..., Any]


def pictures_of(analysis: Analysis) -> Iterator[Picture]:
    fit, rate, shapes, result = analysis.fit, analysis.rate, analysis.group_shapes, analysis.result
    of_the_data = partial(partial, analysis.call, confidence_level=analysis.level)
    if shapes is not None and any(row.shape for row in shapes):
        caption = "A shape above 1 is wear-out. The surest is at the top."
        yield Picture("Each group's Weibull shape", caption, partial(plot.group_shapes, shapes))
    if rate is not None:
        title = "A typical unit's failure rate" if analysis.has_covariates else "The failure rate"
        caption = "The band holds at all ages together. Bars mark where a change is shown."
        yield Picture(title, caption, partial(plot.failure_rate, rate))
    if isinstance(fit, WeibullShape) and fit.scale_interval:
        caption = "Weibull lifetimes lie along a straight line, whose slope is the shape."
        yield Picture("Weibull probability plot", caption, of_the_data(plot.weibull))
    elif rate is not None and not analysis.has_covariates:
        caption = "The share of units that survive to each age."
        yield Picture("Survival", caption, of_the_data(plot.survival))
    # In a mixed fleet, rises and falls cancel in this curve.
    if not analysis.is_inspected and analysis.conclusion != "mixed":
        within = " within the groups" if analysis.is_stratified else ""
        title = f"Time on test{within or ', adjusted' * analysis.has_covariates}"
        caption = "A rising rate lifts the curve above the diagonal, and a falling one lowers it."
        yield Picture(title, caption, of_the_data(plot.total_time_on_test))
    if isinstance(result, AgingResult):
        caption = "Where the statistic would lie if the rate were constant."
        draw = partial(plot.null_distribution, result.test, **analysis.arguments)
        yield Picture("The test", caption, draw)


def _figure_of(pictures: list[Picture], analysis: Analysis) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError('pictures need matplotlib: install the "plot" extra') from None
    figure = Figure((_WIDTH * len(pictures), _HEIGHT), layout="constrained")
    # The analysis has already said what it doubts.
    with collected_warnings():
        for picture, ax in zip(
            pictures, figure.subplots(1, len(pictures), squeeze=False)[0], strict=True
        ):
            name_the_columns(picture.draw(ax=ax), analysis.names)
            ax.title.set_text(picture.title)
    return figure


def save_figure(analysis: Analysis, path: str) -> None:
    if not (pictures := list(pictures_of(analysis))):
        raise ValueError("there is nothing to plot: these inspections give no one Weibull line")
    figure = _figure_of(pictures, analysis)
    if analysis.conclusion:
        figure.suptitle(f"Conclusion: {analysis.conclusion}", weight="bold")
    figure.savefig(path, dpi=110)


def as_an_address(picture: Picture, analysis: Analysis) -> str:
    """An image that a page can hold within itself. As an image, SVG can run no script."""
    drawn = io.BytesIO()
    _figure_of([picture], analysis).savefig(drawn, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn.getvalue()).decode()}"
