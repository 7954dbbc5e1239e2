/* exp, expm1 and log on one vector, within 2 ulp.
 *
 * The polynomials are Chebyshev interpolants (mpmath.chebyfit) of the functions
 * named beside them. They are split in halves to shorten the dependency chain.
 */

#define LN2_HIGH 0.6931471803691238 /* 32 bits, so k * LN2_HIGH is exact */
#define LN2_LOW 1.9082149292705877e-10
#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it rounds to an integer */
#define TWO_TO_52 4503599627370496.0
#define TWO_TO_54 18014398509481984.0
#define BITS_OF_ONE UINT64_C(0x3ff0000000000000)
#define BITS_OF_ROOT_HALF UINT64_C(0x3fe6a09e667f3bcd)
#define MANTISSA_BITS UINT64_C(0x000fffffffffffff)

#ifndef v_power_of_two
/* Builds 2^(k + 54), a normal number, so that the product can be subnormal. */
INLINE real v_power_of_two(real k) {
    word exponent = w_left(w_from_real(v_add(k, v_set(ROUNDER + 1023 + 54))), 52);
    return v_mul(v_from_bits(exponent), v_set(1 / TWO_TO_54));
}
#endif

INLINE real v_line(real x, double slope, double intercept) {
    return v_fma(x, v_set(slope), v_set(intercept));
}

/* e = exp(x) and m = expm1(x) for x <= 0. */
INLINE void v_decay(real x, real *e, real *m) {
    x = v_max(x, v_set(-746.0));
    real k = v_sub(v_line(x, 1.4426950408889634, ROUNDER), v_set(ROUNDER));
    real r = v_fma(k, v_set(-LN2_LOW), v_fma(k, v_set(-LN2_HIGH), x));
    real square = v_mul(r, r);
    /* (expm1(r) - r) / r^2 for |r| <= ln(2) / 2 */
    real odd = v_line(square, 2.510038549551032e-08, 2.7557268459997064e-06);
    real even = v_line(square, 2.7620088445409746e-07, 2.4801521295954376e-05);
    odd = v_fma(odd, square, v_set(0.00019841269863053618));
    even = v_fma(even, square, v_set(0.0013888888917213717));
    odd = v_fma(odd, square, v_set(0.008333333333330062));
    even = v_fma(even, square, v_set(0.04166666666662413));
    odd = v_fma(odd, square, v_set(0.16666666666666669));
    even = v_fma(even, square, v_set(0.5000000000000001));
    real growth = v_fma(v_fma(odd, r, even), square, r);
    real power = v_power_of_two(k);
    *e = v_fma(power, growth, power);
    *m = v_fma(power, growth, v_sub(power, v_set(1.0)));
}

/* log(x) - shift * ln(2) for a normal x > 0. */
INLINE real v_log_normal(real x, real shift) {
    /* x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2) */
    word moved = w_add(w_from_real(x), w_set(BITS_OF_ONE - BITS_OF_ROOT_HALF));
    real biased = v_from_bits(w_or(w_right(moved, 52), w_from_real(v_set(TWO_TO_52))));
    real k = v_sub(biased, v_add(shift, v_set(TWO_TO_52 + 1023)));
    word mantissa = w_add(w_and(moved, w_set(MANTISSA_BITS)), w_set(BITS_OF_ROOT_HALF));
    real f = v_sub(v_from_bits(mantissa), v_set(1.0));
    real s = v_div(f, v_add(f, v_set(2.0)));
    real q = v_mul(s, s), square = v_mul(q, q);
    /* (2 atanh(s) / s - 2) / q, in q = s^2 */
    real even = v_line(square, 0.14616585424888623, 0.18182889455674947);
    real odd = v_line(square, 0.15331710618210773, 0.22222211130259878);
    even = v_fma(even, square, v_set(0.2857142862600327));
    odd = v_fma(odd, square, v_set(0.39999999999899444));
    even = v_fma(even, square, v_set(0.666666666666667));
    /* log(1 + f) = 2 atanh(s) and 2 s = f - s f, which leaves f, an exact term, in front. */
    real correction = v_sub(v_mul(q, v_fma(odd, q, even)), f);
    return v_fma(k, v_set(LN2_HIGH), v_add(f, v_fma(s, correction, v_mul(k, v_set(LN2_LOW)))));
}

INLINE real v_log(real x) {
    real least_normal = v_set(2.2250738585072014e-308);
    real normal = v_mul(x, v_if_less(x, least_normal, v_set(TWO_TO_54), v_set(1.0)));
    return v_log_normal(normal, v_if_less(x, least_normal, v_set(54.0), v_set(0.0)));
}
