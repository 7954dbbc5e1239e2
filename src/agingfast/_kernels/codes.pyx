"""Numbers the different items of a column, and counts the rows that have each number."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from .simd cimport address

import numpy as np


cdef inline uint64_t hash_of(const uint8_t* item, int64_t width) noexcept nogil:
    cdef uint64_t word = 0, mixed = 0
    cdef int64_t at = 0
    while at < width:
        if at + 8 <= width:
            memcpy(&word, item + at, 8)
            at += 8
        else:
            word = item[at]
            at += 1
        mixed = (mixed ^ word ^ word >> 32) * <uint64_t>0x9E3779B97F4A7C15ULL
        mixed ^= mixed >> 29
    return mixed * <uint64_t>0xBF58476D1CE4E5B9ULL


cdef inline int64_t code_rows(
    const uint8_t* items, int64_t width, int64_t row, int64_t rows, int64_t* slots, int bits,
    int64_t* firsts, int64_t* found, int64_t* codes,
) noexcept nogil:
    """Go on from `row` until the slots are a quarter full, and return the row that is next."""
    cdef uint64_t slot, mask = (<uint64_t>1 << bits) - 1
    cdef const uint8_t* item
    while row < rows and <uint64_t>found[0] <= mask // 4:
        item = items + row * width
        slot = hash_of(item, width) >> (64 - bits)
        while slots[slot] >= 0 and memcmp(items + firsts[slots[slot]] * width, item, width):
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], firsts[found[0]] = found[0], row
            found[0] += 1
        codes[row] = slots[slot]
        row += 1
    return row


def distinct_items(array):
    """The row at which each different item is first seen, and each row's place among those.

    The array must be contiguous. Items are alike if their bytes are, so objects only if they are
    one object.
    """
    cdef int64_t i, row = 0, found = 0, rows = len(array), width = array.itemsize
    first_rows, places = np.empty(rows, np.int64), np.empty(rows, np.int64)
    cdef int64_t* firsts = <int64_t*>address(first_rows, "i8", rows)
    cdef int64_t* codes = <int64_t*>address(places, "i8", rows)
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
    cdef const uint8_t* items = <uint8_t*>buffer.buf
    PyBuffer_Release(&buffer)
    cdef int64_t* slots
    cdef uint64_t slot
    cdef int bits = 9
    while row < rows:
        bits += 3
        table = np.full(<int64_t>1 << bits, -1, np.int64)
        slots = <int64_t*>address(table, "i8", 0)
        with nogil:
            for i in range(found):
                slot = hash_of(items + firsts[i] * width, width) >> (64 - bits)
                while slots[slot] >= 0:
                    slot = (slot + 1) & ((<uint64_t>1 << bits) - 1)
                slots[slot] = i
            if width == 8:  # a known width lets the compiler drop the call to memcmp
                row = code_rows(items, 8, row, rows, slots, bits, firsts, &found, codes)
            else:
                row = code_rows(items, width, row, rows, slots, bits, firsts, &found, codes)
    return first_rows[:found], places


def count_codes(codes, uint64_t count):
    """How many rows have each code below `count`. It is several times faster than `bincount`."""
    cdef int64_t i, rows = len(codes)
    cdef const uint64_t* code = <uint64_t*>address(codes, "i8", rows)
    sizes = np.zeros(count + 1, np.int64)
    cdef int64_t* size = <int64_t*>address(sizes, "i8", 0)
    with nogil:
        for i in range(rows):
            size[min(code[i], count)] += 1
    return sizes[:count]
