"""Turns timedeltas into numbers, in one way for the data and for every other time."""

import datetime
from typing import Any

import numpy as np

from .._types import Floats

_DAY = np.timedelta64(1, "D")
_CALENDAR_UNITS = {"M": "months", "Y": "years"}


def as_timedelta64(value: Any) -> np.timedelta64:
    # pandas keeps nanoseconds that NumPy's own conversion would drop.
    converted: np.timedelta64 = getattr(value, "to_timedelta64", lambda: np.timedelta64(value))()
    return converted


def from_timedelta(array: np.ndarray[Any, Any]) -> tuple[Floats, str]:
    unit = np.datetime_data(array.dtype)[0]
    if unit in _CALENDAR_UNITS:  # these have no fixed length in days
        return array / np.array(1, f"m8[{unit}]"), _CALENDAR_UNITS[unit]
    if unit in ("ps", "fs", "as"):  # a day holds too many of these for NumPy to divide by it
        return array / np.timedelta64(1, "s") / 86400, "days"
    return array / _DAY, "days"


def ages_in_unit(name: str, values: Any, time_unit: str | None) -> Floats:
    """Numbers as they are, and timedeltas in the unit that the data were converted to."""
    array = np.asarray(values)
    if array.dtype.kind == "O" and array.size:
        items = array.ravel().tolist()
        if all(isinstance(item, datetime.timedelta | np.timedelta64) for item in items):
            array = np.array(list(map(as_timedelta64, items))).reshape(array.shape)
    if array.dtype.kind == "M":
        raise TypeError(f"{name} must hold ages, not datetimes")
    if array.dtype.kind == "m":
        array, unit = from_timedelta(array)
        if unit != time_unit:
            data = "the data were" if name == "time" else "time is"
            wanted = "numbers" if array.ndim else "a number"
            raise TypeError(f"{name} is a timedelta in {unit}, but {data} not; pass {wanted}")
    return np.asarray(array, np.float64)


def in_time_unit(name: str, value: Any, time_unit: str | None) -> Any:
    """Convert an option that is a timedelta to the data's unit.

    Any other value is returned as it is.
    """
    is_duration = isinstance(value, datetime.timedelta | np.timedelta64)
    return float(ages_in_unit(name, value, time_unit)) if is_duration else value
