/* Compiles this folder's kernels a second time, for AVX2. */
#include "dsp/begin_avx2.h"

#if EMG_USE_AVX2
#ifndef __clang__
/* This stops GCC from keeping overlapping loads across iterations, for which it lacks registers. */
#pragma GCC optimize("no-predictive-commoning")
#endif

#include "acelp/codebook.c"
#include "acelp/gains.c"
#include "acelp/lpc.c"
#include "acelp/lsf.c"
#include "acelp/open_loop.c"
#include "acelp/pitch.c"
#include "acelp/scaling.c"
#include "acelp/search.c"
#include "acelp/synthesis.c"
#include "acelp/target.c"
EMG_END_AVX2
#endif
