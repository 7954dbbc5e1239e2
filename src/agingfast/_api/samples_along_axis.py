"""The options `axis`, `keepdims` and `nan_policy`, for every test and for `statistic`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np

from .._arguments import one_of, switch, whole_number
from .._checking.columns import Columns
from .._checking.values import OMIT_ADVICE
from .._data.batch import Batch, with_samples_last
from .._errors import BadValueError, warn
from .._sources.sources import ArraySource, Source
from .._types import Flags, NanPolicyOfTests
from ..exceptions import UntestableError, UntestableWarning

Found = TypeVar("Found")
AXIS_OPTIONS = {"axis": -1, "keepdims": False}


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
        """A sample that propagates a missing value is never read any further."""
        return "omit" if self.nan_policy == "omit" else "raise"

    def read(self, source: Source) -> tuple[Columns | None, int]:
        """The columns with samples last, if time may have several dimensions; and how many."""
        if isinstance(source, ArraySource) and source.row_count is None:
            columns = source.read()
            return with_samples_last(columns, self.axis), columns.time.ndim
        if self.axis is not None and not (type(self.axis) is int and self.axis == -1):
            whole_number("axis", self.axis, -1, 0)
        return None, 1

    def batch_of(self, columns: Columns) -> tuple[Batch, Flags]:
        """With whether each sample is to be tested."""
        batch = Batch(columns, allows_missing=self.nan_policy != "raise")
        if self.nan_policy == "propagate" and batch.missing is not None:
            return batch, np.asarray(~batch.missing.any(axis=1))
        return batch, np.ones(batch.count, bool)

    def unless_missing(self, find: Callable[[], Found]) -> Found | None:
        """For a single sample: None where a batch would have NaN under 'propagate'."""
        try:
            return find()
        except (BadValueError, UntestableError) as error:
            is_untestable = isinstance(error, UntestableError)
            if self.nan_policy != "propagate" or not (is_untestable or OMIT_ADVICE in str(error)):
                raise
            if is_untestable:
                warn(f"the sample could not be tested, and is NaN: {error}", UntestableWarning)
        return None

    def shaped(self, values: Any, shape: tuple[int, ...], dimensions: int) -> Any:
        """One value for each sample, in the shape that the caller gets."""
        array = np.reshape(values, shape)
        if not self.keepdims:
            return array[()]
        return (
            array.reshape([1] * dimensions) if not shape else np.expand_dims(array, self.axis or 0)
        )
