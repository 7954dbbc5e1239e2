/* The primitives of vector.h, written once. Each instruction set's file defines
 * the types `real` and `word` and the v_ and w_ operations, then includes this.
 *
 * A last, partial vector is padded with time 0, where every summand is 0.
 */

#ifdef _MSC_VER
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#include "elementary.h"

/* Runs `body` with `at` and `lanes` set. It is expanded twice so that `lanes` is
 * a constant in the main loop. */
#define FOR_VECTORS(length, ...)                          \
    do {                                                  \
        int64_t at = 0;                                   \
        const int64_t end = (length);                     \
        for (; at + LANES <= end; at += LANES) {          \
            const int lanes = LANES;                      \
            __VA_ARGS__                                   \
        }                                                 \
        if (LANES > 1 && at < end) {                      \
            const int lanes = (int)(end - at);            \
            __VA_ARGS__                                   \
        }                                                 \
    } while (0)

INLINE real load(const double *p, int lanes) {
    return lanes == LANES ? v_load(p) : v_load_first(p, lanes);
}

INLINE void store(double *p, real x, int lanes) {
    double all[LANES];
    if (lanes == LANES) {
        v_store(p, x);
        return;
    }
    v_store(all, x);
    memcpy(p, all, (size_t)lanes * sizeof *p);
}

INLINE real load_flags(const uint8_t *p, int lanes) {
    uint64_t packed = 0;
    if (lanes == LANES) return v_flags(p);
    /* Gathered in a register: a wide load of narrow stores would stall. All the
     * targets with LANES > 1 are little-endian. */
    for (int lane = 0; lane < lanes; lane++) packed |= (uint64_t)p[lane] << (8 * lane);
    return v_flags((const uint8_t *)&packed);
}

INLINE real counted(real x, const double *count, int64_t at, int lanes) {
    return count ? v_mul(x, load(count + at, lanes)) : x;
}

INLINE real if_failed(real x, const uint8_t *event, int64_t at, int lanes) {
    return event ? v_mul(x, load_flags(event + at, lanes)) : x;
}

/* Calls an INLINE function with literal NULLs, which removes their branches. */
#define SPECIALISE(function, span, ...)                                       \
    do {                                                                      \
        if ((span)->count) function(span, (span)->event, (span)->count, __VA_ARGS__); \
        else if ((span)->event) function(span, (span)->event, NULL, __VA_ARGS__);     \
        else function(span, NULL, NULL, __VA_ARGS__);                         \
    } while (0)

INLINE void totals_of(const af_span *span, const uint8_t *event, const double *count,
                      double *sums, double *extremes) {
    const double *times = span->time;
    real total = v_set(0.0), units = total, failures = total, least = total, greatest = total;
    FOR_VECTORS(span->length, {
        real time = load(times + at, lanes);
        total = v_add(total, counted(time, count, at, lanes));
        least = v_min(least, time);
        greatest = v_max(greatest, time);
        if (count) units = v_add(units, load(count + at, lanes));
        if (event) failures = v_add(failures, counted(load_flags(event + at, lanes), count, at, lanes));
    });
    double unit_count = count ? v_sum(units) : (double)span->length;
    double lowest = v_least(least), highest = v_greatest(greatest);
    sums[0] += v_sum(total);
    sums[1] += unit_count;
    sums[2] += event ? v_sum(failures) : unit_count;
    extremes[0] = lowest < extremes[0] ? lowest : extremes[0];
    extremes[1] = highest > extremes[1] ? highest : extremes[1];
}

static void totals(const af_span *span, double *sums, double *extremes) {
    SPECIALISE(totals_of, span, sums, extremes);
}

INLINE void decay_of(const af_span *span, const double *count, double rate, double *sums) {
    const double *times = span->time;
    real factor = v_set(-rate * span->inverse_scale), drop = v_set(0.0), first = drop;
    FOR_VECTORS(span->length, {
        real time = load(times + at, lanes), e, m;
        v_decay(v_mul(time, factor), &e, &m);
        drop = v_add(drop, counted(m, count, at, lanes));
        first = v_fma(counted(time, count, at, lanes), e, first);
    });
    sums[0] += v_sum(drop);
    sums[1] += v_sum(first) * span->inverse_scale;
}

static void decay(const af_span *span, double rate, double *sums) {
    if (span->count) decay_of(span, span->count, rate, sums);
    else decay_of(span, NULL, rate, sums);
}

INLINE void decay_stored_of(const af_span *span, const uint8_t *event, const double *count,
                            double rate, double *e_out, double *m_out, double *sums) {
    const double *times = span->time;
    real inverse_scale = v_set(span->inverse_scale), factor = v_set(-rate);
    real drop = v_set(0.0), first = drop, second = drop, failed_drop = drop, failed_first = drop;
    FOR_VECTORS(span->length, {
        real z = v_mul(load(times + at, lanes), inverse_scale), e, m;
        v_decay(v_mul(z, factor), &e, &m);
        v_store(e_out + at, e);
        v_store(m_out + at, m);
        real failed = event ? load_flags(event + at, lanes) : v_set(1.0);
        real ze = counted(v_mul(z, e), count, at, lanes);
        m = counted(m, count, at, lanes);
        drop = v_add(drop, m);
        first = v_add(first, ze);
        second = v_fma(z, ze, second);
        failed_drop = v_fma(failed, m, failed_drop);
        failed_first = v_fma(failed, ze, failed_first);
    });
    sums[0] += v_sum(drop);
    sums[1] += v_sum(first);
    sums[2] += v_sum(second);
    sums[3] += v_sum(failed_drop);
    sums[4] += v_sum(failed_first);
}

