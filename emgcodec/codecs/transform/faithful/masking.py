"""Temporal masking: a ceiling on the error at each knot of the gain track.

A window that holds the start of a burst may have a large error, but the rest before the burst would
drown in it. Audio coders call that pre-echo. The ceiling follows the quieter side of each knot.
A cell is the stretch between two knots.
"""

import numpy as np

from emgcodec import _core
from emgcodec.analysis.columns import Floats
from emgcodec.codecs.transform.faithful.spectra import Singles
from emgcodec.codecs.transform.faithful.target import WindowedTarget

_KNOTS_A_WINDOW = 4

# The error's power may be this many times what P allows for the signal before a knot, and after
# it. Error that outlasts a burst moves no onset, so that side is looser.
_BEFORE, _AFTER = 1.7, 8.0
# Where the power is about to rise by this factor, the error stays as it was in the rest.
_ONSET_RISE, _AT_ONSET = 8.0, 0.9
# The ceiling goes no further under the quietest nearby window's bound, so silence is not chased.
_DEEPEST = 0.01

# Hum and spikes mask little, so a cell's level is at most this many times what lies beneath them.
_OVER_BACKGROUND = 3.5
# The rest between spikes is followed only down to this share of the cell's power.
_SPIKIEST = 1 / 16
# Both 50 Hz and 60 Hz, and their harmonics, repeat after this many seconds.
_MAINS_PERIOD = 0.1


def knot_spacing(window: int) -> int:
    """Return the samples between the knots of a gain track."""
    units = round(window / _KNOTS_A_WINDOW / _core.KNOT_SPACING_UNIT)
    return min(max(units, 1) * _core.KNOT_SPACING_UNIT, _core.MAX_KNOT_SPACING)


def knot_times(length: int, spacing: int) -> Floats:
    """Return the sample at which each knot lies. The last is at or past the signal's end."""
    return np.arange(-(-length // spacing) + 1, dtype=np.float64) * spacing


def error_ceiling(target: WindowedTarget, percent: float, fs: float) -> Floats:
    """Return the highest error power at each knot, in the target's unit."""
    windows = target.windows
    spacing = knot_spacing(windows.length)
    times = knot_times(len(target.signal), spacing)
    if len(target.signal) < 2 * spacing:
        return np.full(len(times), np.inf)
    levels = _masking_levels(target.signal, spacing, fs)
    is_known = np.ones(len(levels))
    if target.exact is not None:
        is_known -= target.exact[: len(levels) * spacing].reshape(-1, spacing).any(axis=1)

    # Mean k is over the window that ends a cell before knot k. That cell may hold the onset.
    reach, kernel = _KNOTS_A_WINDOW + 1, np.ones(_KNOTS_A_WINDOW)
    places = np.arange(-reach, len(levels) + reach)
    totals, counts = (
        np.convolve(each.take(places, mode="clip"), kernel, "valid")
        for each in (levels * is_known, is_known)
    )
    means = np.where(counts > 0, totals / counts, np.inf)
    before, after = np.minimum(means[:-1], means[1:])[: len(times)], means[reach:][: len(times)]
    is_onset = np.maximum(after, means[reach - 2 :][: len(times)]) > _ONSET_RISE * before
    leeway = np.where(is_onset, _AT_ONSET, _BEFORE)
    ceiling = np.minimum(leeway * before, _AFTER * after) * (percent / 100) ** 2
    nearby = np.minimum(*target.powers[windows.around(times, windows.length)])
    return target.before_rounding(np.maximum(ceiling, _DEEPEST * nearby))


def _masking_levels(signal: Singles, spacing: int, fs: float) -> Floats:
    """Return the power in each cell that can mask error: not movement, spikes or hum.

    Removing each cell's mean leaves out movement below about 10 Hz.
    """
    slices = np.sort(_core.slice_powers(signal, spacing))
    powers, between_spikes = slices.mean(axis=1), slices[:, 2]
    levels = np.clip(_OVER_BACKGROUND * between_spikes, _SPIKIEST * powers, powers)
    lag = round(min(fs * _MAINS_PERIOD, len(signal)))
    if not 0 < lag <= len(signal) - spacing:
        return np.asarray(levels)
    # A comb filter removes the hum. It mixes each cell with a later one, so the quieter of
    # the two combed cells that hold it is taken, or an onset would be smeared.
    combed = _core.slice_powers(signal[lag:] - signal[:-lag], spacing).mean(axis=1) / 2
    cells = np.arange(len(levels))
    without_hum = np.minimum(*combed.take([cells, cells - round(lag / spacing)], mode="clip"))
    return np.asarray(np.minimum(levels, _OVER_BACKGROUND * without_hum))
