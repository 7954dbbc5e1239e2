/* The primitives in portable C: one double a "vector". */
#include <string.h>

#include "vector.h"

#define TABLE af_baseline
#define NAME "baseline"
#define LANES 1
typedef double real;
typedef uint64_t word;

#define v_set(x) ((real)(x))
#define v_load(p) (*(p))
#define v_store(p, x) (*(p) = (x))
#define v_add(a, b) ((a) + (b))
#define v_sub(a, b) ((a) - (b))
#define v_mul(a, b) ((a) * (b))
#define v_div(a, b) ((a) / (b))
#define v_fma(a, b, c) ((a) * (b) + (c))
#define v_sum(x) (x)
#define v_least(x) (x)
#define v_greatest(x) (x)
#define v_if_less(a, b, x, y) ((a) < (b) ? (x) : (y))
#define v_load_first(p, lanes) (*(p))
#define v_flags(p) ((real)(*(p) != 0))
#define w_set(x) ((word)(x))
#define w_load(p) (*(p))
#define w_store(p, x) (*(p) = (x))
#define w_add(a, b) ((a) + (b))
#define w_and(a, b) ((a) & (b))
#define w_or(a, b) ((a) | (b))
#define w_xor(a, b) ((a) ^ (b))
#define w_left(x, bits) ((x) << (bits))
#define w_right(x, bits) ((x) >> (bits))

static inline real v_min(real a, real b) { return a < b ? a : b; }
static inline real v_max(real a, real b) { return a > b ? a : b; }

static inline real v_from_bits(word bits) {
    real x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

static inline word w_from_real(real x) {
    word bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

#include "primitives.h"
