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

#ifndef prefetch
#define prefetch(p) ((void)(p))
#endif
#ifndef w_rotate
#define w_rotate(x, bits) w_or(w_left(x, bits), w_right(x, 64 - (bits)))
#endif
#if defined(__GNUC__) && !defined(__clang__)
#define INTERLEAVE _Pragma("GCC unroll 4")
#else
#define INTERLEAVE
#endif

/* Runs `body` with `at` and `lanes` set. It is expanded twice so that `lanes` is
 * a constant in the main loop. */
#define FOR_VECTORS(length, ...)                          \
    do {                                                  \
        int64_t at = 0;                                   \
        const int64_t end = (length);                     \
        INTERLEAVE                                        \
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

/* Hardware prefetch stops at each page, and a loop that computes never runs ahead of it. */
INLINE real load_time(const double *p, int lanes) {
    prefetch((uintptr_t)p + 2048);
    return load(p, lanes);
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
        real time = load_time(times + at, lanes);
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
    real factor = v_set(-rate * LOG2_E * span->inverse_scale), drop = v_set(0.0), first = drop;
    FOR_VECTORS(span->length, {
        real time = load_time(times + at, lanes), e, m;
        v_decay(time, factor, &e, &m);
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

INLINE real failed_count(const uint8_t *event, const double *count, int64_t at, int lanes) {
    return counted(event ? load_flags(event + at, lanes) : v_set(1.0), count, at, lanes);
}

INLINE void decay_moments_of(const af_span *span, const uint8_t *event, const double *count,
                             double rate, double *sums) {
    const double *times = span->time, unit = span->inverse_scale;
    real factor = v_set(-rate * LOG2_E * unit), zero = v_set(0.0);
    real drop = zero, first = zero, second = zero, failed_drop = zero, failed_first = zero;
    real drop_square = zero, twice_first = zero, twice_second = zero;
    FOR_VECTORS(span->length, {
        real time = load_time(times + at, lanes), e, m;
        v_decay(time, factor, &e, &m);
        real failed = failed_count(event, count, at, lanes), te = v_mul(time, e);
        real counted_m = counted(m, count, at, lanes), counted_te = counted(te, count, at, lanes);
        drop = v_add(drop, counted_m);
        first = v_add(first, counted_te);
        second = v_fma(counted_te, time, second);
        failed_drop = v_fma(failed, m, failed_drop);
        failed_first = v_fma(failed, te, failed_first);
        drop_square = v_fma(counted_m, m, drop_square);
        twice_first = v_fma(counted_te, e, twice_first);
        twice_second = v_fma(counted_te, te, twice_second);
    });
    double single = v_sum(drop);
    sums[0] += single;
    sums[1] += v_sum(first) * unit;
    sums[2] += v_sum(second) * unit * unit;
    sums[3] += v_sum(failed_drop);
    sums[4] += v_sum(failed_first) * unit;
    sums[5] += 2 * single + v_sum(drop_square);
    sums[6] += v_sum(twice_first) * unit;
    sums[7] += v_sum(twice_second) * unit * unit;
}

static void decay_moments(const af_span *span, double rate, double *sums) {
    SPECIALISE(decay_moments_of, span, rate, sums);
}

INLINE void plain_decays_of(const af_span *span, const uint8_t *event, const double *count,
                            const double *rates, int rate_count, double *sums) {
    const double *times = span->time, unit = -LOG2_E * span->inverse_scale;
    real factor[3], drop[3], failed_drop[3], product[3][3];
    double total[3];
    for (int a = 0; a < rate_count; a++) {
        factor[a] = v_set(rates[a] * unit);
        drop[a] = failed_drop[a] = product[a][0] = product[a][1] = product[a][2] = v_set(0.0);
    }
    FOR_VECTORS(span->length, {
        real time = load_time(times + at, lanes), failed = failed_count(event, count, at, lanes);
        real unused, m[3];
        for (int a = 0; a < rate_count; a++) v_decay(time, factor[a], &unused, m + a);
        for (int a = 0; a < rate_count; a++) {
            real counted_m = counted(m[a], count, at, lanes);
            drop[a] = v_add(drop[a], counted_m);
            failed_drop[a] = v_fma(failed, m[a], failed_drop[a]);
            for (int b = 0; b <= a; b++) product[a][b] = v_fma(counted_m, m[b], product[a][b]);
        }
    });
    for (int a = 0; a < rate_count; a++) {
        sums[5 * a] += total[a] = v_sum(drop[a]);
        sums[5 * a + 1] += v_sum(failed_drop[a]);
        for (int b = 0; b <= a; b++) sums[5 * a + 2 + b] += total[a] + total[b] + v_sum(product[a][b]);
    }
}

static void plain_decays(const af_span *span, const double *rates, int rate_count, double *sums) {
    if (rate_count == 2) SPECIALISE(plain_decays_of, span, rates, 2, sums);
    else SPECIALISE(plain_decays_of, span, rates, 3, sums);
}

INLINE void polynomials_of(const af_span *span, const uint8_t *event, const double *count,
                           const double *c, int terms, double *sums) {
    const double *times = span->time;
    real inverse_scale = v_set(span->inverse_scale), zero = v_set(0.0);
    real failed_total = zero, second_total = zero, third_total = zero;
    FOR_VECTORS(span->length, {
        real z = v_mul(load_time(times + at, lanes), inverse_scale);
        const double *row = c + 3 * (terms - 1);
        real first = v_set(row[0]), second = v_set(row[1]), third = v_set(row[2]);
        while (row > c) {
            row -= 3;
            first = v_fma(first, z, v_set(row[0]));
            second = v_fma(second, z, v_set(row[1]));
            third = v_fma(third, z, v_set(row[2]));
        }
        z = counted(z, count, at, lanes);
        failed_total = v_fma(failed_count(event, NULL, at, lanes), v_mul(z, first), failed_total);
        second_total = v_fma(z, second, second_total);
        third_total = v_fma(z, third, third_total);
    });
    sums[0] += v_sum(failed_total);
    sums[1] += v_sum(second_total);
    sums[2] += v_sum(third_total);
}

static void polynomials(const af_span *span, const double *c, int terms, double *sums) {
    if (terms == 3) SPECIALISE(polynomials_of, span, c, 3, sums);
    else SPECIALISE(polynomials_of, span, c, terms, sums);
}

INLINE void power_sums_of(const af_span *span, const uint8_t *event, const double *count,
                          const double *values, double *out) {
    real sums[6];
    for (int k = 0; k < 6; k++) sums[k] = v_set(0.0);
    FOR_VECTORS(span->length, {
        real u = load(values + at, lanes), failed = failed_count(event, count, at, lanes);
        real term = counted(load(span->time + at, lanes), count, at, lanes);
        sums[0] = v_add(sums[0], failed);
        sums[1] = v_fma(failed, u, sums[1]);
        for (int k = 2; k < 6; k++, term = v_mul(term, u)) sums[k] = v_add(sums[k], term);
    });
    for (int k = 0; k < 6; k++) out[k] = v_sum(sums[k]);
    if (!event && !count) out[0] = (double)span->length; /* the padding is no unit */
}

static void power_sums(const af_span *span, const double *u, double *out) {
    SPECIALISE(power_sums_of, span, u, out);
}

static double dot(const double *x, const double *y, int64_t length) {
    real total = v_set(0.0), other = total;
    FOR_VECTORS(length, {
        /* Two totals take turns, which halves the dependency chain. */
        real latest = v_fma(load(x + at, lanes), load(y + at, lanes), other);
        other = total;
        total = latest;
    });
    return v_sum(v_add(total, other));
}

INLINE void decay_array(const double *x, double factor, double *out, int64_t length, int minus_one) {
    FOR_VECTORS(length, {
        real e, m;
        v_exp(v_mul(load(x + at, lanes), v_set(factor)), &e, &m);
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
    const int count = IN_STEP;
    real found[IN_STEP];
    for (; length >= count * LANES; length -= count * LANES, x += count * LANES, out += count * LANES) {
        EACH found[j] = v_load(x + j * LANES);
        v_logs(found, count);
        EACH v_store(out + j * LANES, found[j]);
    }
    FOR_VECTORS(length, {
        found[0] = load(x + at, lanes);
        v_logs(found, 1);
        store(out + at, found[0], lanes);
    });
}

typedef struct {
    word a, b, c, counter;
} generator;

/* Steps SFC64 repeatedly, and maps the top 52 bits to the midpoints of a grid on (0, 1). */
INLINE void draw_in_step(generator *g, double *out, int count, int exponential) {
    real x[IN_STEP];
    EACH {
        word raw = w_add(w_add(g->b, g->counter), g->a);
        g->counter = w_add(g->counter, w_set(1));
        g->a = w_xor(g->b, w_right(g->b, 11));
        g->b = w_add(g->c, w_left(g->c, 3));
        g->c = w_add(w_rotate(g->c, 24), raw);
        real from_one = v_from_bits(w_or(w_right(raw, 12), w_set(BITS_OF_ONE)));
        x[j] = v_sub(from_one, v_set(1 - 0.5 / TWO_TO_52));
    }
    if (exponential) v_normal_logs(x, NULL, count);
    EACH v_store(out + j * AF_STREAM_LANES, exponential ? v_sub(v_set(0.0), x[j]) : x[j]);
}

INLINE void draw(af_stream *stream, double *out, int64_t length, int exponential) {
    const int64_t stride = IN_STEP * AF_STREAM_LANES;
    for (int lane = 0; lane < AF_STREAM_LANES; lane += LANES) {
        generator g = {w_load(stream->a + lane), w_load(stream->b + lane), w_load(stream->c + lane),
                       w_load(stream->counter + lane)};
        int64_t at = 0;
        for (; at + stride - AF_STREAM_LANES < length; at += stride)
            draw_in_step(&g, out + at + lane, IN_STEP, exponential);
        for (; at < length; at += AF_STREAM_LANES) draw_in_step(&g, out + at + lane, 1, exponential);
        w_store(stream->a + lane, g.a);
        w_store(stream->b + lane, g.b);
        w_store(stream->c + lane, g.c);
        w_store(stream->counter + lane, g.counter);
    }
}

static void uniforms(af_stream *stream, double *out, int64_t length) {
    draw(stream, out, length, 0);
}

static void exponentials(af_stream *stream, double *out, int64_t length) {
    draw(stream, out, length, 1);
}

static void lane_totals(const double *times, int64_t n, double *totals_out, double *squares) {
    for (int lane = 0; lane < AF_STREAM_LANES; lane += LANES) {
        /* Sums of the even and the odd times, which halves the dependency chains. */
        real total = v_set(0.0), square = total, odd_total = total, odd_square = total;
        for (int64_t at = 0; at < n; at += 2) {
            const double *pair = times + AF_STREAM_LANES * at + lane;
            real time = v_load(pair), odd = at + 1 < n ? v_load(pair + AF_STREAM_LANES) : v_set(0.0);
            total = v_add(total, time);
            square = v_fma(time, time, square);
            odd_total = v_add(odd_total, odd);
            odd_square = v_fma(odd, odd, odd_square);
        }
        total = v_add(total, odd_total);
        square = v_add(square, odd_square);
        v_store(totals_out + lane, total);
        v_store(squares + lane, square);
    }
}

static void lane_decay(const double *times, int64_t n, const double *rates, double *drops,
                       double *firsts) {
    for (int lane = 0; lane < AF_STREAM_LANES; lane += LANES) {
        real factor = v_mul(v_load(rates + lane), v_set(-LOG2_E)), drop = v_set(0.0), first = drop;
        INTERLEAVE
        for (int64_t at = 0; at < n; at++) {
            real time = v_load(times + AF_STREAM_LANES * at + lane), e, m;
            v_decay(time, factor, &e, &m);
            drop = v_add(drop, m);
            first = v_fma(time, e, first);
        }
        v_store(drops + lane, drop);
        v_store(firsts + lane, first);
    }
}

static int snap(const double *x, double per_step, double slack, double origin, double *out,
                int64_t length) {
    const real whole = v_set(4503599627370496.0), marked = v_set(-1.0); /* from 2^52 on, all are whole */
    real least = v_set(0.0);
    FOR_VECTORS(length,
        real steps = v_mul(load_time(x + at, lanes), v_set(per_step));
        real nearest = v_sub(v_add(steps, whole), whole);
        real gap = v_max(v_sub(steps, nearest), v_sub(nearest, steps));
        real allowed = v_add(v_set(slack), v_mul(v_set(1e-7), nearest));
        real found = v_if_less(gap, allowed, v_add(nearest, v_set(origin)), marked);
        found = v_if_less(steps, v_set(0.0), marked, v_if_less(steps, whole, found, marked));
        least = v_min(least, found);
        store(out + at, found, lanes);
    );
    return v_least(least) < 0;
}

static void add_multiple(double factor, const double *x, double *out, int64_t length) {
    FOR_VECTORS(length, {
        store(out + at, v_fma(load(x + at, lanes), v_set(factor), load(out + at, lanes)), lanes);
    });
}

static void multiply(const double *x, const double *y, double *out, int64_t length) {
    FOR_VECTORS(length, { store(out + at, v_mul(load(x + at, lanes), load(y + at, lanes)), lanes); });
}

INLINE void dots_of(const double *x, const double *columns, int64_t apart, int count, int64_t length,
                    double *out) {
    real totals[4] = {v_set(0.0), v_set(0.0), v_set(0.0), v_set(0.0)};
    FOR_VECTORS(length, {
        real shared = load(x + at, lanes);
        for (int k = 0; k < count; k++)
            totals[k] = v_fma(shared, load(columns + k * apart + at, lanes), totals[k]);
    });
    for (int k = 0; k < count; k++) out[k] = v_sum(totals[k]);
}

static void dots(const double *x, const double *columns, int64_t apart, int count, int64_t length,
                 double *out) {
    if (count == 4) dots_of(x, columns, apart, 4, length, out);
    else if (count == 3) dots_of(x, columns, apart, 3, length, out);
    else if (count == 2) dots_of(x, columns, apart, 2, length, out);
    else out[0] = dot(x, columns, length);
}

static void capped_exp(double *x, double cap, int64_t length) {
    FOR_VECTORS(length, {
        real e, m;
        v_exp(v_min(load(x + at, lanes), v_set(cap)), &e, &m);
        store(x + at, e, lanes);
    });
}

/* The cumulants of exp(y) on -z < y < 0. Below 0.1 their closed forms cancel, and series serve. */
INLINE void range_cumulants(real z, real *mass, real *mean, real *variance, real *third) {
    real left, m, square = v_mul(z, z), small = v_set(0.1), one = v_set(1.0);
    v_exp(v_sub(v_set(0.0), z), &left, &m);
    *mass = v_sub(v_set(0.0), m);
    real ratio = v_div(z, v_max(*mass, v_set(1e-300))), edge = v_mul(ratio, left);
    real bend = v_mul(edge, ratio);
    real series = v_fma(square, v_line(square, 1.0 / 30240, -1.0 / 720), v_set(1.0 / 12));
    *mean = v_if_less(z, small, v_mul(z, v_fma(z, series, v_set(-0.5))), v_sub(edge, one));
    series = v_fma(square, v_line(square, 1.0 / 6048, -1.0 / 240), v_set(1.0 / 12));
    *variance = v_if_less(z, small, v_mul(square, series), v_sub(one, bend));
    series = v_mul(v_mul(square, square), v_line(square, 1.0 / 1512, -1.0 / 120));
    *third = v_if_less(z, small, series, v_fma(v_mul(bend, ratio), v_add(left, one), v_set(-2.0)));
}

static void service_moments(const double *ends, const double *span, const double *count, double k,
                            double *served, double *sums, int64_t length) {
    real total = v_set(0.0), first = total, second = total, third = total;
    const real shape = v_set(k), inverse = v_set(1 / k);
    FOR_VECTORS(length, {
        real mass = v_set(1.0), mean = v_set(-1.0), variance = mass, skew = v_set(-2.0), e, m;
        real y = v_mul(load(ends + at, lanes), shape);
        if (span) {
            real z = v_min(v_mul(load(span + at, lanes), shape), v_set(60.0));
            range_cumulants(z, &mass, &mean, &variance, &skew);
        }
        v_exp(y, &e, &m);
        mass = v_mul(v_mul(mass, e), inverse);
        store(served + at, mass, lanes);
        mass = v_mul(mass, load(count + at, lanes));
        y = v_add(y, mean);
        real square = v_fma(y, y, variance);
        total = v_add(total, mass);
        first = v_fma(mass, y, first);
        second = v_fma(mass, square, second);
        third = v_fma(mass, v_fma(y, v_fma(variance, v_set(2.0), square), skew), third);
    });
    sums[0] = v_sum(total);
    sums[1] = v_sum(first) / k;
    sums[2] = v_sum(second) / (k * k);
    sums[3] = v_sum(third) / (k * k * k);
}

static void summarise(const double *x, const double *count, int64_t length, double *summary) {
    real total = v_set(0.0), least = v_set(summary[1]), greatest = v_set(summary[2]);
    int64_t at = 0;
    for (; at + LANES <= length; at += LANES) {
        real value = v_load(x + at);
        total = v_add(total, counted(value, count, at, LANES));
        least = v_min(least, value);
        greatest = v_max(greatest, value);
    }
    summary[0] += v_sum(total);
    summary[1] = v_least(least);
    summary[2] = v_greatest(greatest);
    for (; at < length; at++) { /* padding with 0 would change the extremes */
        summary[0] += count ? x[at] * count[at] : x[at];
        summary[1] = x[at] < summary[1] ? x[at] : summary[1];
        summary[2] = x[at] > summary[2] ? x[at] : summary[2];
    }
}

/* Plain loops, which compilers vectorise. */
static void standardise(const double *x, int64_t stride, double centre, double factor, double *out,
                        int64_t length) {
    for (int64_t i = 0; i < length; i++) out[i] = (x[i * stride] - centre) * factor;
}

static void widen(const float *x, double *out, int64_t length) {
    for (int64_t i = 0; i < length; i++) out[i] = x[i];
}

static void weighted_means(const double *p, const double *q, const double *x, double floor,
                           double *out, int64_t length) {
    for (int64_t i = 0; i < length; i++)
        out[i] = (p[i] * x[i + 1] + q[i] * x[i]) / (p[i] + q[i]) + floor;
}

static void shared_means(const double *values, double upper, const double *lower, int64_t length,
                         double floor, double *rows) {
    enum { VECTORS = AF_VALUES_TOGETHER / LANES };
    real value[VECTORS], above[VECTORS], latest[VECTORS];
    for (int j = 0; j < VECTORS; j++) {
        value[j] = v_load(values + j * LANES);
        above[j] = v_sub(v_set(upper), value[j]);
        latest[j] = v_load(rows + j * LANES);
    }
    for (int64_t b = 0; b < length; b++) {
        real inverse = v_set(1 / (upper - lower[b]));
        rows += AF_VALUES_TOGETHER;
        for (int j = 0; j < VECTORS; j++) {
            real below = v_mul(v_sub(value[j], v_set(lower[b])), inverse);
            real known = v_fma(below, v_load(rows + j * LANES), v_set(floor));
            latest[j] = v_fma(v_mul(above[j], inverse), latest[j], known);
            v_store(rows + j * LANES, latest[j]);
        }
    }
}

const af_primitives TABLE = {
    NAME, totals,    decay,       decay_moments, plain_decays, polynomials, power_sums,
    dot,  exp_array, expm1_array, log_array,     uniforms,   exponentials,
    lane_totals, lane_decay, widen, snap, standardise, summarise, add_multiple, multiply, dots,
    capped_exp, weighted_means, shared_means, service_moments,
};
