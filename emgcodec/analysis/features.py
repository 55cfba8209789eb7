"""Amplitude and spectral features of EMG, epoch by epoch."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.analysis.columns import BATCH_SAMPLES, Floats, Split, as_columns, centre, row_peak
from emgcodec.errors import InputError

# A spectrum narrower than this, in bins, is a single line whose skewness would be rounding noise.
_LINE_WIDTH = 1e-4


@dataclass(frozen=True, eq=False)
class Features:
    """Features of a signal, each of shape (epochs, channels). All are 0 in a silent epoch.

    Attributes
    ----------
    arv, rms : ndarray
        Average rectified and root-mean-square value, in the samples' own units.
    mnf, mdf : ndarray
        Mean and median frequency of the periodogram, in Hz.
    skewness : ndarray
        Third standardised moment of the periodogram, normalised to unit power.
    """

    arv: Floats
    rms: Floats
    mnf: Floats
    mdf: Floats
    skewness: Floats


def epoch_features(samples: ArrayLike, fs: float, epoch: float = 1.0) -> Features:
    """Measure consecutive epochs, each with its own mean removed.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels). NaN and infinite samples count as missing.
    fs : float
        Sampling rate in Hz.
    epoch : float
        Epoch length in seconds. What follows the last whole epoch is left out, but a signal
        shorter than one epoch is measured whole.

    Returns
    -------
    Features
    """
    columns = as_columns(samples)
    for name, value in (("fs", fs), ("epoch", epoch)):
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}")
    length = max(round(min(float(fs) * epoch, len(columns))), 1)
    count = len(columns) // length
    step = max(BATCH_SAMPLES // length, 1)
    table = np.zeros((len(fields(Features)), count, columns.shape[1]))
    with np.errstate(all="ignore"):
        for channel, column in enumerate(columns.T):
            epochs = column[: count * length].reshape(count, length)
            for start in range(0, count, step):
                batch = slice(start, start + step)
                table[:, batch, channel] = _measure(epochs[batch], fs)
    return Features(*table)


def _measure(epochs: NDArray[Any], fs: float) -> tuple[Floats, ...]:
    values = Split.of(epochs)
    valid = np.isfinite(values.high)
    exponent = np.frexp(row_peak(values.high, valid))[1]
    values = values.scaled(-exponent)
    centred, _ = centre(values.minus(values.first(valid)), valid)

    count = np.maximum(valid.sum(axis=1), 1)
    arv = np.ldexp(np.abs(centred).sum(axis=1) / count, exponent)
    rms = np.ldexp(np.sqrt(np.square(centred).sum(axis=1) / count), exponent)

    length = epochs.shape[1]
    power = _unit_periodogram(centred)
    mean_bin, skewness = _mean_and_skewness(power)
    median_bin = np.minimum(_median(power), length / 2)
    return arv, rms, mean_bin * fs / length, median_bin * fs / length, skewness


def _unit_periodogram(centred: Floats) -> Floats:
    """Return one-sided periodograms that sum to 1, or to 0 for silence."""
    power = np.abs(np.fft.rfft(centred)) ** 2
    if centred.shape[1] % 2 == 0:
        power[:, -1] /= 2  # the Nyquist bin has no mirror image
    total = power.sum(axis=1, keepdims=True)
    unit: Floats = power / np.where(total > 0, total, 1.0)
    return unit


def _mean_and_skewness(power: Floats) -> tuple[Floats, Floats]:
    bins = np.arange(power.shape[1])
    mean = (power * bins).sum(axis=1)
    offset = bins - mean[:, None]
    spread = power * offset**2
    width = np.sqrt(spread.sum(axis=1))
    return mean, np.where(width > _LINE_WIDTH, (spread * offset).sum(axis=1) / width**3, 0.0)


def _median(power: Floats) -> Floats:
    """Return the median in bins, with each bin's power spread evenly about its centre."""
    cumulative = power.cumsum(axis=1)
    rows, crossing = np.arange(len(power)), (cumulative >= 0.5).argmax(axis=1)
    in_bin, excess = power[rows, crossing], cumulative[rows, crossing] - 0.5
    return np.where(in_bin > 0, crossing + 0.5 - excess / in_bin, 0.0)
