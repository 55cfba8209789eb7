"""Motor-unit decomposition of an electrode grid, and whether a reconstruction gives the same.

The method is convolution kernel compensation (CKC). The channels are extended by delayed copies.
A unit's separation filter is the mean extended sample at its firings, times the inverse of the
covariance. Filter and firings are estimated from each other in turn.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Samples
from emgcodec.analysis.features import Centred
from emgcodec.analysis.filtering import bandpass

Train = NDArray[np.intp]  # the sample numbers of one unit's firings
Singles = NDArray[np.float32]

BAND = (20.0, 500.0)  # Hz

_WORKING_RATE = 2000.0  # Hz: a grid at twice this or more is decimated
_EXTENDED_ROWS, _LONGEST_DELAY = 1000, 0.016  # seconds
_ROUNDS, _STARTS, _CANDIDATES = 4, 24, 2000
_FIRST_PEAKS, _GROWTH, _REFINEMENTS = 4, 1.5, 3
_REFRACTORY = 0.02  # seconds
_OUTLIERS = 8  # peaks that may be artefacts
_FEWEST_FIRINGS, _SHORTEST = 20, 2.0  # seconds
_USUAL_INTERVALS = (0.025, 0.25)  # seconds
_MOST_IRREGULAR = 0.5  # the intervals' interquartile range over their median
_LEAST_SILHOUETTE = 0.85
_SAME_UNIT, _REPEATABLE = 0.3, 0.9  # rates of agreement
_COINCIDENT, _LONGEST_LAG = 0.0005, 0.03  # seconds


class Decomposition:
    """The motor units of a (samples, channels) array, found without knowing its layout.

    Attributes
    ----------
    firings : list of ndarray
        Each unit's firings in seconds, with a delay of its own that is constant.
    """

    def __init__(self, samples: Samples, fs: float) -> None:
        self._fs = fs
        self._guides: list[Train] = []
        self._trains: list[Train] = []
        self.firings: list[Floats] = []
        if fs <= 4 * BAND[0] or len(samples) < _SHORTEST * fs:
            return
        grid = _ExtendedGrid(samples, fs)
        found = _search(grid)
        # A filter has so many weights that it can fit chance peaks. Those fail on unseen samples.
        for guide, train in zip(found, _cross_validated(grid, found), strict=True):
            if rate_of_agreement(guide, train, grid.fs) >= _REPEATABLE:
                self._guides.append(guide)
                self._trains.append(train)
                self.firings.append(train / grid.fs)

    def agreement(self, decoded: Samples) -> list[float]:
        """Return each unit's rate of agreement with its firings in `decoded`, from 0 to 1.

        The filters are learnt anew on `decoded`, just as on the original, so a copy scores 1.
        """
        if not self._guides:
            return []
        grid = _ExtendedGrid(decoded, self._fs)
        pairs = zip(self._trains, _cross_validated(grid, self._guides), strict=True)
        return [rate_of_agreement(before, after, grid.fs) for before, after in pairs]


def rate_of_agreement(first: Train, second: Train, fs: float) -> float:
    """Return the firings that two trains share over those in either, at the best constant lag."""
    slack, longest = max(round(_COINCIDENT * fs), 1), round(_LONGEST_LAG * fs)
    lags = (first[:, None] - second).ravel()
    lags = np.sort(lags[np.abs(lags) <= longest])
    if not len(lags):
        return 0.0
    shared = int((np.searchsorted(lags, lags + 2 * slack, "right") - np.arange(len(lags))).max())
    return shared / (len(first) + len(second) - shared)


class _ExtendedGrid:
    """A band-passed grid. An extended sample is all channels at `delays` successive instants."""

    def __init__(self, samples: Samples, fs: float) -> None:
        with np.errstate(all="ignore"):
            centred = Centred.of(samples.T)
        # Missing samples are now 0. The channels get their sizes back, relative to the largest.
        rows = np.ldexp(centred.rows, (centred.exponent - centred.exponent.max())[:, None])
        step = max(int(fs // _WORKING_RATE), 1)
        x = bandpass(rows.T, fs, BAND)[::step]
        x /= np.abs(x).max() or 1.0
        self.fs, (self.length, channels) = fs / step, x.shape
        self.delays = math.ceil(min(_EXTENDED_ROWS / channels, _LONGEST_DELAY * self.fs))
        x = np.pad(x, ((0, self.delays), (0, 0)))
        self._x = x.astype(np.float32)
        self._whitening = _whitening(x, self.delays)

    def whitened(self, times: Train) -> Singles:
        """Return the whitened extended samples at these times, as rows."""
        return self._extended(times) @ self._whitening

    def filters(self, trains: Sequence[Train]) -> Singles:
        """Return each train's separation filter, for whitened samples."""
        sums = np.array([self._extended(train).sum(axis=0) for train in trains])
        filters: Singles = sums @ self._whitening
        filters /= np.linalg.norm(filters, axis=1, keepdims=True) + 1e-30
        return filters

    def pulse_trains(self, filters: Singles) -> Singles:
        """Return each filter's output, which peaks where its unit fires."""
        taps = np.split(filters @ self._whitening.T, self.delays, axis=1)
        pulses = np.zeros((self.length, len(filters)), np.float32)
        for delay, tap in enumerate(taps):
            pulses += self._x[delay : delay + self.length] @ tap.T
        return np.ascontiguousarray(pulses.T)

    def _extended(self, times: Train) -> Singles:
        rows = self._x[times[:, None] + np.arange(self.delays)]
        return rows.reshape(len(times), len(self._whitening))


