"""Accumulates the measures of `metrics.compare` for one channel that arrives in pieces."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.distortion import Distortion
from emgcodec.analysis.features import Features, epoch_features
from emgcodec.analysis.onsets import OnsetShifts
from emgcodec.analysis.window_prd import WindowPrd
from emgcodec.jobs.findings import Onsets

_WAVEFORM = ("prd", "mse_percent", "snr_db", "max_error")
_FEATURES = ("arv", "rms", "mnf", "mdf", "skewness")

# The measures that have a mean over channels. Largest errors have none, since units may differ.
AVERAGED = ("prd", "mse_percent", "snr_db", *(f"{key}_error" for key in _FEATURES))


class Observer(Protocol):
    """Receives all that an `Accumulator` measures, in order. `x` is always the original."""

    def add_samples(self, x: NDArray[Any], y: NDArray[Any]) -> None: ...

    def set_worst_window(self, start: float, x: NDArray[Any], y: NDArray[Any]) -> None: ...

    def add_features(self, x: Features, y: Features) -> None: ...


class Accumulator:
    """Compares the first `length` samples of two signals. Each may run ahead of the other."""

    def __init__(
        self, fs: float, length: int, observer: Observer | None = None, onsets: bool = False
    ) -> None:
        self._observer = observer
        self._fs = fs
        self._left = length
        self._epoch = max(round(min(fs, length)), 1)
        self._waiting: list[list[NDArray[Any]]] = [[], []]
        self._distortion = Distortion()
        self._windows = WindowPrd(fs)
        self._onsets = OnsetShifts(fs) if onsets else None
        self._errors = np.zeros(len(_FEATURES))
        self._counts = np.zeros(len(_FEATURES))
        self._is_audible = np.zeros(len(_FEATURES), bool)

    def add(self, side: int, samples: NDArray[Any]) -> None:
        """Take the next samples of the original (side 0) or of the other signal (side 1)."""
        if not (self._left and len(samples)):
            return
        self._waiting[side].append(samples)
        ready = min(sum(map(len, chunks)) for chunks in self._waiting)
        count = self._left if ready >= self._left else ready - ready % self._epoch
        if count:
            x, y = (np.concatenate(chunks) for chunks in self._waiting)
            self._waiting = [[x[count:].copy()], [y[count:].copy()]]
            self._left -= count
            self._add_samples(x[:count], y[:count])
            if count >= self._epoch:
                self._add_epochs(x[:count], y[:count])

    def measures(self) -> dict[str, float]:
        measures = {key: float(getattr(self._distortion, key)[0]) for key in _WAVEFORM}
        for index, key in enumerate(_FEATURES):
            count, unmeasured = self._counts[index], math.inf if self._is_audible[index] else 0.0
            mean = float(100 * self._errors[index] / count) if count else unmeasured
            measures[f"{key}_error"] = mean
        measures["worst_window_prd"] = self._windows.worst_prd
        measures["worst_window_start"] = self._windows.worst_start
        return measures

    def onsets(self) -> Onsets:
        """Return the onsets' shifts, which are measured only if `onsets` was set."""
        return Onsets.of(self._onsets.shifts if self._onsets else [])

    def _add_samples(self, x: NDArray[Any], y: NDArray[Any]) -> None:
        self._distortion.add(x, y)
        self._windows.add(x, y)
        if self._onsets:
            self._onsets.add(x, y)
        if self._observer:
            self._observer.add_samples(x, y)
            self._observer.set_worst_window(self._windows.worst_start, *self._windows.worst_samples)

    def _add_epochs(self, x: NDArray[Any], y: NDArray[Any]) -> None:
        features = [epoch_features(values, self._fs) for values in (x, y)]
        if self._observer:
            self._observer.add_features(*features)
        original, other = (np.hstack([getattr(f, key) for key in _FEATURES]) for f in features)
        with np.errstate(all="ignore"):
            self._errors += np.abs(other / original - 1).sum(axis=0, where=original != 0)
        self._counts += (original != 0).sum(axis=0)
        self._is_audible |= other.any(axis=0)
