#include "dsp/isa.h"

emg_simd emg_detect_simd(void) {
#if EMG_HAS_AVX2
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
        __builtin_cpu_supports("bmi2"))
        return EMG_AVX2;
#endif
    return EMG_PORTABLE;
}
