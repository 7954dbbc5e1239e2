/* exp and log on one vector, within 2 ulp, and expm1 to a relative 1e-14.
 *
 * The polynomials are Chebyshev interpolants (mpmath.chebyfit) of the functions
 * named beside them. Long ones are split to shorten the dependency chain.
 */

#define LN2 0.6931471805599453
#define LN2_HIGH 0.6931471803691238 /* 32 bits, so k * LN2_HIGH is exact */
#define LN2_LOW 1.9082149292705877e-10
#define LOG2_E 1.4426950408889634
#define TWO_TO_52 4503599627370496.0
#define TWO_TO_54 18014398509481984.0
#define BITS_OF_ONE UINT64_C(0x3ff0000000000000)
#define BITS_OF_ROOT_HALF UINT64_C(0x3fe6a09e667f3bcd)
#define MANTISSA_BITS UINT64_C(0x000fffffffffffff)

/* 2^y is split as 2^k (1 + growth(r)): k is y rounded to 1 / STEPS, and r is the rest. */
#ifdef v_look_up_16
#define STEPS 16
static const double GROWTH[] = { /* (2^r - 1) / r for |r| <= 1/32 */
    0.6931471805599453, 0.24022650695910072, 0.05550410866027587,
    0.009618129107234622, 0.0013333744338239965, 0.00015403691716082854,
};
static const double STEP_POWERS[] = { /* 2^(i / 16) */
    1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
    1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927,
    1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
    1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474,
};

/* `rounded` is k + ROUNDER, whose low bits count the steps. */
INLINE real v_power_of_two(real rounded, real k) {
    return v_scale_by_floor(v_look_up_16(STEP_POWERS, w_from_real(rounded)), k);
}
#else
#define STEPS 1
static const double GROWTH[] = { /* (2^r - 1) / r for |r| <= 1/2 */
    0.6931471805599453, 0.24022650695910075, 0.05550410866482158,
    0.009618129107618665, 0.0013333558146423213, 0.00015403530424776529,
    1.5252733820795803e-05, 1.3215451633221434e-06, 1.0178067267449427e-07,
    7.070977866508138e-09, 4.45410341058704e-10,
};

/* Builds 2^(k + 54), a normal number, so that the product can be subnormal. */
INLINE real v_power_of_two(real rounded, real k) {
    word exponent = w_left(w_add(w_from_real(rounded), w_set(1023 + 54)), 52);
    (void)k;
    return v_mul(v_from_bits(exponent), v_set(1 / TWO_TO_54));
}
#endif

#define ROUNDER (1.5 * TWO_TO_52 / STEPS) /* adding it rounds to a whole step */
#define LEAST_POWER (-1076.0)

INLINE real v_line(real x, double slope, double intercept) {
    return v_fma(x, v_set(slope), v_set(intercept));
}

/* e = 2^(k + r) and m = e - 1, which stays accurate near 0. */
INLINE void v_finish_decay(real rounded, real k, real r, real *e, real *m) {
#if STEPS == 16
    real high = v_line(r, GROWTH[5], GROWTH[4]);
    high = v_fma(high, r, v_set(GROWTH[3]));
    high = v_fma(high, r, v_set(GROWTH[2]));
    high = v_fma(high, r, v_set(GROWTH[1]));
#else
    real square = v_mul(r, r);
    real odd = v_line(square, GROWTH[10], GROWTH[8]), even = v_line(square, GROWTH[9], GROWTH[7]);
    for (int power = 6; power > 0; power -= 2) {
        odd = v_fma(odd, square, v_set(GROWTH[power]));
        even = v_fma(even, square, v_set(GROWTH[power - 1]));
    }
    real high = v_fma(odd, r, even);
#endif
    real power = v_power_of_two(rounded, k);
    real growth = v_mul(v_fma(high, r, v_set(GROWTH[0])), r);
    *e = v_fma(power, growth, power);
    *m = v_fma(power, growth, v_sub(power, v_set(1.0)));
}

