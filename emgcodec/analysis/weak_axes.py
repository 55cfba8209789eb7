"""A quick estimate of whether an electrode grid lost what motor-unit decomposition needs.

Decomposition whitens the grid, so its weak principal axes and its upper band count for as much as
the strong ones. A coder that minimises the total error drops them first.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.cutting import Samples, Spans
from emgcodec.analysis.features import Centred
from emgcodec.analysis.window_prd import window_length

# On real and simulated grids, a loss below this cost under 10 points of the rate of agreement.
HARMFUL_LOSS = 0.24
# The fewest channels that are taken for a grid, on which motor units can be decomposed.
GRID_CHANNELS = 16

Spectra = NDArray[np.complexfloating[Any, Any]]  # (windows, frequencies, channels)

_LOWEST_RATE = 1000.0  # Hz: action potentials cannot be told apart at less
_FEWEST_WINDOWS, _MOST_WINDOWS = 8, 16
# Error below this band hardly harms decomposition. Above it, filters would hide the noise's level.
_LOW, _HIGH, _BANDS = 80.0, 440.0, 6  # Hz
_NOISE_PERCENTILE, _ABOVE_NOISE = 3, 1.5
_NEIGHBOURLY = 0.5  # the least correlation of a grid's typical channel with its best match


def sampled_windows(fs: float, length: int) -> Spans:
    """Return the windows to examine, spread over a recording. One too short or slow has none."""
    window = window_length(fs)
    count = min(length // window, _MOST_WINDOWS)
    if fs < _LOWEST_RATE or count < _FEWEST_WINDOWS:
        return np.empty((0, 2), np.int64)
    starts = np.arange(count, dtype=np.int64) * (length - window) // (count - 1)
    return np.column_stack([starts, starts + window])


def weak_axis_loss(original: Samples, decoded: Samples, fs: float) -> float:
    """Return the share of a grid's dimensions that held signal and now hold error, from 0 to 1.

    The arrays are (samples, channels), with the `sampled_windows` end to end. A dimension is one
    principal axis in one frequency band. Channels that are unrelated are no grid, and give 0.
    """
    signal, error = _spectra(original, decoded, fs)
    if signal.shape[2] < GRID_CHANNELS or not _is_grid(signal):
        return 0.0
    variances, errors = [], []
    bands = (np.array_split(spectra, _BANDS, axis=1) for spectra in (signal, error))
    for signal_band, error_band in zip(*bands, strict=True):
        on_axes, axes = np.linalg.eigh(_covariance(signal_band))
        variances.append(on_axes)
        errors.append(np.sum(axes * (_covariance(error_band) @ axes), axis=0))
    variance = np.maximum(variances, 1e-12 * np.max(variances))
    # The weakest dimensions hold only the amplifiers' noise, and losing that does no harm.
    noise = _ABOVE_NOISE * np.percentile(variance, _NOISE_PERCENTILE)
    signal_share = np.maximum(1 - noise / variance, 0)
    return float(np.mean(signal_share * np.minimum(errors / variance, 1)))


def _spectra(original: Samples, decoded: Samples, fs: float) -> tuple[Spectra, Spectra]:
    """Return the band's spectra of the signal and of the error, without the flat channels."""
    with np.errstate(all="ignore"):
        x, y = Centred.of(original.T), Centred.of(decoded.T)
        live = x.rows.any(axis=1)
        unit = x.exponent[live].max(initial=x.exponent.min())
        signal, other = (np.ldexp(v.rows, (v.exponent - unit)[:, None])[live] for v in (x, y))
    window = window_length(fs)
    frequencies = np.fft.rfftfreq(window, 1 / fs)
    band = (frequencies >= _LOW) & (frequencies <= _HIGH)
    taper = np.sqrt(np.hanning(window))

    def transformed(rows: Samples) -> Spectra:
        windows = rows.reshape(len(rows), len(original) // window, window)
        windows = (windows - windows.mean(axis=2, keepdims=True)) * taper
        return np.fft.rfft(windows)[..., band].transpose(1, 2, 0)

    return transformed(signal), transformed(other - signal)


def _covariance(spectra: Spectra) -> Samples:
    rows = spectra.reshape(-1, spectra.shape[2])
    parts = np.vstack([rows.real, rows.imag])
    covariance: Samples = parts.T @ parts / len(parts)
    return covariance


def _is_grid(signal: Spectra) -> bool:
    """Return whether most channels resemble another channel, in the lower half of the band."""
    lower = signal[:, : signal.shape[1] // 2]
    # Every frequency gets the same weight, so that mains hum cannot make channels alike.
    level = np.sqrt(np.mean(np.abs(lower) ** 2, axis=0) / 2)
    correlation = _covariance(lower / np.where(level > 0, level, 1.0))
    np.fill_diagonal(correlation, 0)
    return bool(np.median(np.abs(correlation).max(axis=1)) > _NEIGHBOURLY)
