"""Finds the steady clock behind a channel that holds each reading for several samples."""

import numpy as np

from emgcodec.codecs.predictive.values import Integers, Quantiser, Samples

_MIN_CHANGES = 16
_HALVINGS = 40


def find(samples: Samples) -> tuple[Quantiser, Integers] | None:
    """Return the quantiser from sample numbers to reading numbers, and each reading's start.

    Return None unless one steady clock explains every change of value.
    """
    changed = samples[1:] != samples[:-1]
    if np.count_nonzero(changed) < _MIN_CHANGES or (changed[1:] & changed[:-1]).any():
        return None
    edges = np.flatnonzero(changed) + 1
    gaps = np.diff(edges)
    # The period is found by bisection, since it need not be whole and equal readings hide edges.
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
    quantiser = Quantiser(period, -first_tick / period - 0.5, divides=True)
    ticked = np.diff(quantiser.values(np.arange(len(samples)), np.dtype(np.int64))) != 0
    if (changed & ~ticked).any():
        return None
    return quantiser, np.flatnonzero(np.concatenate([[True], ticked]))
