/* Opens a folder's avx2.c. Where EMG_USE_AVX2 is then set, what follows is compiled for AVX2. */
#define EMG_BUILD_AVX2
#include "dsp/isa.h"

#if EMG_USE_AVX2
#include <float.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

EMG_BEGIN_AVX2
#endif
