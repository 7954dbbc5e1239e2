"""Turns any container into NumPy arrays, with NaN for what is missing."""

import datetime
from collections.abc import Callable, Sequence
from itertools import combinations
from numbers import Number
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._kernels.samples import stratum_totals
from ..._types import Data, Flags, Floats, Integers
from ..._util.arrays import as_plain, stacked_column
from ..._util.durations import as_timedelta64, from_timedelta
from ...exceptions import DataError
from .column_names import role_of
from .labels import MISSING_TYPES, holds_strings, in_memory, is_categorical, is_dask, read_labels

_KINDS = {"b": "booleans", "M": "datetimes", "m": "durations", "c": "complex numbers"}
_KINDS |= dict.fromkeys("UST", "strings")
_ADVICE = {
    ("time", "booleans"): "are time and event swapped?",
    ("time", "datetimes"): "subtract each unit's start to get durations",
    ("entry", "datetimes"): "subtract each unit's start to get its age when first seen",
    ("event", "durations"): "are time and event swapped?",
    ("event", "strings"): "compare them with the word for a failure, as in status == 'dead'",
}
_NEEDS = {
    "time": "durations",
    "entry": "ages",
    "upper": "ages",
    "event": "0/1 or boolean flags",
    "weights": "counts",
}
_ARGUMENTS = ("time", "event", "weights", "entry", "strata")
_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)


class Covariate(NamedTuple):
    """Numbers; or if it has `levels`, each row's place among those, with -1 for none.

    `is_declared` says whether the caller's column was of a categorical type.
    """

    name: str
    values: np.ndarray[Any, Any]
    levels: tuple[Any, ...] | None
    is_declared: bool = False


class Columns(NamedTuple):
    """The caller's data as arrays of any shape. Their values are still unchecked.

    `strata` holds each row's place in `labels`, or -1 if it has none. A label may have no row.
    """

    time: Floats
    event: np.ndarray[Any, Any] | None
    counts: Floats | None
    entry: Floats | None
    strata: Integers | None
    time_unit: str | None
    labels: Sequence[Any] = ()
    upper: Floats | None = None
    covariates: tuple[Covariate, ...] = ()

    @property
    def failed(self) -> Flags:
        """The flags of checked rows, which complete data leave out."""
        return np.ones(len(self.time), bool) if self.event is None else self.event

    def arrays(self) -> list[tuple[str, np.ndarray[Any, Any]]]:
        """Return the supplied columns, each with the name of its argument."""
        named = [*zip(_ARGUMENTS, self[:5], strict=True), ("upper", self.upper)]
        named += [(covariate_argument(each.name), each.values) for each in self.covariates]
        return [(name, array) for name, array in named if array is not None]

    def mapped(self, change: Callable[[str, Any], Any]) -> "Columns":
        """Return the columns with each array replaced by ``change(name, array)``."""
        changed = {name: change(name, array) for name, array in self.arrays()}
        covariates = tuple(
            each._replace(values=changed[covariate_argument(each.name)]) for each in self.covariates
        )
        arrays = map(changed.get, _ARGUMENTS)
        return Columns._make([*arrays, *self[5:7], changed.get("upper"), covariates])

    def rows(self, chosen: Any) -> "Columns":
        return self.mapped(lambda _, array: array[chosen])

    def widened(self) -> "Columns":
        """Return the columns with their ages as contiguous float64, which the kernels need."""
        entry = None if self.entry is None else as_plain(self.entry)
        return self._replace(time=as_plain(self.time), entry=entry)

    def in_units_of(self, unit: float) -> "Columns":
        if unit == 1:
            return self
        entry = None if self.entry is None else self.entry / unit
        return self._replace(time=self.time / unit, entry=entry)

    def units_and_failures(self, strata: int) -> Floats:
        """Return each stratum's units and failures, shape (2, strata). The rows must be checked."""
        codes = np.zeros(len(self.time), np.int64) if self.strata is None else self.strata
        codes = as_plain(codes, np.int64)
        return stratum_totals(self.time, self.event, self.counts, None, codes, strata).T[:2]


def stacked(pieces: Sequence[Columns]) -> Columns:
    """Checked pieces end to end, without covariates. Their codes must mean the same strata."""
    lengths = [len(piece.time) for piece in pieces]
    columns = zip(zip(*pieces, strict=True), (0, True, 1, 0, 0), strict=False)
    arrays = [stacked_column(parts, lengths, default) for parts, default in columns]
    return Columns._make([*arrays, pieces[0].time_unit, (), None, ()])


