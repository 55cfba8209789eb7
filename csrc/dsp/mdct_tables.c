#include "dsp/mdct.h"

/* Computes a sine by its Taylor series, since libm's last bit differs between platforms. */
static double sine(double x) {
    double series = 1;
    for (int n = 18; n >= 2; n -= 2) series = 1 - x * x / (n * (n + 1)) * series;
    return x * series;
}

void emg_mdct_tables_init(mdct_tables *tables) {
    for (int i = 0; i <= 2 * MAX_FRAME; i++)
        tables->sine[i] = (float)sine(i * (3.141592653589793 / (4 * MAX_FRAME)));
    for (int reach = 1; reach < MAX_FRAME; reach *= 2) {
        for (int i = 0; i < reach; i++) {
            int beyond_middle = (2 * i + 1) * (MAX_FRAME / 2 / reach);
            tables->rise[reach + i] = tables->sine[MAX_FRAME + beyond_middle];
            tables->fall[reach + i] = tables->sine[MAX_FRAME - beyond_middle];
        }
    }
    tables->reversed[0] = 0;
    for (int i = 1; i < MAX_FRAME / 2; i++)
        tables->reversed[i] = (uint16_t)(tables->reversed[i / 2] / 2 + i % 2 * (MAX_FRAME / 4));
}
