/* The primitives on AVX2 with FMA: four doubles a vector. */
#include <string.h>

#include "vector.h"

#ifdef AF_X86_64
#include "x86.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define TABLE af_avx2
#define NAME "avx2"
#define LANES 4
typedef __m256d real;
typedef __m256i word;

#define v_set _mm256_set1_pd
#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_div _mm256_div_pd
#define v_fma _mm256_fmadd_pd
#define v_min _mm256_min_pd
#define v_max _mm256_max_pd
#define v_if_less(a, b, x, y) _mm256_blendv_pd(y, x, _mm256_cmp_pd(a, b, _CMP_LT_OQ))
#define v_load_first(p, lanes) \
    _mm256_maskload_pd(p, _mm256_cmpgt_epi64(w_set(lanes), _mm256_set_epi64x(3, 2, 1, 0)))
#define prefetch(p) _mm_prefetch((const char *)(p), _MM_HINT_T0)
#define v_from_bits _mm256_castsi256_pd
#define w_from_real _mm256_castpd_si256
#define w_set(x) _mm256_set1_epi64x((int64_t)(x))
#define w_load(p) _mm256_loadu_si256((const __m256i *)(p))
#define w_store(p, x) _mm256_storeu_si256((__m256i *)(p), x)
#define w_add _mm256_add_epi64
#define w_and _mm256_and_si256
#define w_or _mm256_or_si256
#define w_xor _mm256_xor_si256
#define w_left _mm256_slli_epi64
#define w_right _mm256_srli_epi64

#define DEFINE_REDUCTION(name, combine)                                            \
    static inline double name(real x) {                                            \
        __m128d half = combine(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1)); \
        return _mm_cvtsd_f64(combine(half, _mm_unpackhi_pd(half, half)));          \
    }
DEFINE_REDUCTION(v_sum, _mm_add_pd)
DEFINE_REDUCTION(v_least, _mm_min_pd)
DEFINE_REDUCTION(v_greatest, _mm_max_pd)

static inline real v_flags(const uint8_t *p) {
    int32_t packed;
    memcpy(&packed, p, sizeof packed);
    word is_set = _mm256_cmpgt_epi64(_mm256_cvtepu8_epi64(_mm_cvtsi32_si128(packed)), w_set(0));
    return _mm256_and_pd(v_from_bits(is_set), v_set(1.0));
}

#include "primitives.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
