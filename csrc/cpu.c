#include "cpu.h"

static int portable_forced;

bs_path bs_cpu_path(void) {
    if (portable_forced) return BS_PATH_PORTABLE;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return BS_PATH_AVX2;
#elif defined(__aarch64__)
    return BS_PATH_NEON; /* part of the base instruction set */
#endif
    return BS_PATH_PORTABLE;
}

void bs_cpu_force_portable(int forced) { portable_forced = forced; }
