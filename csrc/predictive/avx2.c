/* Compiles this folder's kernels a second time, for AVX2. */
#include "dsp/begin_avx2.h"

#if EMG_USE_AVX2
#include "predictive/decoder.c"
#include "predictive/encoder.c"
#include "predictive/fit.c"
#include "predictive/neighbours.c"
#include "predictive/tune.c"
EMG_END_AVX2
#endif
