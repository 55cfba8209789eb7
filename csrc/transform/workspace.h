/* The layout of a transform job's workspace. */
#ifndef EMG_TRANSFORM_WORKSPACE_H
#define EMG_TRANSFORM_WORKSPACE_H

#include "dsp/arena.h"
#include "dsp/integer.h"
#include "transform/transform.h"

enum { ENVELOPE_LEVELS = 96, PATH_FLOATS = 192 };

/* The statistics of the coefficients under one entry of an envelope. */
typedef struct {
    float weight, magnitude, exposure; /* sums over its coefficients, the last two weighted */
    float count, energy;
} level_statistics;

/* Returns the length with room for the last frame, which may reach past the end. */
static inline int padded_length(int length) { return divide_up(length, MAX_FRAME) * MAX_FRAME; }
static inline int most_frames(int length) { return divide_up(length, MIN_FRAME); }

typedef struct {
    mdct_scratch *mdct;
    float *signal;
    float *planes[2];               /* frequency by frame, for frames of one length */
    float *gains, *ratios, *scales; /* an entry for each frame, with room on both sides */
    int *starts;
    uint8_t *orders;
    float *frame_costs;
    float *path_costs;
    level_statistics *statistics;
} transform_memory;

static inline void *frame_line(arena *space, int frames) {
    float *line = ARENA_ARRAY(space, float, frames + 64);
    return line ? line + 8 : NULL;
}

static inline size_t lay_out_workspace(transform_memory *memory, void *workspace, int length) {
    arena space = arena_over(workspace);
    int padded = padded_length(length), frames = padded / MIN_FRAME,
        entries = max_int(frames, MAX_FRAME);
    memory->mdct = ARENA_ARRAY(&space, mdct_scratch, 1);
    memory->signal = ARENA_ARRAY(&space, float, padded);
    for (int i = 0; i < 2; i++)
        memory->planes[i] = ARENA_ARRAY(&space, float, padded + 8 * MAX_FRAME);
    memory->gains = frame_line(&space, frames);
    memory->ratios = frame_line(&space, frames);
    memory->scales = frame_line(&space, frames);
    memory->starts = ARENA_ARRAY(&space, int, frames + 8);
    memory->orders = ARENA_ARRAY(&space, uint8_t, frames);
    memory->frame_costs = ARENA_ARRAY(&space, float, 4 * frames);
    memory->statistics = ARENA_ARRAY(&space, level_statistics, entries);
    memory->path_costs =
        ARENA_ARRAY(&space, float, (size_t)(2 * frames + MAX_FRAME + 1) * PATH_FLOATS);
    return arena_size(&space);
}

static inline transform_memory memory_of(const transform_job *job) {
    transform_memory memory;
    lay_out_workspace(&memory, job->workspace, job->length);
    return memory;
}

#endif
