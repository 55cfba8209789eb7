"""Amplitude and spectral features of EMG, epoch by epoch."""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.analysis.columns import Floats, Split, as_columns, centre, row_peak
from emgcodec.analysis.cutting import Framer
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
    """
    columns = as_columns(samples)
    length = epoch_length(fs, epoch, len(columns))
    table = np.zeros((len(fields(Features)), len(columns) // length, columns.shape[1]))
    with np.errstate(all="ignore"):
        for channel, column in enumerate(columns.T):
            for starts, epochs in Framer(length, length).push(column):
                centred = Centred.of(epochs)
                spectral = spectral_features(unit_periodogram(centred.rows, length), fs, length)
                table[:, starts // length, channel] = centred.arv(), centred.rms(), *spectral
    return Features(*table)


def epoch_length(fs: float, epoch: float, samples: int) -> int:
    """Return the samples in an epoch of a signal that has `samples` in all."""
    check_positive(fs=fs, epoch=epoch)
    return max(round(min(float(fs) * epoch, samples)), 1)


def check_positive(**values: float) -> None:
    """Raise InputError, naming the argument, unless every value is positive and finite."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}")


class Centred(NamedTuple):
    """Rows without their means, each in units of ``2 ** exponent``, so that squares are safe.

    A missing sample is 0, and `known` is the number of the others.
    """

    rows: Floats
    exponent: NDArray[np.intc]
    known: NDArray[np.intp]

    @classmethod
    def of(cls, epochs: NDArray[Any]) -> "Centred":
        values = Split.of(epochs)
        valid = np.isfinite(values.high)
        exponent = np.frexp(row_peak(values.high, valid))[1]
        values = values.scaled(-exponent)
        centred, _ = centre(values.minus(values.first(valid)), valid)
        return cls(centred, exponent, valid.sum(axis=1))

    def arv(self) -> Floats:
        mean: Floats = np.abs(self.rows).sum(axis=1) / np.maximum(self.known, 1)
        return np.ldexp(mean, self.exponent)

    def rms(self) -> Floats:
        power: Floats = np.square(self.rows).sum(axis=1) / np.maximum(self.known, 1)
        return np.ldexp(np.sqrt(power), self.exponent)


def unit_periodogram(centred: Floats, length: int) -> Floats:
    """Return one-sided periodograms of `length` points that sum to 1, or to 0 for silence."""
    power = np.abs(np.fft.rfft(centred, length)) ** 2
    if length % 2 == 0:
        power[:, -1] /= 2  # the Nyquist bin has no mirror image
    total = power.sum(axis=1, keepdims=True)
    unit: Floats = power / np.where(total > 0, total, 1.0)
    return unit


def spectral_features(power: Floats, fs: float, length: int) -> tuple[Floats, Floats, Floats]:
    """Return the MNF, MDF and skewness of unit periodograms."""
    bins = np.arange(power.shape[1])
    mean_bin = (power * bins).sum(axis=1)
    offset = bins - mean_bin[:, None]
    spread = power * offset**2
    width = np.sqrt(spread.sum(axis=1))
    skewness = np.where(width > _LINE_WIDTH, (spread * offset).sum(axis=1) / width**3, 0.0)
    return mean_bin * fs / length, quantile_frequency(power, 0.5, fs, length), skewness


def quantile_frequency(power: Floats, share: Floats | float, fs: float, length: int) -> Floats:
    """Return where `share` of the power is reached, each bin's spread evenly about its centre."""
    cumulative = power.cumsum(axis=1)
    rows, crossing = np.arange(len(power)), (cumulative >= np.reshape(share, (-1, 1))).argmax(1)
    in_bin, excess = power[rows, crossing], cumulative[rows, crossing] - share
    bins = np.where(in_bin > 0, crossing + 0.5 - excess / in_bin, 0.0)
    return np.minimum(bins, length / 2) * fs / length