def covariate_argument(name: str) -> str:
    return f"covariates[{name}]"


def read_columns(
    columns: dict[str, Data], ages: Literal["float64", "floats", "as given"] = "float64"
) -> Columns:
    """`columns` are by the names of their arguments, with each covariate's `covariate_argument`.

    `ages` is the type of the times and entries. "floats" leaves float32 times as they are, if they
    have at most flags beside them.
    """
    for column in columns.values():
        if type(column) is not np.ndarray or column.dtype.names:
            columns = _out_of_containers(columns)
            break
    time, event, time_unit = _as_array("time", columns["time"]), columns.get("event"), None
    if (dtype := time.dtype) is not _FLOAT64 and dtype.kind == "m":
        time, time_unit = from_timedelta(time)
    is_alone = len(columns) == (1 if event is None else 2)
    if ages != "as given":
        is_narrow = dtype is _FLOAT32 and ages == "floats" and time.ndim == 1 and is_alone
        time = as_plain(time, _FLOAT32 if is_narrow else _FLOAT64)
    read = Columns(
        time, None if event is None else _as_array("event", event), None, None, None, time_unit
    )
    return read if is_alone else _with_other_columns(read, columns, ages != "as given")


def _out_of_containers(columns: dict[str, Data]) -> dict[str, Data]:
    """Load the columns into memory, check that they are aligned, and split times from flags."""
    found = {}
    for name, column in columns.items():
        if column is not None or name == "time":
            holds_labels = name not in _NEEDS  # whose dictionary is kept
            found[name] = column if holds_labels and not is_dask(column) else in_memory(column)
    check_alignment(found)
    found["time"], event = _unpack(found["time"], found.get("event"))
    return found if event is None else found | {"event": event}


def _with_other_columns(read: Columns, columns: dict[str, Data], widen: bool) -> Columns:
    weights, entry, strata = map(columns.get, ("weights", "entry", "strata"))
    covariates = tuple(
        _read_covariate(*each) for each in columns.items() if each[0] not in _ARGUMENTS
    )
    widen = widen or bool(covariates)
    codes, labels = (None, ()) if strata is None else read_labels("strata", strata)
    return read._replace(
        time=as_plain(read.time) if widen else read.time,
        counts=None if weights is None else as_plain(_as_array("weights", weights)),
        entry=None if entry is None else read_ages_like_time("entry", entry, read.time_unit, widen),
        strata=codes,
        labels=labels,
        covariates=covariates,
    )


def _read_covariate(argument: str, values: Data) -> Covariate:
    """Strings and categoricals are levels. Dates and durations are numbers of days."""
    name = argument.removeprefix("covariates[").removesuffix("]")
    kinds, is_declared = {"strings"}, is_categorical(values)
    if not (is_declared or holds_strings(values)):
        values = in_memory(values)
        if getattr(getattr(values, "dt", None), "tz", None) is not None:
            values = values.dt.tz_convert(None)  # which spares making an object of each
        array = np.asarray(values)
        kinds = {_KINDS.get(array.dtype.kind, "numbers")}
        if array.dtype.kind == "O":
            types = set(map(type, array.ravel().tolist()))
            kinds = {_kind_of(each) for each in types if each.__name__ not in MISSING_TYPES}
    if "strings" in kinds:
        codes, levels = read_labels(argument, values)
        return Covariate(name, codes, tuple(levels), is_declared)
    if "datetimes" in kinds:
        days = _days_since_1970(argument, array)
        return Covariate(name, np.where(getattr(values, "recordmask", False), np.nan, days), None)
    numbers = _as_ages(argument, values)[0]
    is_readable = numbers.dtype == _FLOAT64 and numbers.flags.aligned  # the kernels take strides
    return Covariate(name, numbers if is_readable else as_plain(numbers), None)


