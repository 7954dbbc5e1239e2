"""A simulation that Numba compiles, calling agingfast's test on every sample without Python.

Run it with ``python examples/with_numba.py``; it needs numba.
"""

import ctypes

import numba
import numpy as np
from numba.extending import get_cython_function_address

from agingfast import cython_api

POINTER, INT, LONG = ctypes.c_void_p, ctypes.c_int, ctypes.c_int64
OK, GREATER = cython_api.OK, cython_api.GREATER


def compiled(name, result, *arguments):
    """One of the functions in cython_api.pxd."""
    address = get_cython_function_address("agingfast.cython_api", name)
    return ctypes.CFUNCTYPE(result, *arguments)(address)


workspace_size = compiled("workspace_size", LONG, LONG)
run_test = compiled(
    "run_test", INT, POINTER, POINTER, POINTER, POINTER, LONG, INT, POINTER, POINTER
)


def pvalues(test, times, events):
    """One for each row; NaN for a row that cannot be tested.

    The C function sees only addresses, so this makes sure of what lies at them.
    """
    times, events = np.asarray(times), np.asarray(events)
    if times.ndim != 2 or events.shape != times.shape:
        raise ValueError("times and events must have the same shape, with a sample in each row")
    if not np.isin(events, (0, 1)).all():
        raise ValueError("events must be 1 (failed) or 0 (censored)")
    return _pvalues(test, np.ascontiguousarray(times, float), np.ascontiguousarray(events, bool))


# With its types spelled out, Numba refuses arrays of any other type or layout.
@numba.njit("float64[::1](intp, float64[:, ::1], boolean[:, ::1])", nogil=True)
def _pvalues(test, times, events):
    samples, n = times.shape
    workspace, result, found = np.empty(workspace_size(n)), np.empty(3), np.full(samples, np.nan)
    for row in range(samples):
        time, event, no_entry = times[row].ctypes, events[row].ctypes, 0
        if run_test(test, time, event, no_entry, n, GREATER, workspace.ctypes, result.ctypes) == OK:
            found[row] = result[2]
    return found


if __name__ == "__main__":
    test = cython_api.PreparedTest("cox_oakes")  # it must outlive every use of its address
    lifetimes = np.random.default_rng(0).weibull(1.3, (10_000, 50))
    found = pvalues(test.address, np.minimum(lifetimes, 1.5), lifetimes <= 1.5)
    print(f"power {np.mean(found <= 0.05):.3f}")
