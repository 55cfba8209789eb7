"""Judges from a channel's values alone whether it can be EMG.

The samples are cut into windows of about half a second. A window is *lively* if it oscillates
quickly, both ways and through several values, as EMG does and clocks, codes and movements do not.
A sensor's noise is lively too, so the lively windows must either hold a fair share of the channel's
variance, or show a muscle's bursts or spectrum. Only sums are kept, so memory is bounded.
"""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common.base import ChannelInfo

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]

_WINDOW_SECONDS = 0.5
_WINDOW_LIMITS = 64, 1 << 15  # samples
_EMG_BAND_HZ = 20.0  # the lower edge; movement and drift lie below it
_LONGEST_HOLD_SECONDS = 0.005  # for which a recorder that upsamples may repeat each value
_LEAST_RATE = 50.0  # Hz, for a channel that only its values speak for
_WIDEBAND_RATE = 800.0  # Hz, from which EMG has faded by the top of the spectrum

# A window is lively within these bounds.
_LEAST_FAST_SHARE = 0.25  # of its power, in the EMG band
_MOST_ONE_WAY = 0.8  # of its steps, in the same direction
_LEAST_QUICK = 0.6  # of its steps, followed at once by another; pulses reach a half
_LEAST_BALANCE = 0.15  # its smaller peak over its larger one
_LEAST_STEPS = 12
_LEAST_LEVELS = 4

# A channel is EMG within these bounds.
_LEAST_SHARE = 0.3  # of its variance, in the EMG band of its lively windows
_LEAST_SHARE_IF_EXPECTED = 0.03
_BURST_OCTAVES = 4  # of power, above the level of rest: 12 dB
_PULSE_RATIO = 12.0  # of a pulse's height, over the RMS of the loudest lively window
_PEAK_RATIO = 2.0  # of the spectral density in the EMG band, over that on either side
_MOST_FALL = 8.0  # of that density, from below the band into it, during bursts
_SURE_PEAK_RATIO = 8.0
_WINDOWS_TO_BE_SURE = 4


