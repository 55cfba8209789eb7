/* An orthonormal MDCT whose frames differ in length.
 *
 * At each boundary the samples are folded under a sine window as wide as the shorter frame; each
 * frame then gets a DCT-IV. Eight frames of one length are transformed at a time. */
#ifndef EMG_DSP_MDCT_H
#define EMG_DSP_MDCT_H

#include "dsp/isa.h"

enum {
    MIN_FRAME_ORDER = 4,
    MAX_FRAME_ORDER = 12,
    MIN_FRAME = 1 << MIN_FRAME_ORDER,
    MAX_FRAME = 1 << MAX_FRAME_ORDER
};

typedef struct {
    float sine[2 * MAX_FRAME + 1];          /* a quarter wave */
    float rise[MAX_FRAME], fall[MAX_FRAME]; /* the two halves of a window of reach h, from [h] on */
    uint16_t reversed[MAX_FRAME / 2];       /* each index with its bits in reverse order */
} mdct_tables;

/* Fill these once. They are only read after that, so threads can share them. */
void emg_mdct_tables_init(mdct_tables *tables);

/* Frames end to end; frame f has 2^orders[f] samples. */
typedef struct {
    int count;
    uint8_t *orders;
} framing;

typedef struct {
    _Alignas(32) float points[8 * MAX_FRAME];
} mdct_scratch;

/* Both work in place. The inverse skips frames whose entry in `active` is 0: they must be zeros. */
EMG_KERNEL(void, emg_mdct, const mdct_tables *tables, framing frames, float *signal,
           mdct_scratch *scratch);
EMG_KERNEL(void, emg_inverse_mdct, const mdct_tables *tables, framing frames, const uint8_t *active,
           float *signal, mdct_scratch *scratch);

#endif
