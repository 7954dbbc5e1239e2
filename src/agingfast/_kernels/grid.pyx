"""Detects times that were rounded to a grid, from a few dozen failures."""

from libc.math cimport remainder
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .samples cimport View

cdef enum:
    PROBES = 64
    TIE_PROBES = 1024


def common_step(View view, double finest):
    """The step of a grid that the probed failures lie on, or 0 if it is below `finest`.

    Continuous data end the search at their first two failures.
    """
    cdef int64_t probe, position = 0, length = view.sample.data.length
    cdef double step = 0, time, divisor, rest, fitted = 0
    cdef double noise = 1e-3 * finest
    for probe in range(PROBES):
        position = max(position, probe * (length // PROBES))
        while position < length and view.sample.data.event and not view.sample.data.event[position]:
            position += 1
        if position >= length:
            break
        time = view.sample.data.time[position]
        position += 1
        divisor, rest = time, step
        while rest > noise:
            divisor, rest = rest, abs(remainder(divisor, rest))
        if time == 0:
            continue
        if divisor < finest:
            return 0.0
        # Euclid's algorithm multiplies rounding errors, so refit the step to a whole time.
        fitted = time - remainder(time, divisor)
        step = time / (fitted / divisor) if fitted > 0 else divisor
    return step


def has_ties(View view):
    """Whether a run of rows from the middle repeats a time. A few repeats may be missed."""
    cdef int64_t row, length = view.sample.data.length, rows = min(length, <int64_t>TIE_PROBES)
    cdef const uint64_t* bits = <const uint64_t*>view.sample.data.time + (length - rows) // 2
    cdef uint64_t seen[TIE_PROBES]
    cdef uint64_t place
    memset(seen, 0xFF, sizeof(seen))
    for row in range(rows):
        place = (bits[row] * <uint64_t>0x9E3779B97F4A7C15ULL >> 40) % TIE_PROBES
        if seen[place] == bits[row]:
            return True
        seen[place] = bits[row]
    return False
