"""The band-pass filter, whose output does not depend on how its input is cut."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import BATCH_SAMPLES, Floats, as_columns
from emgcodec.analysis.cutting import Samples
from emgcodec.analysis.features import check_positive
from emgcodec.errors import InputError

Band = tuple[float, float]

EMG_BAND = (5.0, 500.0)
_ORDER = 4  # of each edge


class BandPass:
    """A causal Butterworth filter for one channel; a high-pass if the rate has no room above."""

    def __init__(self, fs: float, band: Band) -> None:
        from scipy.signal import butter

        low, high = band
        check_positive(fs=fs)
        if not 0 < low < high:
            raise InputError(f"the band {low:g}-{high:g} Hz must have 0 < low < high")
        if low >= fs / 2:
            raise InputError(f"a rate of {fs:g} Hz holds nothing of the band {low:g}-{high:g} Hz")
        self.high_pass_only = high >= fs / 2
        if self.high_pass_only:
            self._sections = butter(_ORDER, low, "highpass", fs=fs, output="sos")
        else:
            self._sections = butter(_ORDER, [low, high], "bandpass", fs=fs, output="sos")
        self._state = np.zeros((len(self._sections), 2))
        self._dc_offset: float | None = None
        self._last = 0.0

    def __call__(self, samples: Samples) -> Floats:
        """Filter the next samples. Over missing ones the input holds still; they come out NaN."""
        from scipy.signal import sosfilt

        values = samples.astype(float)
        valid = np.isfinite(values)
        if not len(values):
            return values
        if self._dc_offset is None and valid.any():
            # removed, so that the filter sees no step
            self._dc_offset = float(values[valid.argmax()])
        with np.errstate(all="ignore"):
            values -= self._dc_offset or 0.0
        if not valid.all():
            latest = np.maximum.accumulate(np.where(valid, np.arange(len(values)), -1))
            values = np.where(latest < 0, self._last, values[latest])
        self._last = values[-1]
        filtered, self._state = sosfilt(self._sections, values, zi=self._state)
        return np.where(valid, filtered, np.nan)


def chunks(column: Samples, fs: float, band: Band | None) -> Iterator[Samples]:
    """Yield one channel of an array piece by piece, filtered if there is a band."""
    band_pass = None if band is None else BandPass(fs, band)
    for start in range(0, len(column), BATCH_SAMPLES):
        chunk = column[start : start + BATCH_SAMPLES]
        yield band_pass(chunk) if band_pass else chunk


def bandpass(samples: ArrayLike, fs: float, band: Band = EMG_BAND) -> Floats:
    """Filter with a causal Butterworth band-pass, of order 4 at each edge.

    The other analyses take `band` themselves, and then never hold the filtered signal.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels). NaN and infinite samples come out as NaN.
    fs : float
        Sampling rate in Hz.
    band : (float, float)
        The edges in Hz. If the upper is not below ``fs / 2``, only the lower is applied.

    Returns
    -------
    ndarray
        float64, in the shape of `samples`.
    """
    array = np.asarray(samples)
    columns = as_columns(array)
    filtered = np.empty(columns.shape)
    for channel, column in enumerate(columns.T):
        for number, chunk in enumerate(chunks(column, fs, band)):
            filtered[number * BATCH_SAMPLES :, channel][: len(chunk)] = chunk
    return filtered.reshape(array.shape)
