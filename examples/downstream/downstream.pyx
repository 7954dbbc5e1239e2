"""A package that uses agingfast as its backend, without the GIL."""

from libc.stdint cimport int64_t, uint8_t

from agingfast cimport cython_api as aging

import numpy as np

if aging.api_version() < aging.API_VERSION:
    raise ImportError("this module was built against a later agingfast than the one installed")

FORMS = {"plugin": aging.PLUGIN, "score": aging.SCORE, "published": aging.PUBLISHED}
TESTS = ["nbu2", "nbul", "nbufr", "nbafr", "rnbul", "nbrul"]


def statistic(
    test, const double[::1] time, const uint8_t[::1] event, form,
    double j=1, double s=0.25, double beta=1.65, bint lend_workspace=True,
):
    """(status, value) for one of TESTS."""
    cdef int64_t n = len(time)
    cdef double[::1] owned = np.empty(aging.workspace_size(n))
    cdef double* workspace = &owned[0] if lend_workspace else NULL
    cdef const double* times = &time[0]
    cdef const uint8_t* flags = NULL if event is None else &event[0]
    cdef aging.Form chosen = FORMS.get(form, 3)
    cdef int index = TESTS.index(test)
    cdef aging.Status status
    cdef double value = 0
    with nogil:
        if index == 0:
            status = aging.nbu2(times, flags, n, chosen, workspace, &value)
        elif index == 1:
            status = aging.nbul(times, flags, n, chosen, j, s, workspace, &value)
        elif index == 2:
            status = aging.nbufr(times, flags, n, chosen, workspace, &value)
        elif index == 3:
            status = aging.nbafr(times, flags, n, chosen, workspace, &value)
        elif index == 4:
            status = aging.rnbul(times, flags, n, chosen, s, workspace, &value)
        else:
            status = aging.nbrul(times, flags, n, chosen, s, beta, workspace, &value)
    return status, value


def survival(const double[::1] time, const uint8_t[::1] event):
    """The distinct times, and the Kaplan-Meier curve at them."""
    cdef int64_t length, n = len(time)
    cdef double[::1] workspace = np.empty(aging.workspace_size(n))
    cdef double[:, ::1] curve = np.empty((2, n))
    cdef aging.Status status = aging.kaplan_meier(
        &time[0], &event[0], n, &workspace[0], &curve[0, 0], &curve[1, 0], &length
    )
    if status != aging.OK:
        raise ValueError(f"agingfast returned status {status}")
    return np.asarray(curve[:, :length])


def late_entry(
    test, const double[::1] time, const uint8_t[::1] event, const double[::1] entry,
    double j=1, double s=0.25, double beta=1.65,
):
    """(status, statistic, z) of the exposure form, and then the Kaplan-Meier curve."""
    cdef int64_t length = 0, n = len(time)
    cdef double[::1] workspace = np.empty(aging.workspace_size(n))
    cdef double[:, ::1] curve = np.empty((2, n))
    cdef double value = 0, z = 0
    cdef aging.Status status = aging.exposure_test(
        TESTS.index(test), &time[0], &event[0], &entry[0], n, j, s, beta, &workspace[0], &value, &z
    )
    aging.kaplan_meier_with_entry(
        &time[0], &event[0], &entry[0], n, &workspace[0], &curve[0, 0], &curve[1, 0], &length
    )
    return status, value, z, np.asarray(curve[:, :length])


def test_and_fit(
    prepared, const double[::1] time, const uint8_t[::1] event, const double[::1] entry,
    aging.Alternative alternative=aging.GREATER, double confidence_level=0.95,
):
    """(status, result) for a PreparedTest, and then for the Weibull fit."""
    cdef int64_t n = len(time)
    cdef double[::1] workspace = np.empty(aging.workspace_size(n))
    cdef const void* test = <const void*><size_t>prepared.address
    cdef aging.TestResult result = aging.TestResult(0, 0, 0)
    cdef aging.WeibullResult fit = aging.WeibullResult(0, 0, 0, 0, 0)
    cdef aging.Status tested, fitted
    with nogil:
        tested = aging.run_test(
            test, &time[0], &event[0], &entry[0], n, alternative, &workspace[0], &result
        )
        fitted = aging.fit_weibull(
            &time[0], &event[0], &entry[0], n, confidence_level, &workspace[0], &fit
        )
    return (tested, result), (fitted, fit)
