"""What a plot shows of a long channel's spectra, reduced as it streams by."""

import numpy as np

from emgcodec.analysis.columns import Floats

_IMAGE_COLUMNS, _IMAGE_ROWS = 600, 1024


class Image:
    """A spectrogram whose neighbouring windows and frequencies are averaged to a bounded size."""

    def __init__(self, windows: int, frequencies: int) -> None:
        self._windows, self._seen = windows, 0
        self._edges = np.linspace(0, frequencies, min(frequencies, _IMAGE_ROWS) + 1).astype(int)
        self._counts = np.zeros(min(windows, _IMAGE_COLUMNS))
        self._sums = np.zeros((len(self._counts), len(self._edges) - 1))

    def add(self, densities: Floats) -> None:
        columns = (self._seen + np.arange(len(densities))) * len(self._counts) // self._windows
        self._seen += len(densities)
        known = ~np.isnan(densities[:, 0])
        bands = np.add.reduceat(densities[known], self._edges[:-1], axis=1) / np.diff(self._edges)
        np.add.at(self._sums, columns[known], bands)
        np.add.at(self._counts, columns[known], 1)

    def density(self) -> Floats:
        """(times, frequencies), NaN where every window is missing."""
        return self._sums / np.where(self._counts > 0, self._counts, np.nan)[:, None]
