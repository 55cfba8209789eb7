/* The transform coder's core, which codes one signal at a step that the caller picks.
 *
 * 1. analysis.c takes an MDCT with window switching, after any noise shaping (shaping.c).
 * 2. envelope.c fits the coefficients' magnitudes over time and over frequency.
 * 3. context.h refines that into a scale for each coefficient, from its neighbours.
 * 4. tcq.c runs rate-distortion optimised trellis-coded quantisation (TCQ), by Viterbi search.
 * 5. writer.c range-codes the result in interleaved streams, and reader.c reads it back.
 *
 * To encode, analyse a component and then quantise it, as often as rate control needs. Synthesis
 * shows what a decoder will get. Any number of components go in one payload. All of them share a
 * job, whose workspace holds nothing from one call to the next. */
#ifndef EMG_TRANSFORM_TRANSFORM_H
#define EMG_TRANSFORM_TRANSFORM_H

#include "transform/shaping.h"

/* The Lagrange multiplier: the squared error, in squared steps, that one bit is worth. */
#define ERROR_PER_BIT 0.09f

typedef struct {
    int length; /* of each signal: from 1 to EMG_MAX_LENGTH */
    const mdct_tables *tables;
    emg_simd simd;
    emg_effort effort;
    void *workspace;
} transform_job;

/* A signal on its way through the coder. Coefficients lie frame after frame. */
typedef struct {
    framing frames;
    int longest;           /* the order of the frames that the others are split from */
    int trellis;           /* which of the TCQ trellises it uses */
    float *coefficients;   /* the MDCT, which only the encoder has */
    float *values;         /* quantised: whole multiples of half a step */
    float step;            /* of `values`, or 0 before the first quantisation */
    uint8_t *frame_levels; /* the envelope over time; 0 for a frame of zeros */
    uint8_t *bin_levels;   /* and over frequency, for frames of length N from [N] on */
    noise_shape shape;     /* the encoder may set it before each analysis */
} component;

size_t emg_transform_workspace(int length);
size_t emg_component_size(int length);
void emg_component_init(component *signal, int length, void *memory);

/* Transforms `samples`. With a `step` above 0 it first picks the frames that suit that step; else
 * it keeps those it had. */
void emg_transform_analyse(const transform_job *job, const float *samples, float step,
                           component *signal);

/* Gives `signal` the frames of `leader`. Its coefficients are then the caller's to fill in. */
void emg_transform_share_frames(const component *leader, component *signal);

/* Transforms a signal in place, in the frames of `leader`. It needs room for whole frames. */
void emg_transform_in_place(const transform_job *job, const component *leader, float *signal);

/* Transforms a signal in place, in frames that all have 2^order samples, and squares the
 * coefficients. It needs room for whole frames. */
void emg_transform_spectrogram(const transform_job *job, int order, float *signal);

/* Estimates the squared error that `step` would give, from one coefficient in `thinning`. */
double emg_transform_estimate(const transform_job *job, const component *signal, float step,
                              int thinning);

typedef struct {
    double error, energy; /* sums of squares: of the errors, and of the coefficients */
    double bits;          /* an estimate of what the values take */
} quantised;

/* Quantises the coefficients. A `lambda_scale` above 1 raises the Lagrange multiplier, for fewer
 * bits and more error. Unlike a larger step, it does so without jumps. */
quantised emg_transform_quantise(const transform_job *job, component *signal, float step,
                                 float lambda_scale);

/* Gives the samples that the quantised values decode to, in units of the step. */
void emg_transform_synthesise(const transform_job *job, const component *signal, float *samples);

/* Writes quantised components as one payload. `bits` is about the size to expect, and sets the
 * count of streams. Returns the size, or 0 if it might not fit in `capacity`. */
size_t emg_transform_write(const transform_job *job, const component *const *signals, int count,
                           double bits, uint8_t *payload, size_t capacity);

/* Reads and synthesises `count` signals, one after another, with `signal` as its memory. Either
 * all were written with a noise shape, or none. Returns 0 if the payload is malformed. */
int emg_transform_read(const transform_job *job, const uint8_t *payload, size_t size, int is_shaped,
                       component *signal, int count, float *samples);

#endif
