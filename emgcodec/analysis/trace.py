"""The outline of a long signal, gathered in a fixed amount of memory as it streams by."""

import numpy as np

from emgcodec.analysis.cutting import Samples


class Trace:
    """The least and the greatest finite sample in each of at most `columns` equal stretches.

    `shape` is the whole signal's. Time is its last axis, and that of `low` and `high`.
    """

    def __init__(self, shape: tuple[int, ...], columns: int) -> None:
        self._length, self._seen = shape[-1], 0
        self.columns = max(1, min(columns, self._length))
        self.low, self.high = np.full((2, *shape[:-1], self.columns), np.nan)

    def add(self, samples: Samples) -> None:
        columns = (self._seen + np.arange(samples.shape[-1])) * self.columns // self._length
        self._seen += samples.shape[-1]
        firsts = np.flatnonzero(np.diff(columns, prepend=-1))
        values, own = np.where(np.isfinite(samples), samples, np.nan), columns[firsts]
        for extreme, kept in ((np.fmin, self.low), (np.fmax, self.high)):
            kept[..., own] = extreme(kept[..., own], extreme.reduceat(values, firsts, axis=-1))
