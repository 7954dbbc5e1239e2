"""The road that every call of a test takes, for one sample or for many along an axis.

A test and its options are checked once, and kept as a `Procedure` for later calls.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, get_args

import numpy as np

from .._data.checking.columns import Columns
from .._data.sources.observations import Observations
from .._data.sources.pieces import Named, named_columns
from .._inference.batch import Batch
from .._inference.decision import Decision
from .._inference.many import ManyDecisions
from .._options import (
    AXIS_OPTIONS,
    COLUMN_OPTIONS,
    DEFAULT_OPTIONS,
    Options,
    Settings,
    read_settings,
)
from .._statistics.catalogue import make_test, maker_of
from .._statistics.definition import AgingTest
from .._types import Data, Flags, NanPolicyOfTests
from .._util.arguments import one_of, switch, whole_number
from .._util.errors import MissingValueError, keeps_cautions, warn
from ..exceptions import DataError, UntestableError, UntestableWarning
from ..results.batch import BatchResult
from ..results.single import AgingResult
from .naming import take_columns, with_names
from .preparing import observe, of_rows, open_source, read_whole

# Options of other types, such as a Generator or an executor, must not be held on to.
_KEPT_TYPES = frozenset((str, int, float, bool, type(None)))
# With these options, even a call on a plain array may have columns to look up or to cross.
_OF_TABLES = ("data", "strata", "covariates")
_BY_SAMPLE = ("statistic", "pvalue", "zscore", "scale", "form", "method")


class Procedure:
    """A test and its options, without the data. Subclasses say what is made of each sample.

    Attributes
    ----------
    accepted
        The keywords that it takes, beside the test's own parameters.
    takes_any_batch
        Whether a table is many samples even if no axis is named.
    """

    accepted: ClassVar[tuple[str, ...]] = tuple(Options.__annotations__)
    seeks_cautions: ClassVar[bool] = True
    takes_any_batch: ClassVar[bool] = False

    def __init__(self, make: Callable[..., AgingTest], options: Mapping[str, Any]) -> None:
        own = {name: value for name, value in options.items() if name not in self.accepted}
        self.test = test = make_test(make, own, self.accepted)
        shared = {name: value for name, value in options.items() if name in Settings._fields}
        self.layout = Layout()
        if "axis" in self.accepted:
            self.layout = Layout.checked(options)
            shared["nan_policy"] = self.layout.policy_for_rows
        settings = read_settings(**shared)
        asked = settings.alternative if "alternative" in options else test.default_alternative
        self.settings = settings._replace(alternative=test.tail_for(asked))
        self.names_an_axis = not options.keys().isdisjoint(AXIS_OPTIONS)

    @classmethod
    def for_call(
        cls: Any, test: Any, time: Data, event: Data, options: Mapping[str, Any]
    ) -> tuple[Procedure, Named]:
        """Split a call into its procedure and its columns of data.

        A user's test is resolved anew each time, since it may read variables that have changed.
        """
        make = maker_of(test)
        beside: Sequence[Data] = ()
        if options and not options.keys().isdisjoint(COLUMN_OPTIONS):
            options = dict(options)
            beside = [options.pop(name, None) for name in COLUMN_OPTIONS]
        if type(make) is type and (
            not options or _KEPT_TYPES.issuperset(map(type, options.values()))
        ):
            procedure = _kept(cls, make, **options)
        else:
            procedure = cls(make, options)
        return procedure, named_columns(time, event, *beside)

    @classmethod
    def call(cls, test: Any, time: Data, event: Data, options: Mapping[str, Any]) -> Any:
        """Run one call, after looking up any columns that it names."""
        names = None
        if type(time) is not np.ndarray or (options and not options.keys().isdisjoint(_OF_TABLES)):
            options = {"time": time, "event": event, **options}
            names = take_columns(
                options, cls.takes_any_batch or not options.keys().isdisjoint(AXIS_OPTIONS)
            )
            time, event = options.pop("time"), options.pop("event")
        procedure, columns = cls.for_call(test, time, event, options)
        return with_names(procedure.run(columns), names) if names else procedure.run(columns)

    def run(self, columns: Named) -> Any:
        """The road of every call: read the data, check them, and work on each sample."""
        settings, dimensions = self.settings, 1
        rows = read_whole(columns, settings)
        if rows is not None and rows.time.ndim > 1:
            dimensions, rows = rows.time.ndim, self.layout.with_samples_last(rows)
            if rows.time.ndim > 1:
                self.check_many(columns["time"], rows.time.shape, bool(rows.covariates))
                return self.of_many(*self.layout.batch_of(rows), dimensions)
        elif self.names_an_axis:
            self.layout.axis_among(1)
        try:
            if rows is not None:
                return self.of_one(of_rows(rows, settings), settings, dimensions)
            source = open_source(columns, settings)
            data = observe(source, self.test, self.seeks_cautions)
            return self.of_one(data, source.settings, dimensions)
        except (MissingValueError, UntestableError) as error:
            if self.layout.nan_policy != "propagate":
                raise
            if isinstance(error, UntestableError):
                warn(f"the sample could not be tested, and is NaN: {error}", UntestableWarning)
        return self.of_one(None, settings, dimensions)

    def of_one(self, data: Observations | None, settings: Settings, dimensions: int) -> Any:
        """Return the answer for one sample, which is NaN if `data` is None.

        `dimensions` is the number of dimensions of the caller's `time`.
        """
        raise NotImplementedError

    def check_many(self, time: Data, shape: tuple[int, ...], has_covariates: bool) -> None:
        """Refuse what cannot be taken as many samples."""
        raise NotImplementedError

    def of_many(self, batch: Batch, wanted: Flags, dimensions: int) -> Any:
        raise NotImplementedError


@lru_cache(maxsize=256, typed=True)
def _kept(kind: Callable[..., Procedure], make: Callable[..., AgingTest], /, **options: Any) -> Any:
    return kind(make, options)


class _Testing(Procedure):
    """Gives a test's whole result."""

    accepted = tuple(DEFAULT_OPTIONS)

    def of_one(
        self, data: Observations | None, settings: Settings, dimensions: int
    ) -> AgingResult | BatchResult:
        if data is None:
            result = self._without_numbers(None)
        else:
            result = Decision(self.test, data, settings).warned_result()
        if not self.names_an_axis:
            return result
        names, shaped = (*_BY_SAMPLE, "n", "n_events"), self.layout.shaped
        return BatchResult(result, {x: shaped(getattr(result, x), (), dimensions) for x in names})

    def check_many(self, time: Data, shape: tuple[int, ...], has_covariates: bool) -> None:
        """Refuse a narrow array without an axis. It is likely a table of times and flags."""
        if not self.names_an_axis and shape[-1] <= 2:
            raise DataError(
                f"time must be one-dimensional; got shape {shape}; pass each column of a table as "
                "its own argument, or for many samples name their axis, as in axis=0"
            )

    def of_many(self, batch: Batch, wanted: Flags, dimensions: int) -> BatchResult:
        many = ManyDecisions(self.test, batch, self.settings)
        many.decide(wanted)
        if self.layout.nan_policy == "raise" and len(many.untestable) == batch.count > 0:
            many.refuse_untestable()
        many.warn_of_untestable()
        arrays = {name: getattr(many, name) for name in _BY_SAMPLE}
        for name, totals in (("n", batch.units), ("n_events", batch.failures)):
            arrays[name] = np.where(np.abs(totals) <= 2**53, totals, 0).astype(np.int64)
        arrays = {x: self.layout.shaped(arrays[x], batch.shape, dimensions) for x in arrays}
        like = self._without_numbers(batch.columns.time_unit)
        return BatchResult(replace(like, n_resamples=self.settings.n_resamples), arrays)

    def _without_numbers(self, time_unit: str | None) -> AgingResult:
        test = self.test
        return AgingResult(
            statistic=math.nan,
            pvalue=math.nan,
            zscore=math.nan,
            n=0,
            n_events=0,
            scale=math.nan,
            form="",
            method="",
            alternative=self.settings.alternative,
            test=test.name,
            parameters=tuple(item for item in test.parameters.items() if item[1] is not None),
            aging_class=test.aging_class,
            dual_class=test.dual_class,
            n_resamples=None,
            time_unit=time_unit,
            directed=test.directed,
        )


