"""Types shared across the package."""

from concurrent.futures import Executor
from typing import Any, Literal, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Integers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Codes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
Words: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]
# One number, or one for each of many samples: formulas are written once for both.
Value: TypeAlias = Any
# Lists, arrays, the columns of any frame library, CensoredData and more.
Data: TypeAlias = Any
# Whatever numpy.random.default_rng takes.
Seed: TypeAlias = Any
Workers: TypeAlias = int | Executor

Alternative: TypeAlias = Literal["greater", "less", "two-sided"]
Form: TypeAlias = Literal["auto", "plugin", "score", "exposure", "published"]
Method: TypeAlias = Literal[
    "auto", "asymptotic", "monte-carlo", "exact", "convolution", "corrected"
]
Algorithm: TypeAlias = Literal["fast", "direct", "fft"]
Rounding: TypeAlias = Literal["nearest", "up", "down"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
# A test or a statistic can also answer with NaN.
NanPolicyOfTests: TypeAlias = Literal["raise", "omit", "propagate"]
Shape: TypeAlias = Literal["rising", "falling", "bathtub", "hump", "irregular", "undetermined"]
Conclusion: TypeAlias = Shape | Literal["not constant", "nearly constant", "mixed"]
Verdict: TypeAlias = Literal["aging", "opposite", "no evidence"]
AgeRanges: TypeAlias = tuple[tuple[float, float], ...]
