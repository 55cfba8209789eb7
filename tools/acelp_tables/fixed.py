"""The tables that have a closed form."""

import numpy as np
from numpy.typing import NDArray

from tools.c_source import definition, source_file

LEVELS_PER_OCTAVE = 16
_WINDOW = 240
_WINDOW_PEAKS = (140, 220)  # the middles of the second and fourth subframes
_LAG_FRACTIONS = 4
_LAG_TAPS = 8


def source() -> str:
    windows = np.array([_asymmetric_window(peak) for peak in _WINDOW_PEAKS])
    filters = np.array([_delay_filter(n / _LAG_FRACTIONS) for n in range(_LAG_FRACTIONS)])
    steps = 2 ** (np.arange(LEVELS_PER_OCTAVE) / LEVELS_PER_OCTAVE)
    return source_file(
        "Written by tools/acelp_tables.",
        "acelp/tables.h",
        [
            definition("const float emg_lp_windows[LP_SETS][LP_WINDOW]", windows.round(4)),
            definition("const float emg_lag_filters[LAG_FRACTIONS][LAG_TAPS]", filters),
            definition("const float emg_octave_steps[LEVELS_PER_OCTAVE]", steps),
        ],
    )


def _asymmetric_window(peak: int) -> NDArray[np.float64]:
    """Half a Hamming window up to the peak, then a quarter cosine."""
    n = np.arange(_WINDOW)
    rise = 0.54 - 0.46 * np.cos(np.pi * n / peak)
    return np.where(n <= peak, rise, np.cos(np.pi / 2 * (n - peak) / (_WINDOW - peak)))


def _delay_filter(fraction: float) -> NDArray[np.float64]:
    """A Hann-windowed sinc, in multiples of 1/1024 so that the format can state it exactly."""
    distance = np.arange(_LAG_TAPS) - _LAG_TAPS // 2 + fraction
    taps = np.sinc(distance) * np.cos(np.pi * distance / (_LAG_TAPS + 1)) ** 2
    rounded: NDArray[np.float64] = np.round(1024 * taps / taps.sum()) / 1024
    return rounded