@keeps_cautions
def run(test: Any, time: Data, event: Data, options: Mapping[str, Any]) -> AgingResult:
    """A `BatchResult` if there are many samples or an axis is named, as `TestFunction` declares."""
    result: AgingResult = _Testing.call(test, time, event, options)
    return result


class Layout(NamedTuple):
    """How the samples lie in the caller's arrays, and what becomes of one with a missing value."""

    axis: int | None = -1
    keepdims: bool = False
    nan_policy: NanPolicyOfTests = "raise"

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Layout:
        policy = one_of(
            "nan_policy", options.get("nan_policy", "raise"), get_args(NanPolicyOfTests)
        )
        return cls(
            options.get("axis", -1), switch("keepdims", options.get("keepdims", False)), policy
        )

    @property
    def policy_for_rows(self) -> str:
        """Return the policy for one sample. Under "propagate", its error is turned into NaN."""
        return "omit" if self.nan_policy == "omit" else "raise"

    def with_samples_last(self, columns: Columns) -> Columns:
        """Move the samples to the last axis. A column as long as one sample is shared by all."""
        shape, axis = columns.time.shape, self.axis_among(columns.time.ndim)

        def moved(name: str, column: Any) -> Any:
            if column.shape == shape:
                return column.ravel() if axis is None else np.moveaxis(column, axis, -1)
            if axis is not None and column.shape == (shape[axis],):
                return np.broadcast_to(column, np.moveaxis(columns.time, axis, -1).shape)
            raise DataError(
                f"{name} must have the shape of time, {shape}, or of one sample; got {column.shape}"
            )

        return columns.mapped(moved)

    def axis_among(self, dimensions: int) -> int | None:
        """Return the axis, after checking that an array of these dimensions has it."""
        if self.axis is None:
            return None
        return whole_number("axis", self.axis, -dimensions, dimensions - 1)

    def batch_of(self, columns: Columns) -> tuple[Batch, Flags]:
        """Return the batch of samples, and a flag for each that says whether it is to be tested."""
        batch = Batch(columns, of_rows, allows_missing=self.nan_policy != "raise")
        if self.nan_policy == "propagate" and batch.missing is not None:
            return batch, np.asarray(~batch.missing.any(axis=1))
        return batch, np.ones(batch.count, bool)

    def shaped(self, values: Any, shape: tuple[int, ...], dimensions: int) -> Any:
        """Put one value for each sample into the shape that the caller gets."""
        array = np.reshape(values, shape)
        if not self.keepdims:
            return array[()]
        return (
            array.reshape([1] * dimensions) if not shape else np.expand_dims(array, self.axis or 0)
        )
