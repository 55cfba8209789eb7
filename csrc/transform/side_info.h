/* A component's side information, and the levels of its envelopes. A coefficient's expected
 * magnitude is its frame's level times its bin's. */
#ifndef EMG_TRANSFORM_SIDE_INFO_H
#define EMG_TRANSFORM_SIDE_INFO_H

#include <string.h>

#include "entropy/fields.h"
#include "transform/workspace.h"

enum { LEVEL_OF_ONE = 36, LEVELS_AN_OCTAVE = 3 };

/* Returns the value of a level. Level 0 is for zeros; the others are a third of an octave apart. */
static inline float level_value(int level) {
    static const float thirds[LEVELS_AN_OCTAVE] = {1, 1.25f, 1.59375f};
    uint32_t word = (uint32_t)(127 + level / LEVELS_AN_OCTAVE - LEVEL_OF_ONE / LEVELS_AN_OCTAVE)
                    << 23;
    float octave;
    memcpy(&octave, &word, sizeof octave);
    return level ? octave * thirds[level % LEVELS_AN_OCTAVE] : 0;
}

/* Write and read everything about a component but its values. The reader expects a noise shape
 * if `signal` has one already, and returns 0 if a field is out of range. */
void emg_side_info_put(range_encoder *coder, const component *signal, int length);
int emg_side_info_get(range_decoder *coder, component *signal, int length);

#endif
