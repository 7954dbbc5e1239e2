from libc.stdint cimport uint64_t

cdef enum:
    BIN_WIDTH = 5
    OCTAVE_SHIFT = 52


ctypedef struct Bin:
    uint64_t low
    uint64_t high
    double count
    double mean
    double squares


cdef inline uint64_t key_of(uint64_t bits, int shift) noexcept nogil:
    # Age 0 wraps round to the greatest key, and so has a bin to itself.
    return (bits - 1) >> shift
