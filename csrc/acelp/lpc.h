/* Linear prediction analysis, and line spectral pairs. An LSP is the cosine of an LSF. */
#ifndef EMG_ACELP_LPC_H
#define EMG_ACELP_LPC_H

#include "acelp/acelp.h"

/* Computes the reflection coefficients of LP_WINDOW samples under each of the two windows. */
EMG_KERNEL(void, emg_lp_analyse, const float *samples, double reflection[LP_SETS][ORDER]);

/* Computes the LSFs of two stable filters, ascending, in radians. Each bisection halves the error
 * of the LSPs, down to that of a float. */
EMG_KERNEL(void, emg_reflection_to_lsf, double reflection[LP_SETS][ORDER], int bisections,
           float lsf[LP_SETS][ORDER]);

/* Computes A(z) for four sets of LSPs at once. The last index is the set. */
EMG_KERNEL(void, emg_lsp_to_lpc, double lsp[ORDER][SUBFRAMES], double lpc[ORDER + 1][SUBFRAMES]);

#endif
