"""How far the onsets of bursts moved between a signal and its reconstruction.

Bursts are found in the original. Each signal then places the onset by a threshold drawn from its
own rest, as it would for someone who had only that signal.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.contractions import block_length, high_pass
from emgcodec.analysis.cutting import Samples

MOVED_MS = 10.0  # an onset that shifts by more than this is counted as moved

# Lengths are in blocks of 25 ms. The rest lies just before the excerpt that is searched.
_REST = 16
_REACH = 10  # how far the search goes on either side of where the burst was found
_BURST = 8  # the shortest burst, which is longer than a heartbeat's trace
_BEFORE = _REST + _REACH
_CONTRAST = 2.0  # the least ratio of a burst to its rest, in mean rectified value
_DEVIATIONS = 3.0
_DOUBT = 0.03  # an onset is not measured if changing the threshold by this share moves it
_SILENCE = 1e-6  # the least threshold as a share of the burst's peak, for a silent rest


class OnsetShifts:
    """Measures one channel that arrives in chunks. It holds under a second of the signals.

    Attributes
    ----------
    times : list of float
        The original's onsets, in seconds.
    shifts : list of float
        How much later each comes in the decoded signal, in ms. It is infinite if it vanished.
    """

    def __init__(self, fs: float) -> None:
        self.times: list[float] = []
        self.shifts: list[float] = []
        self._fs, self._block = fs, block_length(fs)
        self._filters = high_pass(fs), high_pass(fs)
        self._held: Floats = np.empty((2, 0))
        self._first_block = 0  # the number of the first block in `_held`
        self._last_active = -math.inf  # the latest block that stood out from its rest

    def add(self, x: Samples, y: Samples) -> None:
        """Take in equally many samples of the original `x` and the decoded signal `y`."""
        block, span = self._block, _BEFORE + _REACH
        with np.errstate(all="ignore"):
            new = np.abs([self._filters[0](x), self._filters[1](y)])
            rectified = np.hstack([self._held, new])
            blocks = rectified.shape[1] // block
            levels = rectified[0, : blocks * block].reshape(blocks, block).mean(axis=1)
            for start in _active(levels).tolist():
                if self._first_block + start - self._last_active > _BEFORE:
                    excerpt = rectified[:, start * block : (start + span) * block]
                    self._measure(excerpt, (self._first_block + start) * block)
                self._last_active = self._first_block + start
        done = max(blocks - span + 1, 0)
        self._held = rectified[:, done * block :].copy()
        self._first_block += done

    def _measure(self, excerpt: Floats, first_sample: int) -> None:
        least = _SILENCE * excerpt[0].max()
        early, original, late = (
            _onset(excerpt[0], self._block, least, 1 + change) for change in (-_DOUBT, 0, _DOUBT)
        )
        # If the original barely crosses its threshold, any error at all would move the onset.
        if max(original - early, late - original) <= MOVED_MS * self._fs / 1000:
            decoded = _onset(excerpt[1], self._block, least)
            self.times.append((first_sample + original) / self._fs)
            self.shifts.append(1000 * (decoded - original) / self._fs)


def _active(levels: Floats) -> Samples:
    """Return the first blocks of the excerpts that begin with a rest and go on to a burst."""
    if len(levels) < _BEFORE + _REACH:
        return np.empty(0, int)
    excerpts = sliding_window_view(levels, _BEFORE + _REACH)
    rest = excerpts[:, :_REST].mean(axis=1)
    # Blocks are taken in pairs, since a weak contraction has gaps between its action potentials.
    pairs = excerpts[:, _BEFORE : _BEFORE + _BURST].reshape(len(rest), -1, 2).mean(axis=2)
    return np.flatnonzero(pairs.min(axis=1) > _CONTRAST * rest)


def _onset(rectified: Floats, block: int, least: float, factor: float = 1.0) -> float:
    """Return the sample from which the envelope stays over its threshold for a block, or inf."""
    envelope = np.convolve(rectified, np.full(block, 1 / block), "valid")
    rest, searched = np.split(envelope, [(_REST - 1) * block])
    over = searched > factor * max(rest.mean() + _DEVIATIONS * rest.std(), least)
    sustained = sliding_window_view(over, block).all(axis=1)
    if not sustained.any():
        return math.inf
    return len(rest) + int(sustained.argmax()) + block // 2
