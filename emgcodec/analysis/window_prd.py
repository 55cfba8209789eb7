"""The PRD of every quarter second, which shows loss that a whole recording's PRD hides."""

import numpy as np

from emgcodec.analysis.columns import Floats, Split, centre, row_peak
from emgcodec.analysis.cutting import Framer, Samples
from emgcodec.analysis.features import check_positive

# A window with this PRD or more is lost. One that comes back flat has 100% or more.
LOST_PRD = 90.0

_SHORTEST_WINDOW = 32
_LEAST_SAFE_ENERGY = 1e-200


def window_length(fs: float) -> int:
    """Return the samples in a window: a quarter of a second, but at least 32."""
    return max(_SHORTEST_WINDOW, round(fs / 4))


class WindowPrd:
    """Finds the worst window of one channel that arrives in chunks, in bounded memory.

    Windows are consecutive from the first sample, and only whole ones count. A signal shorter
    than a window is measured as one. A window's PRD is its error over the original with its
    straight line removed. Samples that the original lacks are left out. The PRD is infinite where
    a flat window has any error, and where a sample is missing from the decoded signal alone.
    """

    def __init__(self, fs: float) -> None:
        check_positive(fs=fs)
        self._fs, self._length = fs, window_length(fs)
        self._x, self._y = (Framer(self._length, self._length) for _ in range(2))
        self._windows = self._lost = self._worst_window = 0
        self._worst_prd = 0.0
        self._worst_samples: list[Samples] = []

    def add(self, x: Samples, y: Samples) -> None:
        """Take in equally many samples of the original `x` and the decoded signal `y`."""
        for (_, originals), (_, decoded) in zip(self._x.push(x), self._y.push(y), strict=True):
            prds, lost = _judge(originals, decoded)
            row = int(prds.argmax())
            if prds[row] > self._worst_prd or not self._windows:
                self._worst_prd, self._worst_window = float(prds[row]), self._windows + row
                self._worst_samples = [originals[row].copy(), decoded[row].copy()]
            self._windows += len(prds)
            self._lost += lost

    @property
    def worst_prd(self) -> float:
        """The highest PRD of any window, in percent."""
        return float(self._judge_short()[0][0]) if self._is_short else self._worst_prd

    @property
    def worst_start(self) -> float:
        """The second at which the first window with that PRD starts."""
        return self._worst_window * self._length / self._fs

    @property
    def worst_samples(self) -> list[Samples]:
        """The original and the decoded samples of that window, once any have been added."""
        return self._worst_samples or [self._x.held, self._y.held]

    @property
    def lost_seconds(self) -> float:
        """The total time of the windows that held a signal and came back nearly all error."""
        if self._is_short:
            return self._judge_short()[1] * len(self._x.held) / self._fs
        return self._lost * self._length / self._fs

    @property
    def _is_short(self) -> bool:
        return len(self._x.held) > 0 and not self._windows

    def _judge_short(self) -> tuple[Floats, int]:
        return _judge(self._x.held[None], self._y.held[None])


def _judge(original: Samples, decoded: Samples) -> tuple[Floats, int]:
    """Return each row's PRD, and how many rows are lost. A flat row had nothing to lose."""
    error, signal = _energies(original, decoded)
    with np.errstate(all="ignore"):
        prds = np.where(error == 0, 0.0, 100 * np.sqrt(error) / np.sqrt(signal))
    return prds, int(np.count_nonzero((prds >= LOST_PRD) & (signal > 0)))


def _energies(original: Samples, decoded: Samples) -> tuple[Floats, Floats]:
    """Return the energy of each row's error and of its detrended signal, in a unit of its own."""
    time = np.arange(original.shape[1]) - (original.shape[1] - 1) / 2
    with np.errstate(all="ignore"):
        if _fits_float64(original) and _fits_float64(decoded):
            error, signal = (_dot(rows, rows) for rows in _quick_rows(original, decoded, time))
            # Missing samples, overflow and underflow all show in the sums.
            if np.isfinite(error + signal).all() and signal.min() > _LEAST_SAFE_ENERGY:
                return error, signal
        careful = _careful_rows(Split.of(original), Split.of(decoded), time)
        error, signal = (_dot(rows, rows) for rows in careful)
    return np.where(np.isnan(error), np.inf, error), signal


def _fits_float64(rows: Samples) -> bool:
    return rows.itemsize <= (8 if rows.dtype.kind == "f" else 4)


def _quick_rows(x: Samples, y: Samples, time: Floats) -> tuple[Floats, Floats]:
    """Return the error and the detrended signal, for ordinary values with none missing."""
    signal = x.astype(float)
    error = y - signal
    signal -= signal[:, :1].copy()  # exactly 0 if the row is flat, which its mean may not leave
    signal -= signal.mean(axis=1, keepdims=True)
    signal -= np.outer(signal @ time / (time @ time), time)
    return error, signal


def _careful_rows(x: Split, y: Split, time: Floats) -> tuple[Floats, Floats]:
    """Return the error and the detrended signal, for any scale, offset and missing samples."""
    valid = np.isfinite(x.high)
    shift = -np.frexp(row_peak(x.high, valid))[1]
    x, y = x.scaled(shift), y.scaled(shift)
    signal, _ = centre(x.minus(x.first(valid)), valid)
    times, _ = centre(np.broadcast_to(time, signal.shape), valid)
    spread = _dot(times, times)
    signal -= (_dot(signal, times) / np.where(spread > 0, spread, 1.0))[:, None] * times
    return np.where(valid, y.minus(x), 0.0), signal


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", a, b)
    return products