def _whitening(x: Floats, delays: int) -> Singles:
    """Return the matrix that whitens the extended samples of `x`, which ends in `delays` zeros."""
    length, channels = len(x) - delays, x.shape[1]
    covariance = np.zeros((delays, channels, delays, channels))
    for lag in range(delays):
        later = np.arange(lag, delays)
        covariance[later, :, later - lag] = x[lag : lag + length].T @ x[:length] / length
    # Only the lower triangle is filled, which is all that `eigh` reads.
    variances, axes = np.linalg.eigh(covariance.reshape(delays * channels, -1))
    # The weaker half of the axes is taken for noise, which must not be amplified without limit.
    noise = max(variances[: len(variances) // 2].mean(), 1e-9 * variances[-1], 1e-20)
    whitening: Singles = (axes / np.sqrt(variances.clip(0) + noise)).astype(np.float32)
    return whitening


def _search(grid: _ExtendedGrid) -> list[Train]:
    """Return distinct trains that look like motor units, the clearest first."""
    rng = np.random.default_rng(0)
    candidates = grid.whitened(rng.integers(grid.length, size=_CANDIDATES))
    known = np.zeros((0, candidates.shape[1]), np.float32)
    units: list[tuple[float, Train]] = []
    for _ in range(_ROUNDS):
        # Each round starts from the instants of most activity that known units do not explain.
        activity = np.square(candidates).sum(axis=1) - np.square(candidates @ known.T).sum(axis=1)
        starts = rng.choice(np.argsort(activity)[-_CANDIDATES // 4 :], _STARTS, replace=False)
        pooled = units + _converged(grid, candidates[starts], known)
        units = []
        for silhouette, train in sorted(pooled, key=lambda unit: -unit[0]):
            if all(rate_of_agreement(train, kept, grid.fs) < _SAME_UNIT for _, kept in units):
                units.append((silhouette, train))
        if units:
            known = _subspace(grid, [train for _, train in units])
    return [train for silhouette, train in units if silhouette >= _LEAST_SILHOUETTE]


def _converged(grid: _ExtendedGrid, filters: Singles, known: Singles) -> list[tuple[float, Train]]:
    """Grow each filter into a unit outside the `known` subspace; return the plausible ones."""
    count: float = _FIRST_PEAKS
    while count < 8 * grid.length / grid.fs:  # about the firings of a slow unit
        outputs = grid.pulse_trains(filters - filters @ known.T @ known)
        peaks = [(row, _peaks(row, grid.fs)) for row in outputs]
        filters = grid.filters([at[np.argsort(row[at])[-round(count) :]] for row, at in peaks])
        count *= _GROWTH
    for _ in range(_REFINEMENTS):
        units = [_firings(row, grid.fs) for row in grid.pulse_trains(filters)]
        filters = grid.filters([train for _, train in units])
    return [unit for unit in units if _is_regular(unit[1], grid.fs)]


def _subspace(grid: _ExtendedGrid, trains: Sequence[Train]) -> Singles:
    """Return orthonormal rows that span these units' filters at any lag."""
    lags = range(-grid.delays, grid.delays + 1, 2)
    shifted = [(train + lag).clip(0, grid.length - 1) for train in trains for lag in lags]
    basis: Singles = np.linalg.qr(grid.filters(shifted).T)[0].T
    return basis


def _cross_validated(grid: _ExtendedGrid, guides: Sequence[Train]) -> list[Train]:
    """Find each unit's firings in alternate seconds, by a filter learnt in the seconds between."""
    if not guides:
        return []
    fold = (np.arange(grid.length) / grid.fs).astype(int) % 2
    pulses = np.empty((len(guides), grid.length), np.float32)
    for tested in (0, 1):
        filters = grid.filters([guide[fold[guide] != tested] for guide in guides])
        pulses[:, fold == tested] = grid.pulse_trains(filters)[:, fold == tested]
    return [_firings(row, grid.fs)[1] for row in pulses]


def _peaks(pulses: Singles, fs: float) -> Train:
    from scipy.signal import find_peaks

    return find_peaks(pulses, height=0, distance=max(_REFRACTORY * fs, 1))[0]


def _firings(pulses: Singles, fs: float) -> tuple[float, Train]:
    """Split the squared peaks into noise and firings; return the silhouette and the firings."""
    peaks = _peaks(pulses, fs)
    if len(peaks) < _FEWEST_FIRINGS:
        return 0.0, peaks[:0]
    peaks = peaks[np.argsort(pulses[peaks])]
    heights = np.square(pulses[peaks].clip(0, pulses[peaks[-_OUTLIERS]]), dtype=float)
    # Otsu's rule: the best split has the most variance between the two classes.
    below = np.arange(1, len(heights))
    between = np.cumsum(heights - heights.mean())[:-1] ** 2 / (below * below[::-1])
    split = int(between.argmax()) + 1
    noise, firings = heights[:split], heights[split:]
    from_noise = np.mean(np.square(firings - noise.mean()))
    return float(1 - firings.var() / from_noise) if from_noise else 0.0, np.sort(peaks[split:])


def _is_regular(train: Train, fs: float) -> bool:
    """Return whether a train has a motor unit's rate and rhythm. Pauses in it do not matter."""
    if len(train) < _FEWEST_FIRINGS:
        return False
    low, median, high = np.percentile(np.diff(train) / fs, [25, 50, 75])
    shortest, longest = _USUAL_INTERVALS
    return bool(shortest < median < longest and high - low < _MOST_IRREGULAR * median)
