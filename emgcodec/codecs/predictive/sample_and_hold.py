"""Finds the steady clock behind a channel that holds each reading for several samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.predictive.values import Grid, Integers

_MIN_CHANGES = 16
_HALVINGS = 40


def find(samples: NDArray[Any]) -> tuple[Grid, Integers] | None:
    """The grid that takes a sample's number to its reading's, and where each reading starts."""
    changed = samples[1:] != samples[:-1]
    if np.count_nonzero(changed) < _MIN_CHANGES or (changed[1:] & changed[:-1]).any():
        return None
    edges = np.flatnonzero(changed) + 1
    gaps = np.diff(edges)
    # Equal readings in a row hide an edge, and a period need not be a whole number of samples.
    period = float(gaps[gaps <= gaps.min() + 1].mean())
    ticks = np.concatenate([[0], np.cumsum(np.rint(gaps / period))])
    low, high = (edges[-1] - edges[0] + np.array([-1, 1])) / ticks[-1]
    for _ in range(_HALVINGS):
        period = float(low + high) / 2
        lags = edges - period * ticks
        if np.ptp(lags) > 3:
            return None
        low, high = (period, high) if lags.argmax() > lags.argmin() else (low, period)

    first_tick = float(lags.max() + lags.min() - 1) / 2
    grid = Grid(period, -first_tick / period - 0.5, divides=True)
    ticked = np.diff(grid.values(np.arange(len(samples)), np.dtype(np.int64))) != 0
    if (changed & ~ticked).any():
        return None
    return grid, np.flatnonzero(np.concatenate([[True], ticked]))
