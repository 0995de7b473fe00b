/* Whether this processor and its operating system can run the AVX2 + FMA build, and the AVX-512 one. */
#ifndef SPREADCY_CPU_H
#define SPREADCY_CPU_H

#if defined(_MSC_VER) && defined(_M_X64)
#include <immintrin.h>
#include <intrin.h>

static int cpu_has_avx2_fma(void) {
    const int fma_osxsave_avx = (1 << 12) | (1 << 27) | (1 << 28);
    int registers[4];
    __cpuid(registers, 1);
    if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx) return 0;
    if ((_xgetbv(0) & 6) != 6) return 0; /* the system must save the wide registers */
    __cpuidex(registers, 7, 0);
    return (registers[1] >> 5) & 1;
}

static int cpu_has_avx512(void) {
    const unsigned f_dq_cd_bw_vl = (1u << 16) | (1u << 17) | (1u << 28) | (1u << 30) | (1u << 31);
    int registers[4];
    if (!cpu_has_avx2_fma() || (_xgetbv(0) & 0xe6) != 0xe6) return 0;
    __cpuidex(registers, 7, 0);
    return ((unsigned)registers[1] & f_dq_cd_bw_vl) == f_dq_cd_bw_vl;
}

#elif defined(__x86_64__)

static int cpu_has_avx2_fma(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static int cpu_has_avx512(void) {
    return cpu_has_avx2_fma() && __builtin_cpu_supports("avx512f") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}

#else

static int cpu_has_avx2_fma(void) { return 0; }
static int cpu_has_avx512(void) { return 0; }

#endif
#endif
