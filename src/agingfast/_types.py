"""Types shared across the package."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    from concurrent.futures import Executor

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Integers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Words: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]
# One number, or one for each of many samples: formulas are written once for both.
Value: TypeAlias = Any
# Lists, arrays, the columns of any frame library, CensoredData and more.
Data: TypeAlias = Any
# Whatever numpy.random.default_rng takes.
Seed: TypeAlias = Any
Workers: TypeAlias = "int | Executor"

Alternative: TypeAlias = Literal["greater", "less", "two-sided"]
Form: TypeAlias = Literal["auto", "plugin", "score", "published"]
Method: TypeAlias = Literal["auto", "asymptotic", "monte-carlo", "exact"]
Algorithm: TypeAlias = Literal["fast", "direct"]
Rounding: TypeAlias = Literal["nearest", "up", "down"]
NanPolicy: TypeAlias = Literal["raise", "omit"]

_Class = TypeVar("_Class", bound=type)


def public_class(cls: _Class) -> _Class:
    """Give a class its public name, so that users' pickles outlive any move of its file."""
    cls.__module__ = "agingfast"
    return cls
