"""The options `axis`, `keepdims` and `nan_policy`, for every test and for `statistic`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from .._data.checking.columns import Columns
from .._inference.batch import Batch
from .._types import Flags, NanPolicyOfTests
from .._util.arguments import one_of, switch, whole_number
from ..exceptions import DataError
from .preparing import of_rows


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

    def with_samples_last(self, columns: Columns) -> Columns:
        """A column as long as one sample is shared by them all."""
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
        """The axis, checked for a time with so many dimensions."""
        if self.axis is None:
            return None
        return whole_number("axis", self.axis, -dimensions, dimensions - 1)

    def batch_of(self, columns: Columns) -> tuple[Batch, Flags]:
        """With whether each sample is to be tested."""
        batch = Batch(columns, of_rows, allows_missing=self.nan_policy != "raise")
        if self.nan_policy == "propagate" and batch.missing is not None:
            return batch, np.asarray(~batch.missing.any(axis=1))
        return batch, np.ones(batch.count, bool)

    def shaped(self, values: Any, shape: tuple[int, ...], dimensions: int) -> Any:
        """One value for each sample, in the shape that the caller gets."""
        array = np.reshape(values, shape)
        if not self.keepdims:
            return array[()]
        return (
            array.reshape([1] * dimensions) if not shape else np.expand_dims(array, self.axis or 0)
        )
