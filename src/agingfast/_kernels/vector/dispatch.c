/* Finds the instruction sets that the CPU and the operating system support. */
#include <stddef.h>

#include "vector.h"

extern const af_primitives af_baseline;

#ifdef AF_ARM64
extern const af_primitives af_neon;
#endif

#ifdef AF_X86_64
extern const af_primitives af_avx2, af_avx512;

#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>
#else
#include <cpuid.h>
#endif

#ifdef __APPLE__
#include <stdio.h>
#include <sys/sysctl.h>
#endif

enum { EAX, EBX, ECX, EDX };

static uint32_t cpuid_register(int leaf, int which) {
#ifdef _MSC_VER
    int registers[4];
    __cpuidex(registers, leaf, 0);
#else
    unsigned int registers[4];
    __cpuid_count(leaf, 0, registers[EAX], registers[EBX], registers[ECX],
                  registers[EDX]);
#endif
    return (uint32_t)registers[which];
}

/* The register files that the operating system saves on a task switch. */
static uint32_t saved_state(void) {
#ifdef _MSC_VER
    return (uint32_t)_xgetbv(0);
#else
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#endif
}

static int has_all(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

static int has_avx2(void) {
    const uint32_t fma = 1u << 12, osxsave = 1u << 27, avx = 1u << 28, avx2 = 1u << 5;
    const uint32_t xmm_ymm = 0x06;
    return cpuid_register(0, EAX) >= 7 &&
           has_all(cpuid_register(1, ECX), fma | osxsave | avx) &&
           has_all(saved_state(), xmm_ymm) && has_all(cpuid_register(7, EBX), avx2);
}

#ifdef __APPLE__
/* macOS enables the registers on first use, so XCR0 hides them until then. Before Darwin 21.3
 * (macOS 12.2), a signal could corrupt the mask registers. */
static int saves_avx512(void) {
    char release[64] = {0};
    int offered = 0, major = 0, minor = 0;
    size_t size = sizeof offered, length = sizeof release - 1;
    if (sysctlbyname("hw.optional.avx512f", &offered, &size, NULL, 0) != 0) return 0;
    if (sysctlbyname("kern.osrelease", release, &length, NULL, 0) != 0) return 0;
    if (sscanf(release, "%d.%d", &major, &minor) != 2) return 0;
    return offered && (major > 21 || (major == 21 && minor >= 3));
}
#else
static int saves_avx512(void) {
    const uint32_t opmask_zmm = 0xe0;
    return has_all(saved_state(), opmask_zmm);
}
#endif

static int has_avx512(void) {
    const uint32_t foundation = 1u << 16;
    return has_avx2() && saves_avx512() && has_all(cpuid_register(7, EBX), foundation);
}
#endif

const af_primitives *af_supported(int index) {
    const af_primitives *tables[3];
    int found = 0;
#ifdef AF_X86_64
    if (has_avx512()) tables[found++] = &af_avx512;
    if (has_avx2()) tables[found++] = &af_avx2;
#endif
#ifdef AF_ARM64
    tables[found++] = &af_neon;
#endif
    tables[found++] = &af_baseline;
    return index >= 0 && index < found ? tables[index] : NULL;
}
