#include "dsp/spline.h"

void emg_spline_values(const double *restrict heights, int segments, const double *restrict basis,
                       int width, double *restrict values) {
    for (int segment = 0; segment < segments; segment++, heights++, values += width)
        for (int i = 0; i < width; i++)
            values[i] = heights[0] * basis[i] + heights[1] * basis[width + i] +
                        heights[2] * basis[2 * width + i] + heights[3] * basis[3 * width + i];
}
