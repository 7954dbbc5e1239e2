"""The statistics of the standard tests that take only complete samples.

`agingfast.exponentiality` states each formula. Every kernel here needs one row for each unit, with
no flags and no counts, and gives one output. That is not finite where the statistic is undefined.
Below, z is a time divided by the sample's mean.
"""

from libc.math cimport INFINITY, M_PI, NAN, asin, fabs, pow, sqrt, tgamma
from libc.stdint cimport int64_t

from .bounds cimport tie_limit
from .samples cimport BLOCK, Kernel, SampleData, cut, spend
from .simd cimport Span, vector

cdef double EULER_GAMMA = 0.5772156649015329


cdef class StandardKernel(Kernel):
    """A statistic that is found from a sum or a maximum over blocks of rows."""

    cdef double parameter

    def __init__(self, double parameter=0):
        self.width, self.parameter = 1, parameter

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        """Take the rows from `start` on into what was `found` so far. z may be overwritten."""
        return found

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        return found / sample.units

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double z[BLOCK]
        cdef double found = 0
        cdef int64_t start = 0
        cdef Span part
        while start < sample.data.length:
            cut(&sample.data, start, BLOCK, &part)
            vector.standardise(part.time, 1, 0, part.inverse_scale, z, part.length)
            found = self.with_block(found, z, start, part.length, sample.units)
            start += BLOCK
        out[0] = self.statistic(found, sample)
        return 0


cdef class SortedKernel(StandardKernel):
    """A standard kernel that receives its rows in rising order."""

    def __init__(self, double parameter=0):
        super().__init__(parameter)
        self.needs_order = True


cdef inline double sum_of(const double* values, int64_t length) noexcept nogil:
    cdef double summary[3]
    summary[0] = summary[1] = summary[2] = 0
    vector.summarise(values, NULL, length, summary)
    return summary[0]


cdef inline double least_of(const double* values, int64_t length) noexcept nogil:
    cdef double summary[3]
    summary[0], summary[1], summary[2] = 0, INFINITY, 0
    vector.summarise(values, NULL, length, summary)
    return summary[1]


cdef inline double sum_of_logs(double* values, int64_t length) noexcept nogil:
    """The values are overwritten."""
    if least_of(values, length) == 0:
        return -INFINITY
    vector.log(values, values, length)
    return sum_of(values, length)


cdef inline double sum_of_absolute(double* values, int64_t length) noexcept nogil:
    """The values are overwritten."""
    cdef int64_t i
    for i in range(length):
        values[i] = fabs(values[i])
    return sum_of(values, length)


cdef class Atkinson(StandardKernel):
    """Compares the mean of z^p with the exponential's. The parameter is p."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        cdef int64_t i, positive = 0
        for i in range(length):
            z[positive] = z[i]
            positive += z[i] > 0
        if positive < length and self.parameter < 0:
            return INFINITY
        vector.log(z, z, positive)
        vector.standardise(z, 1, 0, self.parameter, z, positive)
        vector.capped_exp(z, 600, positive)
        return found + sum_of(z, positive)

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        cdef double p = self.parameter, n = sample.units
        return sqrt(n) * fabs(pow(found / n, 1 / p) - pow(tgamma(1 + p), 1 / p))


cdef class Moran(StandardKernel):
    """Euler's constant plus the mean of log z."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        return found + sum_of_logs(z, length)

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        return EULER_GAMMA + found / sample.units


cdef class Pietra(StandardKernel):
    """Half the mean of |z - 1|."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        vector.standardise(z, 1, 1, 0.5, z, length)
        return found + sum_of_absolute(z, length)


cdef class We(StandardKernel):
    """The sum of (z - 1)^2, over n^2."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        vector.standardise(z, 1, 1, 1, z, length)
        return found + vector.dot(z, z, length)

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        return found / (sample.units * sample.units)


cdef class ShapiroWilk(We):
    """n (1 - least z)^2, over n - 1 times the sum of (z - 1)^2."""

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        cdef double least = least_of(sample.data.time, sample.data.length), n = sample.units
        cdef double gap = 1 - least * sample.data.inverse_scale
        return NAN if least == sample.longest else gap * gap * n / ((n - 1) * found)


cdef class WongWong(Kernel):
    """The longest time over the shortest."""

    def __init__(self):
        self.width = 1

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        out[0] = sample.longest / fabs(least_of(sample.data.time, sample.data.length))
        return 0


cdef class Frozini(SortedKernel):
    """The sum of the gaps between 1 - exp(-z) and (rank - 1/2) / n, over the root of n."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        cdef int i
        cdef double first = start + 0.5, share = 1 / n
        vector.expm1(z, -1, z, length)
        for i in range(<int>length):
            z[i] += (first + i) * share
        return found + sum_of_absolute(z, length)

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        return found / sqrt(sample.units)


cdef class HegazyGreen(SortedKernel):
    """The parameter is the power of the gaps from the exponential's quantiles: 1 or 2."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        cdef double log_survival[BLOCK]
        cdef double first = n - start, share = 1 / (n + 1)
        cdef int i
        for i in range(<int>length):
            log_survival[i] = (first - i) * share
        vector.log(log_survival, log_survival, length)
        vector.add_multiple(1, log_survival, z, length)
        if self.parameter == 1:
            return found + sum_of_absolute(z, length)
        return found + vector.dot(z, z, length)


