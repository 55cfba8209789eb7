"""The windows in which a block's error is bounded, and how much error each may have."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.columns import Floats
from emgcodec.analysis.window_prd import window_length
from emgcodec.codecs.target import MARGIN

_QUARTERS = 4
_LONGEST_RECORDING = 1 << 48


@dataclass(frozen=True)
class Windows:
    """Window i covers the block's samples from ``edges[i]`` up to ``edges[i + 1]``.

    A window that a block's edge cuts is bounded on each side by itself. That keeps the promise for
    the whole window, since two lines fit its parts at least as well as one line fits it all.

    If the block's place in the recording is unknown, the promise must hold wherever the
    recording's windows fall. `edges` then mark quarter windows, with stricter bounds.
    """

    edges: NDArray[np.int32]
    length: int  # of a whole window of the recording
    is_aligned: bool

    @classmethod
    def of_block(cls, samples: int, fs: float, position: int | None) -> "Windows":
        """Return the windows of a block that starts at this sample of its recording, if known."""
        length = min(window_length(fs), _LONGEST_RECORDING)
        if position is None:
            inner = np.arange(1, _QUARTERS * samples // length + 2) * length // _QUARTERS
        else:
            inner = np.arange(length - position % length, samples, length)
        edges = np.concatenate([[0], inner[inner < samples], [samples]], dtype=np.int32)
        return cls(edges, length, position is not None)

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """The samples in each window."""
        return np.diff(self.edges)

    def sums(self, values: NDArray[np.generic]) -> Floats:
        """Return the sum of each window's values."""
        return np.asarray(np.add.reduceat(values, self.edges[:-1], dtype=np.float64))

    def allowed_energies(self, signal: Floats, percent: float) -> Floats:
        """Return the error energy that each window may have. NaNs in `signal` count for nothing."""
        energies = _core.detrended_energies(signal, self.edges)
        if not self.is_aligned:
            # A window of the recording touches five quarters at most, and holds the inner three.
            # Each quarter gets a fifth of the least that such a window around it allows.
            spans = sliding_window_view(np.pad(energies, _QUARTERS), _QUARTERS + 1)
            inner = spans[:, 1:-1].sum(axis=1)
            energies = sliding_window_view(inner, _QUARTERS + 1).min(axis=1) / (_QUARTERS + 1)
        return energies * ((percent / 100) ** 2 * MARGIN)

    def around(self, times: Floats, reach: float) -> NDArray[np.intp]:
        """Return two rows: the windows that lie `reach` samples before each time, and after it."""
        return np.searchsorted(self.edges[1:-1], [times - reach, times + reach], "right")
