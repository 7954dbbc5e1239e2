"""Runs one test on one sample, or on each along an axis."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._checking.columns import Columns
from .._errors import keeps_cautions
from .._inference.batches import BatchDecision
from .._inference.decision import Decision
from .._options import Settings, refuse_unknown
from .._sources.sources import Source
from .._statistics.definition import AgingTest
from .._types import Data
from ..exceptions import DataError, UntestableError
from ..results.batch import BatchResult
from ..results.single import AgingResult
from .preparing import observe, of_rows, open_source
from .samples_along_axis import AXIS_OPTIONS, Layout
from .shared_options import settings_for

_USUAL_LAYOUT = Layout()
_BY_SAMPLE = ("statistic", "pvalue", "zscore", "scale", "form", "method")


@keeps_cautions
def run(test: AgingTest, time: Data, event: Data, options: Mapping[str, Any]) -> AgingResult:
    """A `BatchResult` if there are many samples or an axis is named, as `TestFunction` declares."""
    layout, names_an_axis = _USUAL_LAYOUT, False
    if not options.keys() <= Settings._field_defaults.keys() or "nan_policy" in options:
        refuse_unknown(options, (*test.parameters, *Settings._fields, *AXIS_OPTIONS), test.name)
        layout, names_an_axis = Layout.checked(options), bool(options.keys() & AXIS_OPTIONS)
        options = {name: options[name] for name in options.keys() - AXIS_OPTIONS}
        options |= {"nan_policy": layout.policy_for_rows}
    source = open_source(time, event, settings_for(test, options))
    columns, dimensions = layout.read(source)
    if columns is not None and columns.time.ndim > 1:
        if not names_an_axis:
            _refuse_a_table(time, columns)
        return cast(AgingResult, _of_many(test, columns, source.settings, layout))
    flattened = columns if dimensions > 1 else None
    result = layout.unless_missing(partial(_of_one, test, source, flattened))
    result = result or _without_numbers(test, source.settings, None)
    if not names_an_axis:
        return result
    names = (*_BY_SAMPLE, "n", "n_events")
    arrays = {name: layout.shaped(getattr(result, name), (), dimensions) for name in names}
    return cast(AgingResult, BatchResult(result, arrays))


def _of_one(test: AgingTest, source: Source, columns: Columns | None) -> AgingResult:
    settings = source.settings
    data = observe(source, test) if columns is None else of_rows(columns, settings)
    return Decision(test, data, settings).warned_result()


def _refuse_a_table(time: Data, columns: Columns) -> None:
    """Its rows would be taken for samples."""
    if hasattr(time, "columns") or columns.time.shape[-1] <= 2:
        raise DataError(
            f"time must be one-dimensional; got shape {columns.time.shape}; pass each column of a "
            "table as its own argument, or for many samples name their axis, as in axis=0"
        )


def _of_many(test: AgingTest, columns: Columns, settings: Settings, layout: Layout) -> BatchResult:
    batch, wanted = layout.batch_of(columns)
    found = BatchDecision(test, batch, settings, of_rows)
    found.decide(wanted)
    if layout.nan_policy == "raise" and len(found.untestable) == batch.count > 0:
        raise UntestableError(f"in {batch.name_of(0)}: {found.untestable[0]}")
    batch.warn_of_untestable(found.untestable)
    arrays = {name: getattr(found, name) for name in _BY_SAMPLE}
    for name, totals in (("n", batch.units), ("n_events", batch.failures)):
        arrays[name] = np.where(np.abs(totals) <= 2**53, totals, 0).astype(np.int64)
    arrays = {name: layout.shaped(x, batch.shape, columns.time.ndim) for name, x in arrays.items()}
    like = _without_numbers(test, settings, columns.time_unit)
    return BatchResult(replace(like, n_resamples=settings.n_resamples), arrays)


def _without_numbers(test: AgingTest, settings: Settings, time_unit: str | None) -> AgingResult:
    return AgingResult(
        statistic=math.nan,
        pvalue=math.nan,
        zscore=math.nan,
        n=0,
        n_events=0,
        scale=math.nan,
        form="",
        method="",
        alternative=settings.alternative,
        test=test.name,
        parameters=tuple(item for item in test.parameters.items() if item[1] is not None),
        aging_class=test.aging_class,
        dual_class=test.dual_class,
        n_resamples=None,
        time_unit=time_unit,
        directed=test.directed,
    )
