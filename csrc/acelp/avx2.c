/* This folder's kernels once more, for AVX2. */
#include "dsp/begin_avx2.h"

#if EMG_USE_AVX2
#ifndef __clang__
/* GCC would carry overlapping loads from one turn of a loop to the next, in registers it lacks. */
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
