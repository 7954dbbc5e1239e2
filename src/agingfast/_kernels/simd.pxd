from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "vector.h" nogil:
    enum:
        LANES "AF_STREAM_LANES"
        TOGETHER "AF_VALUES_TOGETHER"

    ctypedef struct Stream "af_stream":
        uint64_t a[8]
        uint64_t b[8]
        uint64_t c[8]
        uint64_t counter[8]

    ctypedef struct Span "af_span":
        const double* time
        const uint8_t* event
        const double* count
        int64_t length
        double inverse_scale

    ctypedef struct Primitives "af_primitives":
        const char* name
        void (*totals)(const Span*, double*, double*) noexcept nogil
        void (*decay)(const Span*, double, double*) noexcept nogil
        void (*decay_moments)(const Span*, double, double*) noexcept nogil
        void (*plain_decays)(const Span*, const double*, int, double*) noexcept nogil
        void (*polynomials)(const Span*, const double*, int, double*) noexcept nogil
        void (*power_sums)(const Span*, const double*, double*) noexcept nogil
        double (*dot)(const double*, const double*, int64_t) noexcept nogil
        void (*exp)(const double*, double, double*, int64_t) noexcept nogil
        void (*expm1)(const double*, double, double*, int64_t) noexcept nogil
        void (*log)(const double*, double*, int64_t) noexcept nogil
        void (*uniforms)(Stream*, double*, int64_t) noexcept nogil
        void (*exponentials)(Stream*, double*, int64_t) noexcept nogil
        void (*lane_totals)(const double*, int64_t, double*, double*) noexcept nogil
        void (*lane_decay)(const double*, int64_t, const double*, double*, double*) noexcept nogil
        void (*widen)(const float*, double*, int64_t) noexcept nogil
        int (*snap)(const double*, double, double, double, double*, int64_t) noexcept nogil
        void (*standardise)(const double*, int64_t, double, double, double*, int64_t) noexcept nogil
        void (*summarise)(const double*, const double*, int64_t, double*) noexcept nogil
        void (*add_multiple)(double, const double*, double*, int64_t) noexcept nogil
        void (*multiply)(const double*, const double*, double*, int64_t) noexcept nogil
        void (*dots)(const double*, const double*, int64_t, int, int64_t, double*) noexcept nogil
        void (*capped_exp)(double*, double, int64_t) noexcept nogil
        void (*weighted_means)(
            const double*, const double*, const double*, double, double*, int64_t
        ) noexcept nogil
        void (*shared_means)(
            const double*, double, const double*, int64_t, double, double*
        ) noexcept nogil
        void (*service_moments)(
            const double*, const double*, const double*, double, double*, double*, int64_t
        ) noexcept nogil


cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
    #define af_prefetch(p) __builtin_prefetch(p)
    #else
    #define af_prefetch(p) ((void)0)
    #endif
    """
    void prefetch "af_prefetch"(const void* address) nogil


cdef const Primitives* vector

cdef void* address(object array, str dtype, int64_t length) except? NULL
