/* One function body, compiled once for each instruction set.
 *
 * A kernel is declared with EMG_KERNEL, and defined and called as ISA(name). Its file compiles as
 * portable C, and once more through its folder's avx2.c. EMG_DISPATCH picks one at run time. */
#ifndef EMG_DSP_ISA_H
#define EMG_DSP_ISA_H

#include "emgcodec.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define EMG_HAS_AVX2 1
#define EMG_DISPATCH(simd, name) ((simd) == EMG_AVX2 ? name##_avx2 : name##_portable)
#else
#define EMG_HAS_AVX2 0
#define EMG_DISPATCH(simd, name) ((void)(simd), name##_portable)
#endif

#define EMG_KERNEL(result, name, ...)                                                              \
    result name##_portable(__VA_ARGS__);                                                           \
    result name##_avx2(__VA_ARGS__)

#if EMG_HAS_AVX2 && defined(EMG_BUILD_AVX2)
#define EMG_USE_AVX2 1
#define ISA(name) name##_avx2
#else
#define EMG_USE_AVX2 0
#define ISA(name) name##_portable
#endif

#define EMG_PRAGMA(text) _Pragma(#text)

#if defined(__clang__)
#define EMG_BEGIN_AVX2                                                                             \
    EMG_PRAGMA(clang attribute push(__attribute__((target("avx2,bmi,bmi2"))), apply_to = function))
#define EMG_END_AVX2 EMG_PRAGMA(clang attribute pop)
#else
#define EMG_BEGIN_AVX2 EMG_PRAGMA(GCC target("avx2,bmi,bmi2"))
#define EMG_END_AVX2
#endif

/* Small arrays of vectors stay in registers only if their loops unroll and their helpers inline.
 * Portable C gains nothing from that, and takes ten times as long to compile. */
#if EMG_USE_AVX2 && defined(__OPTIMIZE__)
#define EMG_INLINE static inline __attribute__((always_inline))
#else
#define EMG_INLINE static inline
#endif

#if defined(__GNUC__)
#define EMG_RARELY(condition) __builtin_expect(!!(condition), 0)
/* Stops the compiler from copying values to the stack that it could as well load again. */
#define EMG_FORGET_LOADS() __asm__ volatile("" ::: "memory")
#define EMG_PREFETCH(address) __builtin_prefetch(address)
#else
#define EMG_RARELY(condition) (condition)
#define EMG_FORGET_LOADS() ((void)0)
#define EMG_PREFETCH(address) ((void)0)
#endif

#if EMG_USE_AVX2 && !defined(__clang__)
#define EMG_UNROLL EMG_PRAGMA(GCC unroll 16)
#else
#define EMG_UNROLL
#endif

#endif
