"""Detects times that were rounded to a grid, from a few dozen failures."""

from libc.math cimport fabs, remainder
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .samples cimport View, cut, time_at
from .simd cimport Span, address

import numpy as np

cdef enum:
    PROBES = 64
    TIE_PROBES = 1024


def common_step(View view, double finest):
    """The step of a grid that the probed failures lie on, or 0 if it is below `finest`.

    Continuous data end the search at their first two failures.
    """
    return step_of(&view.sample.data, view.narrow_time, finest)


def common_steps(View view, starts, stops, finest):
    """Return `common_step` for each run of rows, from its entry of `starts` to that of `stops`.

    `finest` has a value for each run. The times must be float64.
    """
    cdef int64_t run, runs = len(finest)
    cdef const int64_t* start = <int64_t*>address(starts, "i8", runs)
    cdef const int64_t* stop = <int64_t*>address(stops, "i8", runs)
    cdef const double* steps = <double*>address(finest, "f8", runs)
    found = np.empty(runs)
    cdef double* out = <double*>address(found, "f8", runs)
    cdef Span part
    for run in range(runs):
        cut(&view.sample.data, start[run], stop[run] - start[run], &part)
        out[run] = step_of(&part, NULL, steps[run])
    return found


cdef inline double leftover(double whole, double part) noexcept nogil:
    """As `remainder`, to the accuracy of `whole`, and several times faster."""
    cdef double ratio = whole / part
    return whole - part * <int64_t>(ratio + 0.5) if 0 <= ratio < 1e15 else remainder(whole, part)


cdef double step_of(const Span* data, const float* narrow_time, double finest) noexcept nogil:
    cdef int64_t probe, position = 0, length = data.length, stride = length // PROBES
    cdef double step = 0, time, divisor, rest, fitted = 0
    cdef double noise = 1e-3 * finest
    for probe in range(PROBES):
        # Evenly spaced rows of a sorted table would lie on a grid of their own.
        position = max(position, probe * stride + (probe * probe // 7 % 3 if stride > 1 else 0))
        while position < length and data.event and not data.event[position]:
            position += 1
        if position >= length:
            break
        time = time_at(data, narrow_time, position)
        position += 1
        divisor, rest = time, step
        while rest > noise:
            if time and rest < finest / 2:
                return 0.0
            divisor, rest = rest, fabs(leftover(divisor, rest))
        if time == 0:
            continue
        if divisor < finest:
            return 0.0
        # Euclid's algorithm multiplies rounding errors, so refit the step to a whole time.
        fitted = time - leftover(time, divisor)
        step = time / (fitted / divisor) if fitted > 0 else divisor
    return step


def sample_failures(event, int64_t rows, int64_t stride):
    """The places of about one in `stride` of the failed rows. `event` is None if all failed.

    The gaps vary, because evenly spaced rows of a sorted table would lie on a grid of their own.
    """
    cdef const uint8_t* failed = <uint8_t*>address(event, "?", rows)
    places = np.empty(2 * rows // stride + 1, np.int64)
    cdef int64_t* place = <int64_t*>address(places, "i8", 0)
    cdef int64_t found = 0, row = stride // 2
    cdef uint64_t state = rows
    with nogil:
        while row < rows:
            place[found] = row
            found += failed == NULL or failed[row] != 0
            state = state * <uint64_t>6364136223846793005ULL + 1
            row += stride // 2 + 1 + <int64_t>((state >> 32) * <uint64_t>(stride - 1) >> 32)
    return places[:found]


cdef int64_t count_ties(const Span* data, const float* narrow_time) noexcept nogil:
    """The repeated times in a run of rows from the middle. A few may be missed."""
    cdef int64_t row, ties = 0, rows = min(data.length, <int64_t>TIE_PROBES)
    cdef int bits_in_a_place = 10 if rows > 64 else 8
    cdef double time
    cdef uint64_t seen[TIE_PROBES]
    cdef uint64_t place, bits
    memset(seen, 0xFF, sizeof(uint64_t) << bits_in_a_place)
    for row in range((data.length - rows) // 2, (data.length + rows) // 2):
        time = time_at(data, narrow_time, row)
        memcpy(&bits, &time, sizeof(bits))
        place = bits * <uint64_t>0x9E3779B97F4A7C15ULL >> (64 - bits_in_a_place)
        ties += seen[place] == bits
        seen[place] = bits
    return ties


def has_ties(View view):
    """Whether any time repeats among some rows from the middle. A few ties may be missed."""
    return count_ties(&view.sample.data, view.narrow_time) > 0


def ties_in_rows(View view, starts, int64_t length):
    """Count the repeated times in each run of `length` rows that begins at one of `starts`.

    The times must be float64. A few ties may be missed.
    """
    cdef int64_t run, runs = len(starts)
    cdef const int64_t* start = <int64_t*>address(starts, "i8", runs)
    found = np.empty(runs)
    cdef double* out = <double*>address(found, "f8", runs)
    cdef Span part
    for run in range(runs):
        cut(&view.sample.data, start[run], length, &part)
        out[run] = count_ties(&part, NULL)
    return found
