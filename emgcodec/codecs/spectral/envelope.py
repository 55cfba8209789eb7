"""The spectral encoder's analysis: a level for each frame, and warped LP for each span of them."""

import math

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.frames import levinson
from emgcodec.codecs import scale_factor
from emgcodec.codecs.drift import Signal

MAX_WARP = 4095

_LEVELS_AN_OCTAVE = 4
_RATIO_STEPS = np.log(_core.SPECTRAL_RATIO_STEPS)
_NOISE_FLOOR = 1e-7
_BAND_EDGES = np.pi * 2.0 ** np.arange(-14, 0, 0.5)
_CELLS_AN_EPOCH = 8
_TILT_GAIN = 1.5
_TINY = 1e-300


class Envelope:
    """A signal's levels and spectra. `emphasis` weights half-octave bands before the LP fit."""

    def __init__(
        self, signal: Signal, frame: int, epoch: int, emphasis: Signal | None = None
    ) -> None:
        self.emphasis = np.ones(len(_BAND_EDGES) + 1) if emphasis is None else emphasis
        self._tilt = np.ones_like(self.emphasis)
        self._span = min(_core.SPECTRAL_SPAN * frame, len(signal))
        starts = np.arange(0, len(signal), frame)
        counts = np.diff(starts, append=len(signal))
        active = np.repeat(np.logical_or.reduceat(signal != 0, starts), counts)
        wander = _wander(signal, epoch)
        offset = float(np.median(wander))
        self.offset = math.copysign(scale_factor.rounded(abs(offset)), offset) if offset else 0.0
        signal = signal - wander * active
        rms = np.sqrt(_means(signal**2, frame))
        self.peak = float(rms.max()) or 1.0
        drops = -_LEVELS_AN_OCTAVE * np.log2(rms / self.peak + _TINY)
        self._levels = np.rint(_core.SPECTRAL_TOP_LEVEL - drops).clip(0).astype(np.int32)

        self._power = self._spectra(signal)
        self._angles = np.linspace(0, np.pi, self._power.shape[1])
        self._bands = np.searchsorted(_BAND_EDGES, self._angles)
        self.warp = _best_warp(self._power.sum(axis=0), self._angles)
        warped = 2 * np.arctan((1 + self.warp / 4) * np.tan(self._angles / 2))
        self._cosines = np.cos(np.outer(warped, np.arange(_core.SPECTRAL_ORDER + 1)))

    def pack(self) -> bytes:
        """Fit the filters under the current emphasis, and return the range-coded envelope."""
        correlations = (self._power * self.emphasis[self._bands]) @ self._cosines
        return _core.spectral_pack(self._levels, _log_area_ratios(correlations))

    def correct(self, decoded: Signal, sharpness: float) -> None:
        """Raise the emphasis in the bands where `decoded` has too little power.

        `sharpness` is above 1 if its MNF and MDF came out too high, and tilts the emphasis back.
        """
        wanted, found = (
            np.bincount(self._bands, power.sum(axis=0), len(self.emphasis)) + _NOISE_FLOOR
            for power in (self._power, self._spectra(decoded - self.offset * (decoded != 0)))
        )
        share_below = (wanted.cumsum() - wanted / 2) / wanted.sum()
        self._tilt = self._tilt * sharpness ** (_TILT_GAIN * (0.5 - share_below))
        change = (self._tilt * wanted / found).clip(0.25, 4) ** 0.6
        self.emphasis = (self.emphasis * change).clip(1 / 64, 64)

    def _spectra(self, signal: Signal) -> Signal:
        """Return each span's power spectrum, scaled to sum to 1 so that all spans count alike."""
        spans = np.pad(signal, (0, -len(signal) % self._span)).reshape(-1, self._span)
        # Mirroring leaves no step at the ends, which would leak into high frequencies.
        power = np.abs(np.fft.rfft(np.hstack([spans, spans[:, ::-1]]))) ** 2
        power[:, 0] /= 2
        return np.asarray(power / (power.sum(axis=1, keepdims=True) + _TINY))


def _means(values: Signal, width: int) -> Signal:
    starts = np.arange(0, len(values), width)
    return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)))


def _wander(signal: Signal, epoch: int) -> Signal:
    """Return the part of the signal that is slower than an epoch.

    The encoder drops it, because as noise it would come back faster and bias the features.
    """
    cell = max(epoch // _CELLS_AN_EPOCH, 1)
    means = _means(signal, cell)
    means = np.pad(means, (0, -len(means) % _CELLS_AN_EPOCH), "reflect")
    medians = np.median(means.reshape(-1, _CELLS_AN_EPOCH), axis=1)
    centres = (np.arange(len(medians)) + 0.5) * cell * _CELLS_AN_EPOCH
    return np.asarray(np.interp(np.arange(len(signal)), centres, medians))


def _best_warp(power: Signal, angles: Signal) -> int:
    """Return the warp that moves most of the power to just below the middle of the band."""
    if not power.any():
        return 0
    median = angles[max(int(np.searchsorted(power.cumsum(), power.sum() / 2)), 1)]
    centre = min(1.5 * math.sqrt(median * (power @ angles) / power.sum()), math.pi / 2)
    return min(round(4 / max(math.tan(centre / 2), _TINY) - 4), MAX_WARP)


def _log_area_ratios(correlations: Signal) -> NDArray[np.int32]:
    """Return the quantised log-area ratios of the LP filter for each row of autocorrelations."""
    energies = correlations[:, 0] * (1 + _NOISE_FLOOR) + _TINY
    _, reflections, _ = levinson(correlations, energies, 1 - _NOISE_FLOOR)
    ratios = np.rint(2 * np.arctanh(reflections) / _RATIO_STEPS)
    return np.asarray(ratios.clip(-_core.SPECTRAL_MAX_RATIO, _core.SPECTRAL_MAX_RATIO), np.int32)
