/* The x86 intrinsics, for files that name their own instruction set. */
#include <immintrin.h>

/* Older clang-cl hides these unless an /arch flag is given, and a flag would reach every file. */
#if defined(__clang__) && defined(_MSC_VER)
#include <smmintrin.h>

#include <avxintrin.h>

#include <avx2intrin.h>
#include <avx512fintrin.h>
#include <fmaintrin.h>
#endif
