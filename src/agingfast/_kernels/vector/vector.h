/* The vector primitives: one table of functions for each instruction set.
 *
 * `event` (non-zero = failure) and `count` may be NULL, which means all ones.
 * z stands for time * inverse_scale. Sums are added to what `sums` holds.
 */
#ifndef AGINGFAST_VECTOR_H
#define AGINGFAST_VECTOR_H

#include <stdint.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define AF_X86_64 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define AF_ARM64 1
#endif

/* The same on every instruction set, so that a seed gives the same stream. */
#define AF_STREAM_LANES 8

#define AF_VALUES_TOGETHER 32

/* Interleaved SFC64 generators. */
typedef struct {
    uint64_t a[AF_STREAM_LANES], b[AF_STREAM_LANES], c[AF_STREAM_LANES];
    uint64_t counter[AF_STREAM_LANES];
} af_stream;

typedef struct {
    const double *time;
    const uint8_t *event;
    const double *count;
    int64_t length;
    double inverse_scale;
} af_span;

typedef struct {
    const char *name;
    /* sums: time, units, failures. extremes: the least time or 0, the greatest. */
    void (*totals)(const af_span *span, double *sums, double *extremes);
    /* With e = exp(-rate z) and m = e - 1, sums: m, z e. */
    void (*decay)(const af_span *span, double rate, double *sums);
    /* sums: m, z e, z^2 e; m and z e over failures; the first three at twice the rate. */
    void (*decay_moments)(const af_span *span, double rate, double *sums);
    /* For two or three rates. sums[5 a]: m at rate a; then the same over failures; then m at rate a
     * plus each rate up to a. */
    void (*plain_decays)(const af_span *span, const double *rates, int rate_count, double *sums);
    /* sums: three polynomials in z, the first over failures. c[3 k + i] multiplies z^(k+1)
     * in the i-th. */
    void (*polynomials)(const af_span *span, const double *c, int terms, double *sums);
    /* Writes six sums: 1 and u over failures; and time times 1, u, u^2 and u^3. */
    void (*power_sums)(const af_span *span, const double *u, double *out);
    double (*dot)(const double *x, const double *y, int64_t length);
    /* exp(factor x) and expm1(factor x), for factor x <= 0. */
    void (*exp)(const double *x, double factor, double *out, int64_t length);
    void (*expm1)(const double *x, double factor, double *out, int64_t length);
    /* For finite x > 0; log(0) is below the log of every double. */
    void (*log)(const double *x, double *out, int64_t length);
    /* `out` needs room for `length` rounded up to a multiple of AF_STREAM_LANES. */
    void (*uniforms)(af_stream *stream, double *out, int64_t length);
    void (*exponentials)(af_stream *stream, double *out, int64_t length);
    /* For AF_STREAM_LANES interleaved samples of n times, lane by lane: the sums of the times and
     * of their squares; and with e = exp(-rate time) and m = e - 1, those of m and of time e. */
    void (*lane_totals)(const double *time, int64_t n, double *total, double *square);
    void (*lane_decay)(const double *time, int64_t n, const double *rate, double *drop, double *first);
    void (*widen)(const float *x, double *out, int64_t length);
    /* origin plus the whole number nearest to x per_step; or -1 if that is negative, huge or more
     * than about slack away. Returns whether any is -1. */
    int (*snap)(const double *x, double per_step, double slack, double origin, double *out,
                int64_t length);
    /* (x - centre) factor, for every stride-th x. */
    void (*standardise)(const double *x, int64_t stride, double centre, double factor, double *out,
                        int64_t length);
    /* Brings up to date: the sum of x times count, the least x, and the greatest. */
    void (*summarise)(const double *x, const double *count, int64_t length, double *summary);
    /* Adds factor x to out. */
    void (*add_multiple)(double factor, const double *x, double *out, int64_t length);
    void (*multiply)(const double *x, const double *y, double *out, int64_t length);
    /* The dot products of x with one to four columns, which start `apart` doubles apart. */
    void (*dots)(const double *x, const double *columns, int64_t apart, int count, int64_t length,
                 double *out);
    /* exp(min(x, cap)) in place, for a cap of at most 600. */
    void (*capped_exp)(double *x, double cap, int64_t length);
    /* (p[i] x[i + 1] + q[i] x[i]) / (p[i] + q[i]) + floor. */
    void (*weighted_means)(const double *p, const double *q, const double *x, double floor,
                           double *out, int64_t length);
    /* `rows` has 1 + length rows of AF_VALUES_TOGETHER, a column for each value. In turn, row b + 1
     * becomes floor plus a mean of row b and itself, weighted by upper - value and value - lower[b]. */
    void (*shared_means)(const double *values, double upper, const double *lower, int64_t length,
                         double floor, double *rows);
    /* served = the integral of exp(k x) from ends - span to ends, which must not exceed 0. A NULL
     * span is infinite. sums = the counted totals of those of exp(k x) times 1, x, x^2 and x^3. */
    void (*service_moments)(const double *ends, const double *span, const double *count, double k,
                            double *served, double *sums, int64_t length);
} af_primitives;

/* The index-th table that this CPU and OS can run, fastest first, then NULL. */
const af_primitives *af_supported(int index);

#endif