static void decay_stored(const af_span *span, double rate, double *e, double *m, double *sums) {
    SPECIALISE(decay_stored_of, span, rate, e, m, sums);
}

static void decay_product(const af_span *span, const double *e_first, const double *m_first,
                          const double *e_second, const double *m_second, double *sums) {
    const double *times = span->time, *count = span->count;
    real inverse_scale = v_set(span->inverse_scale);
    real drop = v_set(0.0), first = drop, second = drop;
    FOR_VECTORS(span->length, {
        real z = v_mul(load(times + at, lanes), inverse_scale), e = v_load(e_first + at);
        real m = v_fma(e, v_load(m_second + at), v_load(m_first + at));
        real ze = v_mul(counted(z, count, at, lanes), v_mul(e, v_load(e_second + at)));
        drop = v_add(drop, counted(m, count, at, lanes));
        first = v_add(first, ze);
        second = v_fma(z, ze, second);
    });
    sums[0] += v_sum(drop);
    sums[1] += v_sum(first);
    sums[2] += v_sum(second);
}

INLINE void polynomial_of(const af_span *span, const uint8_t *event, const double *count,
                          const double *c, int terms, double *sum) {
    const double *times = span->time;
    real inverse_scale = v_set(span->inverse_scale), total = v_set(0.0);
    FOR_VECTORS(span->length, {
        real z = v_mul(load(times + at, lanes), inverse_scale), value = v_set(c[terms - 1]);
        for (int power = terms - 2; power >= 0; power--) value = v_fma(value, z, v_set(c[power]));
        total = v_fma(if_failed(counted(z, count, at, lanes), event, at, lanes), value, total);
    });
    *sum = v_sum(total);
}

static double polynomial(const af_span *span, const double *c, int terms) {
    double sum;
    SPECIALISE(polynomial_of, span, c, terms, &sum);
    return sum;
}

static double dot(const double *x, const double *y, int64_t length) {
    real total = v_set(0.0);
    FOR_VECTORS(length, { total = v_fma(load(x + at, lanes), load(y + at, lanes), total); });
    return v_sum(total);
}

INLINE void decay_array(const double *x, double factor, double *out, int64_t length, int minus_one) {
    FOR_VECTORS(length, {
        real e, m;
        v_decay(v_mul(load(x + at, lanes), v_set(factor)), &e, &m);
        store(out + at, minus_one ? m : e, lanes);
    });
}

static void exp_array(const double *x, double factor, double *out, int64_t length) {
    decay_array(x, factor, out, length, 0);
}

static void expm1_array(const double *x, double factor, double *out, int64_t length) {
    decay_array(x, factor, out, length, 1);
}

static void log_array(const double *x, double *out, int64_t length) {
    FOR_VECTORS(length, { store(out + at, v_log(load(x + at, lanes)), lanes); });
}

/* Steps SFC64 and maps the top 52 bits to the midpoints of a grid on (0, 1). */
static void uniforms(af_stream *stream, double *out, int64_t length) {
    for (int lane = 0; lane < AF_STREAM_LANES; lane += LANES) {
        word a = w_load(stream->a + lane), b = w_load(stream->b + lane);
        word c = w_load(stream->c + lane), counter = w_load(stream->counter + lane);
        for (int64_t at = 0; at < length; at += AF_STREAM_LANES) {
            word raw = w_add(w_add(a, b), counter);
            counter = w_add(counter, w_set(1));
            a = w_xor(b, w_right(b, 11));
            b = w_add(c, w_left(c, 3));
            c = w_add(w_or(w_left(c, 24), w_right(c, 40)), raw);
            real from_one = v_from_bits(w_or(w_right(raw, 12), w_set(BITS_OF_ONE)));
            v_store(out + at + lane, v_sub(from_one, v_set(1 - 0.5 / TWO_TO_52)));
        }
        w_store(stream->a + lane, a);
        w_store(stream->b + lane, b);
        w_store(stream->c + lane, c);
        w_store(stream->counter + lane, counter);
    }
}

static void exponentials(af_stream *stream, double *out, int64_t length) {
    uniforms(stream, out, length);
    for (int64_t at = 0; at < length; at += LANES)
        v_store(out + at, v_sub(v_set(0.0), v_log_normal(v_load(out + at), v_set(0.0))));
}

const af_primitives TABLE = {
    NAME, totals,    decay,       decay_stored, decay_product, polynomial,
    dot,  exp_array, expm1_array, log_array,    uniforms,      exponentials,
};
