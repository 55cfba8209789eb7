/* This folder's kernels once more, for AVX2. */
#include "dsp/begin_avx2.h"

#if EMG_USE_AVX2
#include "dsp/gram.c"
#include "dsp/mdct.c"
#include "dsp/mix.c"
#include "dsp/samples.c"
EMG_END_AVX2
#endif
