"""What a Numba user would write."""

import math

import numba
import numpy as np


@numba.njit(fastmath=True)
def nbu2(x: np.ndarray) -> float:
    factor = len(x) / x.sum()
    transform = tilted = 0.0
    for time in x:
        e = math.exp(-time * factor)
        transform += e
        tilted += time * e
    transform /= len(x)
    return tilted * factor / len(x) + transform**2 - transform


@numba.njit
def hollander_proschan_nbu(times: np.ndarray) -> int:
    """By two pointers, for untied times."""
    x, n, total = np.sort(times), len(times), 0
    for k in range(n):
        beyond = k
        for j in range(k + 1, n):
            while beyond < n and x[beyond] <= x[j] + x[k]:
                beyond += 1
            if beyond == n:
                break
            total += n - beyond
    return total
