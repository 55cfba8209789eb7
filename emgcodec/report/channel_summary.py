"""Gathers what a page draws of one channel, in one pass and in a fixed amount of memory."""

import numpy as np

from emgcodec.analysis.features import Features
from emgcodec.analysis.trace import Trace
from emgcodec.bench.codec import Samples
from emgcodec.formats.common.base import ChannelInfo

FEATURES = ("rms", "mdf", "mnf")

_COLUMNS = 400
_FEATURE_POINTS = 120
_EXCERPT_SECONDS, _LEAST_EXCERPT, _MOST_EXCERPT = 0.2, 64, 480
_LEAST_WINDOW, _MOST_WINDOW = 16, 512


class ChannelSummary:
    """An `Observer` whose arrays have a row each for the original, the other and the error.

    `info` gives the length, and the gain and offset of the samples. They begin at `start` seconds.
    """

    def __init__(self, info: ChannelInfo, start: float = 0.0) -> None:
        self.info, self.start = info, start
        self._seen = self._epochs = 0
        self.trace = Trace((3, info.length), _COLUMNS)

        wanted = min(max(round(_EXCERPT_SECONDS * info.fs), _LEAST_EXCERPT), _MOST_EXCERPT)
        self._excerpt_length, self._loudest = min(wanted, info.length), -1.0
        self.excerpt, self.excerpt_times = np.empty((3, 0)), np.empty(0)
        self.worst_window, self.worst_window_times = np.empty((3, 0)), np.empty(0)

        window = min(max(round(info.fs / 4), _LEAST_WINDOW), _MOST_WINDOW, info.length)
        self._taper = np.hanning(window + 1)[:-1] if window > 1 else np.ones(1)
        self.frequencies = np.fft.rfftfreq(len(self._taper), 1 / info.fs)
        self._power, self._windows = np.zeros((3, len(self.frequencies))), 0
        self._unwindowed = np.empty((3, 0))

        self._epoch = max(round(min(info.fs, info.length)), 1)
        self._all_epochs = max(info.length // self._epoch, 1)
        points = min(_FEATURE_POINTS, self._all_epochs)
        self._sums, self._counts = np.zeros((points, len(FEATURES), 2)), np.zeros(points)
        self._middles = np.zeros(points)

    @property
    def times(self) -> Samples:
        """The time at the middle of each column of `trace`."""
        seconds = self.info.length / self.info.fs
        return self.start + (np.arange(self.trace.columns) + 0.5) * seconds / self.trace.columns

    def density(self) -> Samples:
        """Return one-sided power spectral densities, by Welch's method without overlap."""
        scale = np.full(len(self.frequencies), 2.0)
        scale[[0, 0 if len(self._taper) % 2 else -1]] = 1
        density: Samples = self._power * scale / (self.info.fs * (self._taper**2).sum())
        return density / max(self._windows, 1)

    def features(self) -> tuple[Samples, Samples]:
        """Return times, and values by (time, feature, signal). Long recordings average epochs."""
        with np.errstate(all="ignore"):
            times = self.start + self._middles / self._counts * self._epoch / self.info.fs
            return times, self._sums / self._counts[:, None, None]

    def add_samples(self, x: Samples, y: Samples) -> None:
        rows = self._physical(x, y)
        with np.errstate(all="ignore"):
            self.trace.add(rows)
            self._add_excerpt(rows)
            self._add_power(rows)
        self._seen += len(x)

    def set_worst_window(self, start: float, x: Samples, y: Samples) -> None:
        self.worst_window = self._physical(x, y)
        self.worst_window_times = self.start + start + np.arange(len(x)) / self.info.fs

    def add_features(self, x: Features, y: Features) -> None:
        values = np.stack([np.hstack([getattr(f, key) for key in FEATURES]) for f in (x, y)], -1)
        epochs = self._epochs + np.arange(len(values))
        points = epochs * len(self._counts) // self._all_epochs
        with np.errstate(all="ignore"):
            values[:, FEATURES.index("rms")] *= abs(self.info.gain)
            np.add.at(self._sums, points, values)
        np.add.at(self._middles, points, epochs + 0.5)
        np.add.at(self._counts, points, 1)
        self._epochs += len(values)

    def _physical(self, x: Samples, y: Samples) -> Samples:
        with np.errstate(all="ignore"):
            original, other = (self.info.channel(0, each).physical() for each in (x, y))
            rows = np.array([original, other, other - original])
        rows[~np.isfinite(rows)] = np.nan
        return rows

    def _add_excerpt(self, rows: Samples) -> None:
        """Keep the stretch in which the original is strongest."""
        length = min(self._excerpt_length, rows.shape[1])
        if length < len(self.excerpt_times):
            return
        stretches = rows[0, : rows.shape[1] // length * length].reshape(-1, length)
        levels = np.nan_to_num(stretches.std(axis=1))
        if levels.max() > self._loudest:
            self._loudest, first = levels.max(), int(levels.argmax()) * length
            self.excerpt = rows[:, first : first + length].copy()
            samples = self._seen + first + np.arange(length)
            self.excerpt_times = self.start + samples / self.info.fs

    def _add_power(self, rows: Samples) -> None:
        rows, length = np.hstack([self._unwindowed, rows]), len(self._taper)
        count = rows.shape[1] // length
        self._unwindowed = rows[:, count * length :].copy()
        windows = rows[:, : count * length].reshape(3, count, length)
        windows = windows[:, ~np.isnan(windows[2]).any(axis=1)]
        centred = windows - windows.mean(axis=2, keepdims=True)
        self._power += (np.abs(np.fft.rfft(centred * self._taper)) ** 2).sum(axis=1)
        self._windows += windows.shape[1]
