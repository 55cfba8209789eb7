/* A block cut into equal stretches of time that are coded side by side.
 *
 * Each sample waits for the one before it, so one stretch alone leaves a processor idle. Here each
 * has its own vector lane and its own range coder. A row holds one sample of every segment. */
#ifndef EMG_PREDICTIVE_SEGMENTS_H
#define EMG_PREDICTIVE_SEGMENTS_H

#include "dsp/arena.h"
#include "dsp/integer.h"
#include "dsp/vec.h"
#include "predictive/model.h"

typedef struct {
    int segments, rows;
    size_t plane_size;
    float *planes;    /* every channel less its offset, after MAX_ORDER rows of stand-in past */
    float *surprise;  /* how much larger than usual the last channels' residuals were */
    int32_t *values;  /* the channel being coded, less its offset */
    int32_t *staging; /* the same, segment after segment */
} segment_grid;

/* Has room for any count of segments, and for a vector to reach past the last row. */
static inline void grid_allocate(segment_grid *grid, arena *space, const emg_block *block) {
    size_t padded = (size_t)block->length + 3 * MAX_SEGMENTS;
    grid->plane_size = (padded + MAX_ORDER * MAX_SEGMENTS) / MAX_SEGMENTS * MAX_SEGMENTS;
    grid->planes = ARENA_ARRAY(space, float, grid->plane_size *(size_t)block->channels);
    grid->surprise = ARENA_ARRAY(space, float, padded);
    grid->values = ARENA_ARRAY(space, int32_t, padded);
    grid->staging = ARENA_ARRAY(space, int32_t, padded);
}

static inline int grid_cells(const segment_grid *grid) { return grid->rows * grid->segments; }

static inline void grid_start(segment_grid *grid, int length, int segments) {
    grid->segments = segments;
    grid->rows = divide_up(length, segments);
    for (int i = 0; i < grid_cells(grid) + 2 * MAX_SEGMENTS; i++) grid->surprise[i] = 1;
    memset(grid->values + grid_cells(grid), 0, 2 * MAX_SEGMENTS * sizeof(int32_t));
}

static inline float *grid_plane(const segment_grid *grid, int channel) {
    return grid->planes + grid->plane_size * (size_t)channel + MAX_ORDER * MAX_SEGMENTS;
}

static inline void fill_past(const segment_grid *grid, float *plane, const segment_start *starts) {
    for (int s = 0; s < grid->segments; s++) {
        float level = (float)starts[s].level * power_of_two(starts[s].octave);
        for (int row = 1; row <= MAX_ORDER; row++) plane[s - row * grid->segments] = level;
    }
}

/* A tap that leads by one sample reads the last row again. */
static inline void fill_future(const segment_grid *grid, float *plane) {
    float *after = plane + grid_cells(grid);
    memset(after, 0, 2 * MAX_SEGMENTS * sizeof(float));
    memcpy(after, after - grid->segments, (size_t)grid->segments * sizeof(float));
}

/* With fewer segments than lanes a vector spans several rows, and only the first is its own. */
EMG_INLINE void store_row(float *to, f32x8 row, int segments) {
    if (segments < LANES) row = f8_select(i8_less(i8_ramp(), i8_set(segments)), row, f8_load(to));
    f8_store(to, row);
}

#endif
