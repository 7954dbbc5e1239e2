/* The primitives on NEON, which every 64-bit Arm CPU has: two doubles a vector. */
#include <string.h>

#include "vector.h"

#ifdef AF_ARM64
#include <arm_neon.h>

#define TABLE af_neon
#define NAME "neon"
#define LANES 2
typedef float64x2_t real;
typedef uint64x2_t word;

#define v_set(x) vdupq_n_f64(x)
#define v_load(p) vld1q_f64(p)
#define v_store(p, x) vst1q_f64(p, x)
#define v_add(a, b) vaddq_f64(a, b)
#define v_sub(a, b) vsubq_f64(a, b)
#define v_mul(a, b) vmulq_f64(a, b)
#define v_div(a, b) vdivq_f64(a, b)
#define v_fma(a, b, c) vfmaq_f64(c, a, b)
#define v_min(a, b) vminq_f64(a, b)
#define v_max(a, b) vmaxq_f64(a, b)
#define v_sum(x) vaddvq_f64(x)
#define v_least(x) vminvq_f64(x)
#define v_greatest(x) vmaxvq_f64(x)
#define v_if_less(a, b, x, y) vbslq_f64(vcltq_f64(a, b), x, y)
#define v_load_first(p, lanes) vsetq_lane_f64(*(p), v_set(0.0), 0)
#define v_from_bits(x) vreinterpretq_f64_u64(x)
#define w_from_real(x) vreinterpretq_u64_f64(x)
#define w_set(x) vdupq_n_u64(x)
#define w_load(p) vld1q_u64(p)
#define w_store(p, x) vst1q_u64(p, x)
#define w_add(a, b) vaddq_u64(a, b)
#define w_and(a, b) vandq_u64(a, b)
#define w_or(a, b) vorrq_u64(a, b)
#define w_xor(a, b) veorq_u64(a, b)
#define w_left(x, bits) vshlq_n_u64(x, bits)
#define w_right(x, bits) vshrq_n_u64(x, bits)

static inline real v_flags(const uint8_t *p) {
    double flags[2];
    flags[0] = p[0] != 0;
    flags[1] = p[1] != 0;
    return v_load(flags);
}

#include "primitives.h"
#endif
