/* A time-frequency plane: the frames of one length that are not all zeros, side by side.
 *
 * A plane is coded a frequency bin at a time, from low to high. A value's context lies wholly in
 * lower bins, so each row is modelled and decoded in vectors. */
#ifndef EMG_TRANSFORM_TF_PLANE_H
#define EMG_TRANSFORM_TF_PLANE_H

#include "dsp/vec.h"
#include "transform/side_info.h"

typedef struct {
    int frames, stride; /* the stride is the count of frames, rounded up to whole vectors */
    int bins;           /* up to the last that is coded, rounded up likewise */
    const uint8_t *bin_levels;
    const int *starts;
    const float *gains; /* each frame's level as a value; 0 past the last */
} tf_plane;

/* Gathers the frames of one order into a plane. Returns 0 if there is nothing to code. */
static inline int tf_plane_open(tf_plane *s, const transform_memory *memory,
                                const component *signal, int order) {
    float *gains = memory->gains;
    int count = 0;
    for (int f = 0, start = 0; f < signal->frames.count; start += 1 << signal->frames.orders[f++]) {
        if (signal->frames.orders[f] != order || !signal->frame_levels[f]) continue;
        gains[count] = level_value(signal->frame_levels[f]);
        memory->starts[count++] = start;
    }
    if (!count) return 0;
    *s = (tf_plane){count,          divide_up(count, LANES) * LANES,
                    1 << order,     signal->bin_levels + (1 << order),
                    memory->starts, gains};
    for (int i = count; i < s->stride; i++) gains[i] = 0;
    while (s->bins > 0 && !s->bin_levels[s->bins - 1]) s->bins--;
    s->bins = divide_up(s->bins, LANES) * LANES;
    return s->bins > 0;
}

/* Returns the magnitudes that the envelopes predict for one bin of eight frames. */
EMG_INLINE f32x8 tf_plane_envelopes(const tf_plane *s, int bin, int column) {
    return f8_mul(f8_set(level_value(s->bin_levels[bin])), f8_load(s->gains + column));
}

/* Transposes from frame order to bin order. Columns past the last frame get zeros. */
static inline void tf_plane_gather(const tf_plane *s, const float *by_frame, float *by_bin) {
    for (int column = 0; column < s->stride; column += LANES) {
        for (int k = 0; k < s->bins; k += LANES) {
            f32x8 square[LANES];
            EMG_UNROLL
            for (int i = 0; i < LANES; i++)
                square[i] = column + i < s->frames ? f8_load(by_frame + s->starts[column + i] + k)
                                                   : f8_zero();
            f8_transpose(square);
            EMG_UNROLL
            for (int i = 0; i < LANES; i++)
                f8_store(by_bin + (k + i) * s->stride + column, square[i]);
        }
    }
}

/* Transposes back to frame order. */
static inline void tf_plane_scatter(const tf_plane *s, const float *by_bin, float *by_frame) {
    for (int column = 0; column < s->stride; column += LANES) {
        for (int k = 0; k < s->bins; k += LANES) {
            f32x8 square[LANES];
            EMG_UNROLL
            for (int i = 0; i < LANES; i++)
                square[i] = f8_load(by_bin + (k + i) * s->stride + column);
            f8_transpose(square);
            EMG_UNROLL
            for (int i = 0; i < LANES; i++)
                if (column + i < s->frames)
                    f8_store(by_frame + s->starts[column + i] + k, square[i]);
        }
    }
}

#endif
