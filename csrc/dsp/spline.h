/* A cubic spline with evenly spaced knots. */
#ifndef EMG_DSP_SPLINE_H
#define EMG_DSP_SPLINE_H

/* Gives `width` values for each segment. A value is the sum, in order, of its segment's four
 * `heights` times the four rows of `basis`. There are three more heights than segments. */
void emg_spline_values(const double *heights, int segments, const double *basis, int width,
                       double *values);

#endif