class WaveformCheck:
    """Takes one channel's samples piece by piece, and says whether they look like EMG.

    Fewer than two windows, of at most `longest_window` samples, are held between pieces.
    """

    def __init__(self, info: ChannelInfo, longest_window: int = _WINDOW_LIMITS[1]) -> None:
        self._fs, self._missing = info.fs, info.missing
        wanted = min(max(1, info.fs * _WINDOW_SECONDS), longest_window, _WINDOW_LIMITS[1])
        self._window = max(_WINDOW_LIMITS[0], 1 << round(math.log2(wanted)))
        self._hold = max(2.0, info.fs * _LONGEST_HOLD_SECONDS)
        self._pending: _Floats = np.empty(0)
        self._origin = self._scale = 0.0
        self._count, self._sum, self._squares = 0, 0.0, 0.0
        self._moving = 0  # windows that are not flat
        self._fast_energy = self._loudest = self._pulse_height = 0.0
        self._is_brief_waveform = False
        # These count the lively windows and sum their `_densities`, by the log2 of their power.
        self._lively: Counter[int] = Counter()
        self._spectra: defaultdict[int, _Floats] = defaultdict(lambda: np.zeros(3))

    def add(self, samples: NDArray[Any]) -> None:
        """Take the next samples, leaving out those that are missing."""
        with np.errstate(all="ignore"):
            present = np.isfinite(samples)
            if self._missing is not None:
                present &= samples != self._missing
            values = np.concatenate([self._pending, samples[present]], dtype=np.float64)
            # The first window waits for a second, so that a brief clip is still whole at the end.
            is_ready = self._count or len(values) >= 2 * self._window
            whole = len(values) - len(values) % self._window if is_ready else 0
            self._pending = values[whole:].copy()
            if whole:
                self._measure(values[:whole].reshape(-1, self._window))

    def finish(self) -> None:
        """Measure the samples that are left."""
        values, self._pending = self._pending, np.empty(0)
        with np.errstate(all="ignore"):
            if not self._count and len(values) < max(2 * _WINDOW_LIMITS[0], self._window / 2):
                self._is_brief_waveform = _is_no_clock_or_code(values, self._hold)
            if len(values) > (_LEAST_STEPS if self._count else 1):
                self._measure(values[None])

    @property
    def is_flat(self) -> bool:
        return not self._scale

    @property
    def is_sure(self) -> bool:
        """Whether a muscle has shown itself, so that the rest of the file need not be read.

        Silence, noise and drift never settle it, since any sensor may start with those.
        """
        if self._lively.total() < _WINDOWS_TO_BE_SURE or self._share() < _LEAST_SHARE:
            return False
        return self._has_bursts() or self._is_band_pass(_SURE_PEAK_RATIO)

    def looks_like_emg(self, is_expected: bool) -> bool:
        """Give the verdict. The bar is lower where a label or the neighbours suggest EMG."""
        if is_expected and self._is_brief_waveform:
            return True
        if not self._lively or (self._fs < _LEAST_RATE and not is_expected):
            return False
        if self._has_bursts() or self._is_band_pass(_PEAK_RATIO):
            return True
        if self._pulse_height > _PULSE_RATIO * math.sqrt(self._loudest):
            return False  # This is the noise between a trigger's pulses.
        return self._share() >= (_LEAST_SHARE_IF_EXPECTED if is_expected else _LEAST_SHARE)

    def _measure(self, windows: _Floats) -> None:
        if not self._count:
            self._origin = float(windows[0, 0])
        windows = windows - self._origin
        # Scaling keeps the squares of very large and very small values finite.
        self._scale = self._scale or float(np.abs(windows).max())
        windows /= self._scale or 1.0
        self._count += windows.size
        self._sum += float(windows.sum())
        self._squares += float(np.square(windows).sum())

        ordered = np.sort(windows)
        heights = ordered[:, -1] - ordered[:, 0]
        self._moving += int(np.count_nonzero(heights))
        switches = _switches(ordered)
        self._pulse_height = max(self._pulse_height, heights[switches].max(initial=0))
        steps = np.diff(windows)
        wavy = _oscillates(steps) & _is_restless(steps, self._hold) & _is_spread(ordered)
        wavy &= ~switches
        if wavy.any():
            self._measure_spectra(_detrended(windows[wavy]))

    def _measure_spectra(self, windows: _Floats) -> None:
        length = windows.shape[1]
        spectra = np.square(np.abs(np.fft.rfft(windows * np.hanning(length))))
        # At a low rate or in a short window, the band's edge goes by the bins that there are.
        edge = round(min(max(2, _EMG_BAND_HZ * length / self._fs), length / 8))
        shares = spectra[:, edge:].sum(axis=1) / spectra.sum(axis=1)
        lively = (shares >= _LEAST_FAST_SHARE) & _is_balanced(windows)
        spectra, powers = spectra[lively], (shares * np.square(windows).mean(axis=1))[lively]
        self._fast_energy += float(powers.sum()) * length
        self._loudest = max(self._loudest, powers.max(initial=0))
        # A jolt raises the bottom of the band, so bursts are sought further up.
        upper = spectra[:, min(3 * edge, length // 8) :].sum(axis=1)
        octaves = np.frexp(powers * upper / spectra[:, edge:].sum(axis=1))[1]
        for octave, count in Counter(octaves.tolist()).items():
            self._lively[octave] += count
            self._spectra[octave] += _densities(spectra[octaves == octave].sum(axis=0), edge)

    def _share(self) -> float:
        energy = self._squares - self._sum * self._sum / max(1, self._count)
        return self._fast_energy / energy if energy > 0 else 0.0

    def _is_band_pass(self, ratio: float) -> bool:
        """Whether nearly every window is lively, with a spectrum that peaks in the EMG band."""
        below, peak, above = np.sum(list(self._spectra.values()), axis=0)
        return self._lively.total() >= 0.9 * self._moving and bool(peak > ratio * max(below, above))

    def _has_bursts(self) -> bool:
        """Whether some lively windows stand far above the others, and have a muscle's spectrum."""
        octaves = sorted(self._lively)
        counts = np.cumsum([self._lively[octave] for octave in octaves])
        rest = octaves[np.searchsorted(counts, 0.1 * counts[-1])]
        loud = [octave for octave in octaves if octave >= rest + _BURST_OCTAVES]
        # Each level is judged apart, so that one loud movement artefact cannot hide the rest.
        bursts = sum(self._lively[o] for o in loud if self._is_muscular(self._spectra[o]))
        return bursts >= max(2, sum(self._lively[octave] for octave in loud) / 2)

    def _is_muscular(self, densities: _Floats) -> bool:
        below, peak, above = densities
        if self._fs < _WIDEBAND_RATE:
            return bool(_PEAK_RATIO * peak > below)
        # Monopolar EMG has heartbeats and movement below its band, and may fall all the way.
        return bool(peak > _PEAK_RATIO * above and _MOST_FALL * peak > below)


def _is_no_clock_or_code(values: _Floats, hold: float) -> bool:
    """Ask the little that can be asked of a clip too brief to show a spectrum."""
    if len(np.unique(values)) < _LEAST_LEVELS:
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    is_steady = np.mean(np.abs(steps - usual) < abs(usual) / 4) > _MOST_ONE_WAY
    return not is_steady and bool(_is_restless(steps[None], hold)[0])


def _oscillates(steps: _Floats) -> _Flags:
    """Tell which windows go both up and down, unlike clocks and counters."""
    rises, falls = np.count_nonzero(steps > 0, axis=1), np.count_nonzero(steps < 0, axis=1)
    moves = rises + falls
    return np.asarray((moves >= _LEAST_STEPS) & (np.maximum(rises, falls) < _MOST_ONE_WAY * moves))


def _is_restless(steps: _Floats, hold: float) -> _Flags:
    """Tell which windows leave most of their values at once, unlike labels and pulses."""
    moves = np.count_nonzero(steps, axis=1)
    quick = moves.copy()
    for row in np.flatnonzero(moves < 0.9 * steps.shape[1]):
        quick[row] = np.count_nonzero(np.diff(np.flatnonzero(steps[row])) <= hold)
    return np.asarray(quick >= _LEAST_QUICK * moves)


def _is_spread(ordered: _Floats) -> _Flags:
    """Tell which sorted windows take enough values, and not a few equally often as labels do."""
    gaps, height = np.diff(ordered), ordered[:, -1] - ordered[:, 0]
    levels = 1 + np.count_nonzero(gaps, axis=1)
    are_classes = (4 * levels <= ordered.shape[1]) & (
        height < 2 * levels * gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    )
    # Evenly used levels have a standard deviation of at least 0.29 of their range.
    is_even = ordered.std(axis=1) > 0.27 * height
    return np.asarray((levels >= _LEAST_LEVELS) & ~(are_classes & is_even))


def _switches(ordered: _Floats) -> _Flags:
    """Tell which sorted windows keep to two levels, with few samples between them."""
    bottom, height = ordered[:, :1], ordered[:, -1:] - ordered[:, :1]
    low = np.count_nonzero(ordered < bottom + 0.3 * height, axis=1)
    high = np.count_nonzero(ordered > bottom + 0.7 * height, axis=1)
    return np.asarray(3 * (ordered.shape[1] - low - high) < np.minimum(low, high))


def _is_balanced(windows: _Floats) -> _Flags:
    """Tell which windows swing to both sides of their baseline, unlike pulses and heartbeats."""
    baseline = np.median(windows[:, :: 1 + windows.shape[1] // 64], axis=1)
    up, down = windows.max(axis=1) - baseline, baseline - windows.min(axis=1)
    return np.asarray(np.minimum(up, down) >= _LEAST_BALANCE * np.maximum(up, down))


def _detrended(windows: _Floats) -> _Floats:
    """Take a parabola off each window, since the baseline of a DC-coupled electrode wanders."""
    ramp = np.linspace(-1, 1, windows.shape[1])
    windows = windows - windows.mean(axis=1, keepdims=True)
    for shape in (ramp, ramp**2 - np.mean(ramp**2)):
        windows -= shape * (windows * shape).sum(axis=1, keepdims=True) / np.square(shape).sum()
    return np.asarray(windows)


def _densities(spectrum: _Floats, edge: int) -> _Floats:
    """Return the density below the EMG band, in its best octave, and at the top of the spectrum.

    Medians ignore the lines of mains hum.
    """
    octaves = [spectrum[edge << n : edge << n + 1] for n in range(5)]
    peak = max(_median(octave) for octave in octaves if len(octave))
    below = spectrum[max(1, edge // 3) : max(2, edge * 3 // 4)].mean()
    return np.array([below, peak, _median(spectrum[-len(spectrum) // 8 :])])


def _median(values: _Floats) -> float:
    """Return the lower median, which costs a tenth of NumPy's on so few values."""
    return float(np.sort(values)[(len(values) - 1) // 2])
