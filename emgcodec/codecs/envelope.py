"""The spectral encoder's analysis: a level for each frame, and warped LP for each span of them."""

import math

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import magnitude
from emgcodec.codecs.drift import Signal

MAX_WARP = 4095

_ORDER = 10
_SPAN = 24
_TOP_LEVEL = 255
_LEVELS_AN_OCTAVE = 4
_MAX_RATIO = 48
_RATIO_STEPS = np.log([1.125] * 2 + [1.25] * (_ORDER - 2))
_NOISE_FLOOR = 1e-7
_BAND_EDGES = np.pi * 2.0 ** np.arange(-14, 0, 0.5)
_TINY = 1e-300


class Analysis:
    """A signal's envelope. `emphasis` weights half-octave bands before the filters are fitted."""

    def __init__(self, signal: Signal, frame: int, emphasis: Signal | None = None) -> None:
        self.frame = frame
        self.emphasis = np.ones(len(_BAND_EDGES) + 1) if emphasis is None else emphasis
        self._span = min(_SPAN * frame, len(signal))
        starts = np.arange(0, len(signal), frame)
        counts = np.diff(starts, append=len(signal))
        active = np.repeat(np.logical_or.reduceat(signal != 0, starts), counts)
        offset = float(np.median(_means(signal, self._span)))
        self.offset = math.copysign(magnitude.rounded(abs(offset)), offset) if offset else 0.0
        signal = signal - self.offset * active
        rms = np.sqrt(_means(signal**2, frame))
        self.peak = float(rms.max()) or 1.0
        drops = -_LEVELS_AN_OCTAVE * np.log2(rms / self.peak + _TINY)
        self._levels = np.rint(_TOP_LEVEL - drops).clip(0).astype(np.int32)

        self._power = self._spectra(signal)
        self._angles = np.linspace(0, np.pi, self._power.shape[1])
        self._bands = np.searchsorted(_BAND_EDGES, self._angles)
        self.warp = _best_warp(self._power.sum(axis=0), self._angles)
        warped = 2 * np.arctan((1 + self.warp / 4) * np.tan(self._angles / 2))
        self._cosines = np.cos(np.outer(warped, np.arange(_ORDER + 1)))

    def pack(self) -> bytes:
        correlations = (self._power * self.emphasis[self._bands]) @ self._cosines
        return _core.spectral_pack(self._levels, _log_area_ratios(correlations))

    def correct(self, decoded: Signal) -> None:
        """Move the emphasis to the bands of which `decoded` has too little."""
        wanted, found = (
            np.bincount(self._bands, power.sum(axis=0), len(self.emphasis)) + _NOISE_FLOOR
            for power in (self._power, self._spectra(decoded - self.offset * (decoded != 0)))
        )
        self.emphasis = (self.emphasis * (wanted / found).clip(0.25, 4) ** 0.6).clip(1 / 64, 64)

    def _spectra(self, signal: Signal) -> Signal:
        """Each span's share of power by frequency. Every sample counts alike, as in the features."""
        spans = np.pad(signal, (0, -len(signal) % self._span)).reshape(-1, self._span)
        # Mirroring leaves no step at the ends, which would leak into high frequencies.
        power = np.abs(np.fft.rfft(np.hstack([spans, spans[:, ::-1]]))) ** 2
        power[:, 0] /= 2
        return np.asarray(power / (power.sum(axis=1, keepdims=True) + _TINY))


def _means(values: Signal, width: int) -> Signal:
    starts = np.arange(0, len(values), width)
    return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)))


def _best_warp(power: Signal, angles: Signal) -> int:
    """The warp that puts the bulk of the power a little below the middle of the filter's range."""
    if not power.any():
        return 0
    median = angles[max(int(np.searchsorted(power.cumsum(), power.sum() / 2)), 1)]
    centre = min(1.5 * math.sqrt(median * (power @ angles) / power.sum()), math.pi / 2)
    return min(round(4 / max(math.tan(centre / 2), _TINY) - 4), MAX_WARP)


def _log_area_ratios(correlations: Signal) -> NDArray[np.int32]:
    """Levinson's recursion on every row at once."""
    error = correlations[:, 0] * (1 + _NOISE_FLOOR) + _TINY
    predictor = np.zeros_like(correlations)
    predictor[:, 0] = 1
    reflections = np.empty((len(correlations), _ORDER))
    for m in range(1, _ORDER + 1):
        k = -(predictor[:, :m] * correlations[:, m:0:-1]).sum(axis=1) / error
        reflections[:, m - 1] = k = k.clip(_NOISE_FLOOR - 1, 1 - _NOISE_FLOOR)
        predictor[:, : m + 1] += k[:, None] * predictor[:, m::-1]
        error *= 1 - k * k
    ratios = np.rint(2 * np.arctanh(reflections) / _RATIO_STEPS)
    return np.asarray(ratios.clip(-_MAX_RATIO, _MAX_RATIO), np.int32)