def _days_since_1970(argument: str, dates: np.ndarray[Any, Any]) -> Floats:
    if dates.dtype.kind == "O":
        items = [_as_datetime64(argument, each) for each in dates.ravel().tolist()]
        dates = np.array(items, "M8[us]").reshape(dates.shape)
    days: Floats = (dates - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return days


def _as_datetime64(argument: str, item: Any) -> Any:
    """Make a date ready for NumPy. One with a time zone is taken in UTC."""
    if type(item).__name__ in MISSING_TYPES or _is_nan(item):
        return None
    if _kind_of(type(item)) != "datetimes":
        raise _wrong_kind(argument, f"a mix of dates and {_kind_of(type(item))}")
    if getattr(item, "tzinfo", None) is not None:
        return item.astimezone(datetime.UTC).replace(tzinfo=None)
    return item


def _as_ages(name: str, values: Data) -> tuple[Floats, str | None]:
    """Numbers of any type, and their unit if they were durations."""
    ages = _as_array(name, values)
    return from_timedelta(ages) if ages.dtype.kind == "m" else (ages, None)


def read_ages_like_time(
    name: str, values: Data, time_unit: str | None, widen: bool = True
) -> Floats:
    ages, unit = _as_ages(name, values)
    if unit != time_unit:
        kinds = [f"timedeltas in {each}" if each else "plain numbers" for each in (unit, time_unit)]
        raise TypeError(f"{name} holds {kinds[0]} and time holds {kinds[1]}; give both alike")
    return as_plain(ages) if widen else ages


def _unpack(time: Data, event: Data) -> tuple[Data, Data]:
    """Split the containers that hold both times and flags."""
    fields = getattr(getattr(time, "dtype", None), "names", None)
    is_censored_data = type(time).__name__ == "CensoredData"
    if not (fields or is_censored_data):
        return time, event
    if event is not None:
        raise ValueError("event must be left out: time already holds the flags")
    if fields:
        flags = [field for field in fields if time.dtype[field].kind == "b"]
        if len(fields) != 2 or len(flags) != 1:
            raise TypeError(
                "a structured time needs one boolean event field and one time field; "
                f"got {time.dtype}"
            )
        return time[fields[fields[0] == flags[0]]], _failures_in(time, flags[0])
    # SciPy has no public way to read a CensoredData back.
    for kind, values in (("left", time._left), ("interval", time._interval)):
        if len(values):
            raise DataError(
                f"time holds {kind}-censored values, which only weibull_shape takes; everything "
                "else needs exact or right-censored times"
            )
    times = np.concatenate([time._uncensored, time._right])
    return times, np.arange(len(times)) < len(time._uncensored)


def _failures_in(records: Data, field: str) -> Data:
    role = (role_of(field) or [None])[0]
    # scikit-survival puts its flags first, and True is a failure even if they are named "cens".
    if role == "left censored" or (role == "either" and field != records.dtype.names[0]):
        raise DataError(
            f"the field {field!r} of time may not mark failures; pass time and event apart, with "
            "True for a failure"
        )
    return ~records[field] if role == "censored" else records[field]


def bounds_in(time: Data) -> tuple[Floats, Floats] | None:
    """The lower and upper bounds in a CensoredData that has left or interval censoring."""
    if type(time).__name__ != "CensoredData" or not (len(time._left) or len(time._interval)):
        return None
    lower = [time._uncensored, time._right, np.zeros(len(time._left)), time._interval[:, 0]]
    upper = [time._uncensored, np.full(len(time._right), np.inf), time._left, time._interval[:, 1]]
    return np.concatenate(lower), np.concatenate(upper)


def check_alignment(columns: dict[str, Data]) -> None:
    """Refuse columns whose rows may not be in the same order."""
    if type(columns.get("time")).__name__ == "CensoredData":
        for name, column in columns.items():
            if name not in ("time", "event") and column is not None:
                raise ValueError(
                    f"{name} cannot go with CensoredData, which does not keep the row order"
                )
    labelled = [each for each in columns.items() if _has_labelled_axes(each[1])]
    if any(len(column.shape) > 1 for _, column in labelled):
        for first, second in combinations(labelled, 2):
            _check_other_axes(first, second)
    indexed = [(name, index) for name, x in columns.items() if (index := _index_of(x)) is not None]
    for name, index in indexed[1:]:
        if len(index) == len(indexed[0][1]) and not index.equals(indexed[0][1]):
            raise DataError(
                f"{indexed[0][0]} and {name} have different indexes, so their rows may not "
                "match; align them, or pass .to_numpy() to match by position"
            )


def _has_labelled_axes(column: Data) -> bool:
    """Whether it is an xarray array, or a data frame in memory."""
    is_table = hasattr(type(column), "columns") and hasattr(column, "__array__")
    return (is_table and not is_dask(column)) or hasattr(type(column), "dims")


def _check_other_axes(first: tuple[str, Data], second: tuple[str, Data]) -> None:
    """Refuse two labelled tables of samples whose other axes are in different orders.

    Labels that have nothing in common are no sign of a mismatch.
    """
    (name, one), (other_name, other) = first, second
    pairs = []
    if hasattr(one, "dims") and hasattr(other, "dims"):
        pairs = [(one.dims, other.dims)] * (one.ndim == other.ndim)
        for dimension in one.indexes.keys() & other.indexes.keys():
            if not one.indexes[dimension].equals(other.indexes[dimension]):
                raise DataError(
                    f"{name} and {other_name} have different coordinates along {dimension!r}, so "
                    "they may not match; align them, or pass .to_numpy() to match by position"
                )
    elif hasattr(type(one), "columns") and hasattr(type(other), "columns"):
        pairs = [(list(one.columns), list(other.columns))]
    for own, others in pairs:
        shared = set(own) & set(others)
        if any(x != y and {x, y} & shared for x, y in zip(own, others, strict=False)):
            raise DataError(
                f"{name} and {other_name} have their columns or dimensions in different orders, so "
                "they may not match; align them, or pass .to_numpy() to match by position"
            )


def _index_of(column: Data) -> Any:
    """Return the index of a pandas column, or of an xarray one with a coordinate; else None."""
    if hasattr(column, "dims") and column.ndim == 1:
        return getattr(column, "indexes", {}).get(column.dims[0])
    index = getattr(column, "index", None)
    return index if hasattr(index, "equals") else None


def _as_array(name: str, values: Data) -> np.ndarray[Any, Any]:
    if type(values) is np.ndarray:
        array = values
    else:
        try:
            values = _with_its_masks(values)
            array = np.asarray(values)
        except ValueError as error:
            raise DataError(
                f"{name} must be a rectangular array; for samples of different sizes, pad them "
                f"with NaN and pass nan_policy='omit' ({error})"
            ) from None
        if hasattr(values, "recordmask") and values.mask.any():  # a masked array
            missing = np.array("NaT", array.dtype) if array.dtype.kind == "m" else np.nan
            if array.dtype.kind in "fiumO" or (array.dtype.kind == "b" and _takes_flags(name)):
                array = np.where(values.mask, missing, array)
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array; got {type(values).__name__}")
    if (kind := array.dtype.kind) == "O":
        return _as_array(name, _from_objects(name, array))
    if kind in "fiu" or (kind == "b" and _takes_flags(name)):
        return array
    if kind == "m" and name not in ("event", "weights"):
        return array
    raise _wrong_kind(name, _KINDS.get(kind, str(array.dtype)))


def _with_its_masks(values: Data) -> Data:
    """NumPy drops the masks of a list of masked arrays."""
    if not (isinstance(values, list | tuple) and values and hasattr(values[0], "__len__")):
        return values
    rows = [_with_its_masks(row) for row in values]
    return np.ma.stack(rows) if any(hasattr(row, "recordmask") for row in rows) else values


def _takes_flags(name: str) -> bool:
    return name == "event" or name not in _NEEDS


def _wrong_kind(name: str, found: str) -> TypeError:
    advice, needs = _ADVICE.get((name, found)), _NEEDS.get(name, "numbers or labels")
    return TypeError(f"{name} must hold {needs}, not {found}{'; ' + advice if advice else ''}")


def _kind_of(type_: type) -> str:
    if issubclass(type_, bool | np.bool_):
        return "booleans"
    if issubclass(type_, datetime.timedelta | np.timedelta64):
        return "durations"
    if issubclass(type_, datetime.date | np.datetime64):
        return "datetimes"
    if issubclass(type_, complex | np.complexfloating):
        return "complex numbers"
    if issubclass(type_, str | bytes):
        return "strings"
    return "numbers" if issubclass(type_, Number) else f"{type_.__name__} objects"


def _from_objects(name: str, array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    items = [
        None if type(item).__name__ in MISSING_TYPES or _is_nan(item) else item
        for item in array.ravel()
    ]
    kinds = {_kind_of(type_) for type_ in set(map(type, items)) - {type(None)}}
    if kinds == {"durations"}:
        known = np.array([as_timedelta64(item) for item in items if item is not None])
        durations = np.full(len(items), "NaT", known.dtype)
        durations[[item is not None for item in items]] = known
        return durations.reshape(array.shape)
    unwanted = kinds - {"numbers", "booleans" if _takes_flags(name) else "numbers"}
    if unwanted:
        found = min(unwanted)
        raise _wrong_kind(
            name,
            "a mix of them and numbers"
            if found == "durations" and name in ("time", "entry", "upper")
            else found,
        )
    try:
        return np.array(items, np.float64).reshape(array.shape)
    except OverflowError:
        raise DataError(f"{name} holds a number too large for a float") from None


def _is_nan(item: object) -> bool:
    return isinstance(item, float) and item != item
