"""Chooses the instruction set at import, and hands arrays to its primitives."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

import os

import numpy as np

cdef dict _DTYPES = {name: np.dtype(name) for name in "f8 f4 c16 i8 i2 u8 u1 ?".split()}


cdef extern from "vector.h":
    const Primitives* af_supported(int index)


cdef void* address(object array, str dtype, int64_t length) except? NULL:
    """The data of a contiguous array that the caller keeps alive; NULL for None.

    Typed memoryviews would do, at several times the call cost and binary size.
    """
    cdef Py_buffer buffer
    cdef void* data
    cdef int64_t size
    if array is None:
        return NULL
    found, wanted = array.dtype, _DTYPES[dtype]
    if found is wanted or found == wanted:
        PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
        data, size = buffer.buf, buffer.len // buffer.itemsize
        PyBuffer_Release(&buffer)
        if size >= length:
            return data
    raise ValueError(f"a kernel needs {length} values of {dtype}")


def supported():
    """The instruction sets that this machine can run, fastest first."""
    names = []
    while af_supported(len(names)) != NULL:
        names.append(af_supported(len(names)).name.decode())
    return names


def active():
    """The instruction set in use."""
    return vector.name.decode()


def elementary(str function, x):
    """Apply the vector "exp", "expm1" or "log" to an array, for tests of their accuracy.

    The first two need x <= 0, and the logarithm needs a finite x > 0.
    """
    out = np.empty(len(x))
    cdef const double* source = <double*>address(x, "f8", len(x))
    cdef double* target = <double*>address(out, "f8", len(x))
    if function == "log":
        vector.log(source, target, len(x))
    elif function == "expm1":
        vector.expm1(source, 1, target, len(x))
    else:
        vector.exp(source, 1, target, len(x))
    return out


cdef const Primitives* choose() except NULL:
    names = supported()
    wanted = os.environ.get("AGINGFAST_SIMD") or names[0]
    if wanted not in names:
        raise ImportError(
            f"AGINGFAST_SIMD must be one of {', '.join(names)} on this machine; got {wanted!r}"
        )
    return af_supported(names.index(wanted))


vector = choose()