/* exp of x <= 600, and expm1 of x <= 0. */
INLINE void v_exp(real x, real *e, real *m) {
    x = v_max(x, v_set(LEAST_POWER / LOG2_E));
    real rounded = v_line(x, LOG2_E, ROUNDER), k = v_sub(rounded, v_set(ROUNDER));
    real rest = v_fma(k, v_set(-LN2_LOW), v_fma(k, v_set(-LN2_HIGH), x));
    v_finish_decay(rounded, k, v_mul(rest, v_set(LOG2_E)), e, m);
}

/* The same for 2^(time * factor), with a product from -1e50 to 0. Sums fold log2(e)
 * into their factor, which costs no more than rounding the time scale does. */
INLINE void v_decay(real time, real factor, real *e, real *m) {
#if STEPS == 16
    real rounded = v_fma(time, factor, v_set(ROUNDER)), k = v_sub(rounded, v_set(ROUNDER));
    v_finish_decay(rounded, k, v_fms(time, factor, k), e, m);
#else
    real y = v_max(v_mul(time, factor), v_set(LEAST_POWER));
    real rounded = v_add(y, v_set(ROUNDER)), k = v_sub(rounded, v_set(ROUNDER));
    v_finish_decay(rounded, k, v_sub(y, k), e, m);
#endif
}

/* A processor overlaps only instructions that lie close together. So several logarithms, whose
 * chains of operations are long, are taken in step. */
#define IN_STEP 4
#define EACH for (int j = 0; j < count; j++)

/* Replaces at most IN_STEP normal x > 0 by log(x) - shift * ln(2). `shift` may be NULL. */
INLINE void v_normal_logs(real *x, const real *shift, int count) {
    real k[IN_STEP], f[IN_STEP], s[IN_STEP], q[IN_STEP], series[IN_STEP];
    EACH { /* x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2) */
        word moved = w_add(w_from_real(x[j]), w_set(BITS_OF_ONE - BITS_OF_ROOT_HALF));
        real biased = v_from_bits(w_or(w_right(moved, 52), w_from_real(v_set(TWO_TO_52))));
        word mantissa = w_add(w_and(moved, w_set(MANTISSA_BITS)), w_set(BITS_OF_ROOT_HALF));
        k[j] = v_sub(biased, v_set(TWO_TO_52 + 1023));
        if (shift) k[j] = v_sub(k[j], shift[j]);
        f[j] = v_sub(v_from_bits(mantissa), v_set(1.0));
        s[j] = v_div(f[j], v_add(v_from_bits(mantissa), v_set(1.0)));
    }
    EACH q[j] = v_mul(s[j], s[j]);
    /* (2 atanh(s) / s - 2) / q, in q = s^2 */
    EACH series[j] = v_line(q[j], 0.14616585424888623, 0.15331710618210773);
    EACH series[j] = v_fma(series[j], q[j], v_set(0.18182889455674947));
    EACH series[j] = v_fma(series[j], q[j], v_set(0.22222211130259878));
    EACH series[j] = v_fma(series[j], q[j], v_set(0.2857142862600327));
    EACH series[j] = v_fma(series[j], q[j], v_set(0.39999999999899444));
    EACH series[j] = v_fma(series[j], q[j], v_set(0.666666666666667));
    /* log(1 + f) = 2 atanh(s) and 2 s = f - s f, which leaves f, an exact term, in front. */
    EACH series[j] = v_sub(v_mul(q[j], series[j]), f[j]);
    EACH series[j] = v_fma(s[j], series[j], f[j]);
    EACH x[j] = v_fma(k[j], v_set(LN2), series[j]);
}

/* The same with no shift, for subnormal x too. */
INLINE void v_logs(real *x, int count) {
    real shift[IN_STEP], least_normal = v_set(2.2250738585072014e-308);
    EACH {
        shift[j] = v_if_less(x[j], least_normal, v_set(54.0), v_set(0.0));
        x[j] = v_mul(x[j], v_if_less(x[j], least_normal, v_set(TWO_TO_54), v_set(1.0)));
    }
    v_normal_logs(x, shift, count);
}
