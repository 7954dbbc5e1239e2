/* The primitives on AVX-512F: eight doubles a vector. */
#include <string.h>

#include "vector.h"

#ifdef AF_X86_64
#include "x86.h"

/* MSVC allows any intrinsic without a flag; the others need the target named. */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f,avx2,fma")
#endif

#define TABLE af_avx512
#define NAME "avx512"
#define LANES 8
typedef __m512d real;
typedef __m512i word;

#define v_set _mm512_set1_pd
#define v_load _mm512_loadu_pd
#define v_store _mm512_storeu_pd
#define v_add _mm512_add_pd
#define v_sub _mm512_sub_pd
#define v_mul _mm512_mul_pd
#define v_div _mm512_div_pd
#define v_fma _mm512_fmadd_pd
#define v_min _mm512_min_pd
#define v_max _mm512_max_pd
#define v_sum _mm512_reduce_add_pd
#define v_least _mm512_reduce_min_pd
#define v_greatest _mm512_reduce_max_pd
#define v_if_less(a, b, x, y) _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), y, x)
#define v_load_first(p, lanes) _mm512_maskz_loadu_pd((__mmask8)((1u << (lanes)) - 1), p)
#define v_fms _mm512_fmsub_pd
#define v_look_up_16(table, index) _mm512_permutex2var_pd(v_load(table), index, v_load((table) + 8))
#define v_scale_by_floor _mm512_scalef_pd
#define prefetch(p) _mm_prefetch((const char *)(p), _MM_HINT_T0)
#define w_rotate _mm512_rol_epi64
#define v_from_bits _mm512_castsi512_pd
#define w_from_real _mm512_castpd_si512
#define w_set(x) _mm512_set1_epi64((int64_t)(x))
#define w_load(p) _mm512_loadu_si512((const void *)(p))
#define w_store(p, x) _mm512_storeu_si512((void *)(p), x)
#define w_add _mm512_add_epi64
#define w_and _mm512_and_si512
#define w_or _mm512_or_si512
#define w_xor _mm512_xor_si512
#define w_left _mm512_slli_epi64
#define w_right _mm512_srli_epi64

static inline real v_flags(const uint8_t *p) {
    word flags = _mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)p));
    return _mm512_maskz_mov_pd(_mm512_test_epi64_mask(flags, flags), v_set(1.0));
}

#include "primitives.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
