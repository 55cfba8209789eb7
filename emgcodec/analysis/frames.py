"""Fourier and linear-prediction spectra of Hann-windowed frames."""

from numbers import Integral

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Samples
from emgcodec.analysis.features import Centred
from emgcodec.errors import InputError

ORDER, WINDOW = 30, 1024

_SHORTEST_WINDOW = 4
_PEAK_POINTS = 4096  # points on the unit circle, whatever the window
_NOISE_FLOOR = 1e-12  # keeps the recursion stable on a pure tone


class Frames:
    """A batch of frames, each without its mean. Spectra are one-sided densities, in U^2/Hz."""

    def __init__(self, rows: Samples, fs: float) -> None:
        self.fs, self.length = fs, rows.shape[1]
        hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self.length) / self.length)
        with np.errstate(all="ignore"):
            centred = Centred.of(rows)
            # This factor turns the magnitude of a transform into U/sqrt(Hz).
            scale = np.ldexp(np.sqrt(2 / (fs * (hann @ hann))), centred.exponent)
        self.rows: Floats = centred.rows * hann
        self.scale: Floats = np.where(centred.known > 0, scale, np.nan)

    def stft(self) -> Floats:
        return self.density(np.abs(np.fft.rfft(self.rows)))

    def density(self, magnitudes: Floats) -> Floats:
        """Turn the magnitudes of the frames' transforms into one-sided densities."""
        with np.errstate(over="ignore"):
            density: Floats = (magnitudes * self.scale[:, None]) ** 2
        density[:, 0] /= 2  # neither end has a mirror image
        if self.length % 2 == 0:
            density[:, -1] /= 2
        return density

    def rms(self, density: Floats) -> Floats:
        """Return the root of each spectrum's integral over frequency."""
        rms: Floats = np.sqrt(density.sum(axis=1) * self.fs / self.length)
        return rms

    def peak_frequency(self, density: Floats) -> Floats:
        return np.where(density.max(axis=1) > 0, density.argmax(1) * self.fs / self.length, np.nan)


class Predictors:
    """All-pole models of frames, by the autocorrelation method."""

    def __init__(self, frames: Frames, order: int) -> None:
        self._frames = frames
        rows, length = frames.rows, frames.length
        lags = np.column_stack(
            [np.einsum("ij,ij->i", rows[:, k:], rows[:, : length - k]) for k in range(order + 1)]
        )
        self._silent = lags[:, 0] == 0
        energies = np.where(self._silent, 1.0, lags[:, 0] * (1 + _NOISE_FLOOR))
        self._taps, _, error = levinson(lags, energies)
        self._gain = np.where(self._silent, 0.0, np.sqrt(error))

    def spectra(self) -> Floats:
        """Return each model's density at the frequencies of the frames' own transform."""
        response = np.abs(np.fft.rfft(self._taps, self._frames.length))
        return self._frames.density(self._gain[:, None] / response)

    def peaks(self) -> tuple[Floats, Floats]:
        """Return the frequency in Hz and the amplitude in U/sqrt(Hz) of each spectrum's maximum."""
        size = max(_PEAK_POINTS, 32 * self._taps.shape[1])
        response = np.abs(np.fft.rfft(self._taps, size)) ** 2
        rows, lowest = np.arange(len(response)), response.argmin(axis=1)
        # A peak is a smooth dip in |A|^2, so a parabola locates it. The response mirrors at its
        # ends.
        before = response[rows, np.abs(lowest - 1)]
        after = response[rows, np.minimum(lowest + 1, size - lowest - 1)]
        curvature = before + after - 2 * response[rows, lowest]
        cycles = (lowest + (before - after) / np.where(curvature > 0, 2 * curvature, np.inf)) / size
        turns = np.exp(-2j * np.pi * cycles[:, None] * np.arange(self._taps.shape[1]))
        amplitude = self._frames.scale * self._gain / np.abs((self._taps * turns).sum(axis=1))
        return np.where(self._silent, np.nan, cycles * self._frames.fs), amplitude


def levinson(
    lags: Floats, energies: Floats, limit: float = np.inf
) -> tuple[Floats, Floats, Floats]:
    """Run the Levinson-Durbin recursion on every row of autocorrelations at once.

    `energies` replaces lag 0, so that it can hold a noise floor, and `limit` bounds the reflection
    coefficients. Return A(z), the reflection coefficients and the energy of the residual.
    """
    taps, reflections, error = np.zeros_like(lags), np.empty_like(lags[:, 1:]), energies.copy()
    taps[:, 0] = 1
    for m in range(1, lags.shape[1]):
        k = -(taps[:, :m] * lags[:, m:0:-1]).sum(axis=1) / error
        reflections[:, m - 1] = k = k.clip(-limit, limit)
        taps[:, : m + 1] += k[:, None] * taps[:, m::-1]
        error *= 1 - k * k
    return taps, reflections, error


def bin_frequencies(window: int, fs: float) -> Floats:
    return np.arange(window // 2 + 1, dtype=np.float64) * fs / window


def check_framing(samples: int | None, window: int, hop: int | None, order: int | None) -> int:
    """Return the hop, by default half the window. `samples` must fill a window, if given."""
    limits = (("window", window, _SHORTEST_WINDOW), ("hop", hop, 1), ("order", order, 1))
    for name, value, least in limits:
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            raise InputError(f"{name} must be a whole number of at least {least}, not {value}")
    if order is not None and order >= window:
        raise InputError(f"an order of {order} needs more than {order} samples, not {window}")
    if samples is not None and samples < window:
        raise InputError(f"{samples} samples do not fill a window of {window}; take a shorter one")
    return window // 2 if hop is None else hop
