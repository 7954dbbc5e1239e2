# What happened to a unit at an age. A row that leaves as it enters was never watched, and
# has a kind of its own in place of an entry and an exit.
cdef enum Kind:
    CENSORED = 0
    FAILED = 1
    ENTERED = 2
    CENSORED_ON_ENTRY = 3
    FAILED_ON_ENTRY = 4
    KINDS = 5


# The ages of one kind that lie above `start` and up to `end`, in one stratum. Age 0 has a bin
# that starts and ends there. The two sums measure each age from `start`, in widths of the bin.
ctypedef struct Bin:
    double stratum
    double kind
    double start
    double end
    double count
    double sum
    double squares
    # Each age has a sign, by a hash of its bits, so equal ages of two kinds can be seen to cancel.
    double signs


cdef enum:
    BIN_WIDTH = 8
