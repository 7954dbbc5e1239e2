"""Puts Arrow's special types in plain ones that hold the same values."""

from typing import Any

import numpy as np

_NANOSECONDS_IN_A_DAY = 86_400 * 10**9


def is_arrow(values: Any) -> bool:
    return type(values).__module__.startswith("pyarrow") and hasattr(values, "null_count")


def plain_array(array: Any) -> Any:
    import pyarrow as pa

    kind, types = array.type, pa.types
    is_special = isinstance(kind, pa.BaseExtensionType) or str(kind) == "string_view"
    if not (
        is_special or types.is_dictionary(kind) or types.is_interval(kind) or types.is_decimal(kind)
    ):
        return array
    array = widened_codes(array) if types.is_dictionary(kind) else array
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if types.is_dictionary(kind):
        return plain_array(array.dictionary).take(array.indices)
    if types.is_decimal(kind):  # a whole number stays whole, as it must for a label
        return array.cast(pa.float64(), safe=False) if kind.scale else array
    if types.is_interval(kind):
        return _as_durations(array)
    if not isinstance(kind, pa.BaseExtensionType):
        return array.cast(pa.large_string())
    if kind.extension_name == "arrow.bool8":
        return array.storage.cast(pa.bool_())
    return plain_array(array.storage)


def widened_codes(coded: Any) -> Any:
    """Chunks with a dictionary each can be joined only if their codes have room for them all."""
    import pyarrow as pa

    if getattr(coded, "num_chunks", 1) < 2:
        return coded
    chunks = [
        pa.DictionaryArray.from_arrays(x.indices.cast(pa.int32()), plain_array(x.dictionary))
        for x in coded.chunks
    ]
    return pa.chunked_array(chunks)


def _as_durations(intervals: Any) -> Any:
    """DuckDB gives these for a difference of timestamps."""
    import pyarrow as pa

    layout = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
    parts = np.frombuffer(
        intervals.buffers()[1] or b"", layout, len(intervals), 16 * intervals.offset
    )
    missing = intervals.is_null().to_numpy(zero_copy_only=False)
    if parts["months"][~missing].any():
        raise TypeError(
            "an interval in months has no fixed length; subtract two timestamps instead"
        )
    microseconds = (
        parts["days"].astype(np.int64) * (_NANOSECONDS_IN_A_DAY // 1000)
        + parts["nanoseconds"] // 1000
    )
    return pa.array(microseconds, pa.duration("us"), mask=missing)
