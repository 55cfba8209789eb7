"""The waveform error between a signal and its reconstruction, accumulated chunk by chunk."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.analysis.columns import BATCH_SAMPLES, Floats, Split, as_column_pair, centre, row_peak
from emgcodec.errors import InputError


class Distortion:
    """Waveform error of a recording that arrives in chunks, in bounded memory.

    Every property has one value a channel and covers all that has been added. A NaN or infinite
    sample is left out where both signals agree on it, and is an infinite error where they do not.

    Examples
    --------
    >>> distortion = Distortion(channels=1)
    >>> distortion.add([0, 10], [0, 9])
    >>> distortion.add([0, 10], [0, 10])
    >>> distortion.prd, distortion.max_error
    (array([10.]), array([1.]))
    """

    def __init__(self, channels: int = 1) -> None:
        self._count = np.zeros(channels)
        self._max_error = np.zeros(channels)
        self._mismatch = np.zeros(channels, dtype=bool)
        # Samples are measured from the first, so that an offset cannot swamp the sums.
        self._dc_offset = Split(np.zeros((channels, 1)), np.zeros((channels, 1)))
        # The mean and both norms are in units of the power of two above the peak, to avoid
        # overflow.
        self._peak = np.zeros(channels)
        self._mean = np.zeros(channels)
        self._signal_norm = np.zeros(channels)
        self._error_norm = np.zeros(channels)

    def add(self, original: ArrayLike, decoded: ArrayLike) -> None:
        """Take in the next chunk of both signals, (samples,) or (samples, channels)."""
        x, y = as_column_pair(original, decoded)
        channels = len(self._count)
        if x.shape[1] != channels:
            raise InputError(f"expected {channels} channels, but the chunk has {x.shape[1]}")
        step = max(BATCH_SAMPLES // max(channels, 1), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(x), step):
                rows = slice(start, start + step)
                self._add_rows(Split.of(x[rows].T), Split.of(y[rows].T))

    @property
    def prd(self) -> Floats:
        """Root of the error's energy over the original's with its mean removed, in percent."""
        with np.errstate(all="ignore"):
            ratio = np.where(self._error_norm == 0, 0.0, self._error_norm / self._signal_norm)
            return np.where(self._mismatch, np.inf, 100 * ratio)

    @property
    def mse_percent(self) -> Floats:
        """The error's energy in percent of the original's: ``prd**2 / 100``."""
        with np.errstate(all="ignore"):
            return self.prd**2 / 100

    @property
    def snr_db(self) -> Floats:
        """Signal-to-noise ratio in dB: ``20 log10(100 / prd)``."""
        with np.errstate(all="ignore"):
            snr: Floats = 20 * (2 - np.log10(self.prd))
        return snr

    @property
    def max_error(self) -> Floats:
        """Largest absolute error, in the samples' own units."""
        return np.where(self._mismatch, np.inf, self._max_error)

    def _add_rows(self, x: Split, y: Split) -> None:
        valid = np.isfinite(x.high) & np.isfinite(y.high)
        if not valid.all():
            agree = (x.high == y.high) | (np.isnan(x.high) & np.isnan(y.high))
            self._mismatch |= ~(valid | agree).all(axis=1)
        self._max_error = np.maximum(self._max_error, row_peak(y.minus(x), valid))

        unstarted = self._count == 0
        for dc_offset, first in zip(self._dc_offset, x.first(valid), strict=True):
            dc_offset[unstarted] = first[unstarted]

        shift = self._raise_peak(np.maximum(row_peak(x.high, valid), row_peak(y.high, valid)))
        x, y = x.scaled(shift), y.scaled(shift)
        self._error_norm = np.hypot(self._error_norm, _norm(np.where(valid, y.minus(x), 0.0)))
        self._merge_signal(x.minus(self._dc_offset.scaled(shift)), valid)

    def _raise_peak(self, peak: Floats) -> NDArray[np.intc]:
        """Move the sums to the unit of a new peak; return the exponent that scales into it."""
        old_exponent = np.frexp(self._peak)[1]
        self._peak = np.maximum(self._peak, peak)
        exponent: NDArray[np.intc] = np.frexp(self._peak)[1]
        for total in (self._mean, self._signal_norm, self._error_norm):
            np.ldexp(total, old_exponent - exponent, out=total)
        return -exponent

    def _merge_signal(self, rows: Floats, valid: NDArray[np.bool_]) -> None:
        """Pool the spread within the new rows, within the earlier ones, and between their means."""
        centred, mean = centre(rows, valid)
        count = valid.sum(axis=1)
        share = count / np.maximum(self._count + count, 1)
        between = (mean - self._mean) * np.sqrt(self._count * share)
        self._signal_norm = np.hypot(self._signal_norm, np.hypot(_norm(centred), between))
        self._mean += (mean - self._mean) * share
        self._count += count


def _norm(rows: Floats) -> Floats:
    """Return each row's Euclidean norm, even where its squares would underflow."""
    peak = row_peak(rows)
    unit = rows / np.where(peak > 0, peak, 1.0)[:, None]
    norm: Floats = peak * np.sqrt(np.einsum("ij,ij->i", unit, unit))
    return norm
