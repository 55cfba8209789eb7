/* A signal's energy over short stretches of time. */
#ifndef EMG_DSP_ENERGIES_H
#define EMG_DSP_ENERGIES_H

#include <stdint.h>

/* Gives each window's energy once its least-squares line is removed. Window i runs from edges[i] to
 * edges[i + 1]. Samples that are NaN are left out of both the fit and the energy. */
void emg_detrended_energies(const double *signal, const int32_t *edges, int windows,
                            double *energies);

enum { CELL_SLICES = 8 };

/* Cuts a signal into `cells` cells, each of CELL_SLICES slices of `width` samples. Gives each
 * slice's mean square once its cell's mean is removed. */
void emg_slice_powers(const float *signal, int cells, int width, double *powers);

#endif
