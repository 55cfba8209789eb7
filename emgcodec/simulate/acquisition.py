"""The recording equipment: band-pass, anti-alias filter, sampling, noise and the converter."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.columns import Floats

Band = tuple[float, float] | None

_BUTTERWORTH_ORDER = 4
_ANTI_ALIAS_START = 0.9  # of the Nyquist frequency


def filter_gain(frequency: NDArray[np.floating], fs: float, band: Band) -> Floats:
    """Return the zero-phase gain of the band-pass and of a roll-off that ends at ``fs / 2``."""
    roll_off = np.clip((2 * frequency / fs - _ANTI_ALIAS_START) / (1 - _ANTI_ALIAS_START), 0, 1)
    gain: Floats = (1 + np.cos(np.pi * roll_off)) / 2
    if band is not None:
        low, high = band
        gain /= np.hypot(1, (frequency / high) ** _BUTTERWORTH_ORDER)
        if low > 0:
            rise = (frequency / low) ** _BUTTERWORTH_ORDER
            gain *= rise / np.hypot(1, rise)
    return gain


def sample(signal: Floats, rate: float, start: float, count: int, fs: float, band: Band) -> Floats:
    """Filter the columns of one period of a signal; take ``count`` samples from ``start`` seconds.

    The Fourier series is summed at the new instants by Bluestein's convolution, so the two rates
    need have no common divisor.
    """
    frequency = np.fft.rfftfreq(len(signal), 1 / rate)
    frequency = frequency[frequency < min(fs, rate) / 2]
    terms = len(frequency)
    weight = filter_gain(frequency, fs, band) * np.exp(2j * np.pi * frequency * start)
    weight *= np.where(frequency > 0, 2, 1) / len(signal)

    chirp = np.exp(1j * np.pi * rate / (len(signal) * fs) * np.arange(max(terms, count)) ** 2)
    size = 1 << (terms + count).bit_length()
    kernel = np.fft.fft(np.concatenate([chirp[terms - 1 : 0 : -1], chirp[:count]]).conj(), size)
    sampled = np.empty((count, signal.shape[1]))
    for channel, column in enumerate(signal.T):
        series = np.fft.rfft(column)[:terms] * weight * chirp[:terms]
        summed = np.fft.ifft(np.fft.fft(series, size) * kernel)[terms - 1 : terms - 1 + count]
        sampled[:, channel] = (summed * chirp[:count]).real
    return sampled


def amplifier_noise(count: int, fs: float, band: Band, rng: np.random.Generator) -> Floats:
    """Return white noise as it leaves the filters, with an expected RMS of 1."""
    size = 1 << max(count, math.ceil(fs)).bit_length()
    gain = filter_gain(np.fft.rfftfreq(size, 1 / fs), fs, band)
    power = (2 * np.sum(gain**2) - gain[0] ** 2) / size
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * gain / np.sqrt(power))
    return noise[:count]


def digitise(signal: Floats, bits: int) -> tuple[NDArray[Any], float]:
    """Return counts and their step, on the tightest range of 1, 2, 5, 10... that does not clip."""
    top = 2 ** (bits - 1)
    needed = max(float(np.abs(signal).max(initial=0.0)) * top / (top - 1), 1.0)
    decade = 10.0 ** math.floor(math.log10(needed))
    step = next(decade * m for m in (1, 2, 5, 10) if decade * m >= needed) / top
    return np.rint(signal / step).astype(np.int16 if bits <= 16 else np.int32), step
