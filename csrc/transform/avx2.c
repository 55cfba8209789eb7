/* This folder's kernels once more, for AVX2. */
#include "dsp/begin_avx2.h"

#if EMG_USE_AVX2
#include "transform/analysis.c"
#include "transform/envelope.c"
#include "transform/quantise.c"
#include "transform/reader.c"
#include "transform/shaping.c"
#include "transform/tcq.c"
#include "transform/writer.c"
EMG_END_AVX2
#endif