cdef class KimberMichael(SortedKernel):
    """It finds the greatest sine of the gap between the two angles, and so takes one arcsine."""

    cdef double with_block(
        self, double found, double* z, int64_t start, int64_t length, double n
    ) noexcept nogil:
        cdef double survival[BLOCK]
        cdef double summary[3]
        cdef double level, first = start + 0.5, share = 1 / n
        cdef int i
        vector.exp(z, -1, survival, length)
        vector.expm1(z, -1, z, length)
        for i in range(<int>length):
            level = (first + i) * share
            z[i] = fabs(sqrt(z[i] * (level - 1)) - sqrt(survival[i] * level))
        summary[0], summary[1], summary[2] = 0, 0, found
        vector.summarise(z, NULL, length, summary)
        return summary[2]

    cdef double statistic(self, double found, const SampleData* sample) noexcept nogil:
        return 2 / M_PI * asin(found)


cdef inline void find_spacings(
    const SampleData* sample, int64_t start, int64_t length, double* spacing
) noexcept nogil:
    """Write the normalised spacings of `length` sorted rows, from `start` on."""
    cdef const double* time = sample.data.time + start
    cdef double at_risk = sample.units - start, unit = sample.data.inverse_scale
    cdef int i
    cdef double before = sample.data.time[start - 1] if start else 0
    spacing[0] = (time[0] - before) * unit * at_risk
    for i in range(1, <int>length):
        spacing[i] = (time[i] - time[i - 1]) * unit * (at_risk - i)


cdef class Epstein(Kernel):
    """Minus the mean logarithm of the spacings, times `factor`. A tie makes it infinite."""

    cdef double factor

    def __init__(self, double factor):
        self.width, self.needs_order, self.factor = 1, True, factor

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double spacing[BLOCK]
        cdef const double* time = sample.data.time
        cdef int64_t i, length, start = 0, n = sample.data.length
        cdef double total = 0
        for i in range(1, n):
            if time[i] <= tie_limit(time[i - 1]):
                total = -INFINITY
        while start < n:
            length = min(<int64_t>BLOCK, n - start)
            find_spacings(sample, start, length, spacing)
            total += sum_of_logs(spacing, length)
            start += length
        out[0] = -self.factor * total / n
        return 0


cdef double sum_of_spacings(const SampleData* sample, int64_t start, int64_t stop) noexcept nogil:
    cdef double spacing[BLOCK]
    cdef double total = 0
    cdef int64_t length
    while start < stop:
        length = min(<int64_t>BLOCK, stop - start)
        find_spacings(sample, start, length, spacing)
        total += sum_of(spacing, length)
        start += length
    return total


cdef class SpacingsRatio(Kernel):
    """The mean of the `first` youngest and `last` oldest spacings, over the mean of the rest."""

    cdef int64_t first, last

    def __init__(self, int64_t first, int64_t last):
        self.width, self.needs_order, self.first, self.last = 1, True, first, last

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef int64_t n = sample.data.length, stop = n - self.last
        if stop <= self.first:
            raise ValueError("the spacings were chosen for another sample")
        cdef double ends = sum_of_spacings(sample, 0, self.first) + sum_of_spacings(sample, stop, n)
        cdef double between = sum_of_spacings(sample, self.first, stop) / (stop - self.first)
        out[0] = ends / (self.first + self.last) / between
        return 0


cdef class TripleComparisons(Kernel):
    """Ahsanullah's statistic, or else Rossberg's, in O(n^2). Equal values do not count as less.

    Both count, over i < j and all m, how often x_j - x_i < x_m. They set that against how often
    2 x_i < x_m and x_i < x_m, and Rossberg's weighs each by the number of later places.
    """

    cdef bint is_rossberg

    def __init__(self, bint is_rossberg):
        self.width, self.needs_order, self.is_rossberg = 1, True, is_rossberg

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef const double* x = sample.data.time
        cdef int64_t i, j, found, m = 0, positive = 0, n = sample.data.length
        cdef double limit, differences = 0, minima = 0, units = sample.units
        cdef bint beyond
        for i in range(n):
            while m < n and x[m] <= tie_limit(x[i] if self.is_rossberg else 2 * x[i]):
                m += 1
            minima += (n - m) * (units - i - (1 if self.is_rossberg else 0.5))
            positive += x[i] > 0
        for j in range(1, n):
            # As x_i falls, the first x_m that makes up the difference rises.
            limit, found, i, m = tie_limit(x[j]), 0, j - 1, 0
            while i >= 0 and m < n:
                beyond = x[i] + x[m] > limit
                found += beyond * (n - m)
                i, m = i - beyond, m + 1 - beyond
            differences += found * (units - 1 - j if self.is_rossberg else 1)
            spend(sample, 4 * j)
        cdef double pairs = units * (units - 1) / 2
        if self.is_rossberg:
            out[0] = (differences / (pairs * (units - 2) / 3) - minima / pairs) / units
        else:
            out[0] = (2 * (differences - minima) + units * positive) / (units * units * units)
        return 0
