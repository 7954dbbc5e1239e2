"""How every plot is dressed, so that nothing covers its curves and no labels collide."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .wording import shown_apart

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # so that the annotations can be read without matplotlib
    Axes = Any

DATA, NULL, RISE, FALL = "C0", "0.35", "C1", "C4"
_LEGEND_LETTERS, _LEGEND_LINE_POINTS = 48, 13.5


def axes_to_draw_on(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError('plots need matplotlib: pip install "agingfast[plot]"') from None
    return pyplot.subplots(layout="constrained")[1]


def add_legend(
    ax: Axes, title: str = "", entries: tuple[list[Any], list[str]] | None = None
) -> None:
    """Put the legend above the axes, and below any title."""
    handles, labels = entries or ax.get_legend_handles_labels()
    columns = max(1, min(len(labels), _LEGEND_LETTERS // (max(map(len, labels)) + 4)))
    legend = ax.legend(
        handles,
        [""] * len(labels),  # matplotlib would drop a label that starts with an underscore
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    ax.set_title(title, pad=10 + _LEGEND_LINE_POINTS * math.ceil(len(labels) / columns))


def as_an_axis_of_age(ax: Axes, time_unit: str | None) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    ax.set_xlabel(f"Age ({time_unit})" if time_unit else "Age")
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda age, _: plain_number(age)))


def name_the_columns(ax: Axes, names: Mapping[str, Sequence[str]]) -> Axes:
    """Ages that have no unit of their own take the name of their column."""
    if "time" in names:
        (name,), label = shown_apart(names["time"]), ax.get_xlabel()
        if label.startswith("Age"):
            ax.set_xlabel(
                f"Age ({name}{label.removeprefix('Age').replace(' (', ', in ') or ')'}",
                parse_math=False,
            )
    return ax


def plain_number(value: float) -> str:
    return f"{value:,.10g}" if value == 0 or 1e-4 <= abs(value) < 1e7 else f"{value:.4g}"


def round_numbers(low: float, high: float, most: int) -> list[float]:
    """Return at most `most` round numbers, as ticks for a logarithmic axis."""
    from matplotlib.ticker import MaxNLocator

    decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [np.asarray(MaxNLocator(most - 1).tick_values(low, high))] if high < 4 * low else []
    choices += [
        np.outer(10.0**decades, steps).ravel()
        for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3])
    ]
    choices += [10.0 ** decades[decades % gap == 0] for gap in range(1, len(decades) + 1)]
    within = ([float(f"{x:.10g}") for x in ticks if low <= x <= high] for ticks in choices)
    return next(ticks for ticks in within if len(ticks) <= most)


def as_a_log_axis(ax: Axes, low: float, high: float) -> None:
    """The horizontal one, with plain numbers."""
    ax.set(xscale="log", xlim=(low, high))
    ticks = round_numbers(low, high, 5 if max(high, 1 / low) > 1e4 else 7)
    ax.set_xticks(ticks, [*map(plain_number, ticks)])
    ax.minorticks_off()
