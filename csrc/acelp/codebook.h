/* The search of the algebraic codebook. */
#ifndef EMG_ACELP_CODEBOOK_H
#define EMG_ACELP_CODEBOOK_H

#include "acelp/pulses.h"
#include "acelp/response.h"

typedef float track_overlaps[SLOTS][SLOTS];

/* The code c that minimises |target - gain * filter(c)|^2 depends on these alone.
 * They are grouped by track, so that a track's slots are one vector. */
typedef struct {
    _Alignas(32) track_overlaps overlap[TRACKS][TRACKS]; /* of two filtered pulses */
    float half_energy[TRACKS][SLOTS];                    /* of one */
    float correlation[TRACKS][SLOTS];                    /* of one with the target */
} codebook_problem;

typedef struct {
    int track_pulses;
    int branches;    /* ways that a partial code may go on: 1, 2 or 4 */
    int first_track; /* different starts find different codes */
} codebook_effort;

/* Fills in the parts of the problem that depend on the filter alone. */
EMG_KERNEL(void, emg_codebook_prepare, codebook_problem *problem, const search_filter *filter);

/* Fills in the correlations from `backward`, the backward-filtered target. */
EMG_KERNEL(void, emg_codebook_aim, codebook_problem *problem, const float *backward);

/* Returns the gain at which unrelated pulses would have the given filtered energy. */
EMG_KERNEL(float, emg_codebook_gain, const codebook_problem *problem, float energy,
           int track_pulses);

/* Finds a code that is good at about the given gain, and returns its filtered energy. */
EMG_KERNEL(float, emg_codebook_search, const codebook_problem *problem, float gain,
           codebook_effort effort, pulse pulses[TRACKS][MAX_TRACK_PULSES]);

#endif
