"""Spectra over time: the STFT and linear prediction, and the curves drawn from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Framer
from emgcodec.analysis.filtering import Band, chunks
from emgcodec.analysis.frames import (
    ORDER,
    WINDOW,
    Frames,
    Predictors,
    bin_frequencies,
    check_framing,
)
from emgcodec.analysis.frequency import signal_columns


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`density`, in U^2/Hz and of shape (frequencies, channels), at `frequency` in Hz."""

    frequency: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`density`, in U^2/Hz and of shape (windows, frequencies, channels).

    `time` is the middle of each window in seconds, and `frequency` is in Hz.
    """

    time: Floats
    frequency: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each window's highest point: `frequency` in Hz and `amplitude` in U/sqrt(Hz).

    Both have the shape (windows, channels). `time` is the middle of each window in seconds.
    A silent window has the frequency NaN and the amplitude 0.
    """

    time: Floats
    frequency: Floats
    amplitude: Floats


@dataclass(frozen=True, eq=False)
class InstantaneousRms:
    """`rms`, in the samples' unit and of shape (windows, channels), at `time` in seconds."""

    time: Floats
    rms: Floats


def spectrogram(
    samples: ArrayLike,
    fs: float,
    window: int = WINDOW,
    hop: int | None = None,
    *,
    band: Band | None = None,
) -> Spectrogram:
    """Return the squared STFT of Hann windows, each without its mean, as a density.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels), in a unit U. A NaN or infinite sample is taken as its
        window's mean, and a window of nothing else is NaN.
    fs : float
        Sampling rate in Hz.
    window : int
        Samples in a window; see `select_window`.
    hop : int, optional
        Samples from one window to the next. By default half a window.
    band : (float, float), optional
        Apply `bandpass` first.

    Returns
    -------
    Spectrogram
        With the default hop it has as many values as the signal.
    """
    time, density = _track(samples, fs, window, hop, None, band, Frames.stft)
    return Spectrogram(time, bin_frequencies(window, fs), density)


def instantaneous_rms(
    samples: ArrayLike,
    fs: float,
    window: int = WINDOW,
    hop: int | None = None,
    *,
    band: Band | None = None,
) -> InstantaneousRms:
    """Return the root of `spectrogram`'s integral over frequency, without holding it.

    The parameters are those of `spectrogram`.
    """
    time, rms = _track(samples, fs, window, hop, None, band, lambda f: f.rms(f.stft()))
    return InstantaneousRms(time, rms)


def lp_spectrogram(
    samples: ArrayLike,
    fs: float,
    window: int = WINDOW,
    hop: int | None = None,
    *,
    order: int = ORDER,
    band: Band | None = None,
) -> Spectrogram:
    """Return the linear-prediction spectrum of each window, on `spectrogram`'s scale and axes.

    `order` is the number of prediction coefficients. The rest are as in `spectrogram`.
    """
    time, density = _track(
        samples, fs, window, hop, order, band, lambda frames: Predictors(frames, order).spectra()
    )
    return Spectrogram(time, bin_frequencies(window, fs), density)


def lp_peaks(
    samples: ArrayLike,
    fs: float,
    window: int = WINDOW,
    hop: int | None = None,
    *,
    order: int = ORDER,
    band: Band | None = None,
) -> Peaks:
    """Return the maximum of each window's LP spectrum, which may lie between the STFT's bins.

    The parameters are those of `lp_spectrogram`.
    """
    time, peaks = _track(
        samples, fs, window, hop, order, band, lambda f: np.array(Predictors(f, order).peaks()).T
    )
    return Peaks(time, peaks[:, 0], peaks[:, 1])


def lp_spectrum(
    samples: ArrayLike,
    fs: float,
    window: int = WINDOW,
    hop: int | None = None,
    *,
    order: int = ORDER,
    band: Band | None = None,
) -> Spectrum:
    """Return the mean of `lp_spectrogram` over time, without holding it.

    Give one window's samples for the spectrum of one moment. The parameters are the same.
    """
    columns = signal_columns(samples, fs)
    hop = check_framing(len(columns), window, hop, order)
    means = []
    for column in columns.T:
        framer, mean = Framer(window, hop), MeanSpectrum(window)
        for chunk in chunks(column, fs, band):
            for _, rows in framer.push(chunk):
                mean.add(Predictors(Frames(rows, fs), order).spectra())
        means.append(mean.density())
    return Spectrum(bin_frequencies(window, fs), np.column_stack(means))


class MeanSpectrum:
    """The running mean of the windows that are not missing."""

    def __init__(self, window: int) -> None:
        self._sum, self._count = np.zeros(window // 2 + 1), 0

    def add(self, densities: Floats) -> None:
        known = densities[~np.isnan(densities[:, 0])]
        self._sum += known.sum(axis=0)
        self._count += len(known)

    def density(self) -> Floats:
        return self._sum / (self._count or np.nan)


def _track(
    samples: ArrayLike,
    fs: float,
    window: int,
    hop: int | None,
    order: int | None,
    band: Band | None,
    measure: Callable[[Frames], Floats],
) -> tuple[Floats, Floats]:
    """Return the windows' times, and their measures with the channels as the last axis."""
    columns = signal_columns(samples, fs)
    hop = check_framing(len(columns), window, hop, order)
    time = (np.arange(0, len(columns) - window + 1, hop) + window / 2) / fs
    result = np.empty(0)
    for channel, column in enumerate(columns.T):
        framer = Framer(window, hop)
        for chunk in chunks(column, fs, band):
            for starts, rows in framer.push(chunk):
                values = measure(Frames(rows, fs))
                if not result.size:
                    result = np.empty((len(time), *values.shape[1:], columns.shape[1]))
                result[starts // hop, ..., channel] = values
    return time, result
