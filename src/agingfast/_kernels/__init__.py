"""Compiled kernels. They import nothing from the rest of the package.

These rules hold for every kernel, unless its docstring says otherwise.

- An array is C-contiguous. Ages, counts and sums are float64, flags are bool, and places are int64.
  `simd.address` raises a ValueError for any other type, and for an array that is too short.
- Values are not checked again here. The caller has made sure that ages and counts are finite and
  not negative, and that every code or place lies within the array that it points into.
- Strata lie end to end. `bounds` holds the place at which each starts, and then the total length.
- Inputs are never changed.
"""
