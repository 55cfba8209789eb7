/* Turns indices into samples. The encoder runs this too, to stay in step with the decoder. */
#ifndef EMG_ACELP_SYNTHESIS_H
#define EMG_ACELP_SYNTHESIS_H

#include "acelp/acelp.h"

/* Writes the 40 samples of subframe number `subframe`. The caller sets the filter and the code in
 * `parameters`, and this fills in the lag and the gains. */
EMG_KERNEL(void, emg_synthesise, emg_acelp_synthesis *state, int subframe,
           const struct emg_acelp_subframe *indices, emg_acelp_parameters *parameters,
           double *samples);

EMG_KERNEL(void, emg_decode_frame, emg_acelp_decoder *decoder, const emg_acelp_frame *frame,
           double *samples, emg_acelp_parameters parameters[SUBFRAMES]);

#endif
