/* The layout of a block as segments: equal spans of time that are coded side by side.
 *
 * Each sample depends on the one before, so a single segment would leave the processor idle. Each
 * segment has its own vector lane and range coder. A row holds one sample of every segment. */
#ifndef EMG_PREDICTIVE_SEGMENTS_H
#define EMG_PREDICTIVE_SEGMENTS_H

#include "dsp/arena.h"
#include "dsp/integer.h"
#include "dsp/vec.h"
#include "predictive/model.h"

typedef struct {
    int segments, rows;
    size_t signal_size;
    float *signals; /* every channel less its offset, after MAX_ORDER rows of stand-in past */
    float *residual_ratios; /* the earlier channels' residual sizes over their slow means */
    int32_t *values;        /* the channel being coded, less its offset */
    int32_t *staging;       /* the same, segment after segment */
} segment_layout;

/* Allocates room for any count of segments, and for a vector to reach past the last row. */
static inline void layout_allocate(segment_layout *layout, arena *space, const emg_block *block) {
    size_t padded = (size_t)block->length + 3 * MAX_SEGMENTS;
    layout->signal_size = (padded + MAX_ORDER * MAX_SEGMENTS) / MAX_SEGMENTS * MAX_SEGMENTS;
    layout->signals = ARENA_ARRAY(space, float, layout->signal_size *(size_t)block->channels);
    layout->residual_ratios = ARENA_ARRAY(space, float, padded);
    layout->values = ARENA_ARRAY(space, int32_t, padded);
    layout->staging = ARENA_ARRAY(space, int32_t, padded);
}

static inline int layout_cells(const segment_layout *layout) {
    return layout->rows * layout->segments;
}

static inline void layout_start(segment_layout *layout, int length, int segments) {
    layout->segments = segments;
    layout->rows = divide_up(length, segments);
    for (int i = 0; i < layout_cells(layout) + 2 * MAX_SEGMENTS; i++)
        layout->residual_ratios[i] = 1;
    memset(layout->values + layout_cells(layout), 0, 2 * MAX_SEGMENTS * sizeof(int32_t));
}

static inline float *layout_signal(const segment_layout *layout, int channel) {
    return layout->signals + layout->signal_size * (size_t)channel + MAX_ORDER * MAX_SEGMENTS;
}

static inline void fill_past(const segment_layout *layout, float *signal,
                             const segment_start *starts) {
    for (int s = 0; s < layout->segments; s++) {
        float level = (float)starts[s].level * power_of_two(starts[s].octave);
        for (int row = 1; row <= MAX_ORDER; row++) signal[s - row * layout->segments] = level;
    }
}

/* Repeats the last row after the signal, for taps that lead by one sample. */
static inline void fill_future(const segment_layout *layout, float *signal) {
    float *after = signal + layout_cells(layout);
    memset(after, 0, 2 * MAX_SEGMENTS * sizeof(float));
    memcpy(after, after - layout->segments, (size_t)layout->segments * sizeof(float));
}

/* Stores one row. With fewer segments than lanes a vector spans several rows, so the lanes beyond
 * the first row are left as they are. */
EMG_INLINE void store_row(float *to, f32x8 row, int segments) {
    if (segments < LANES) row = f8_select(i8_less(i8_ramp(), i8_set(segments)), row, f8_load(to));
    f8_store(to, row);
}

#endif
