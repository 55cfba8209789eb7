"""Simulated recordings with the firings that the simulator put into them."""

from functools import cache
from unittest import mock

import numpy as np

from emgcodec import simulate
from emgcodec.simulate import contraction


def simulated(**settings):
    """Return (samples, channels), and each unit's firings in seconds."""
    firings, draw = [], contraction.discharge_times

    def recorded(*arguments):
        times = draw(*arguments)
        firings.append(times - contraction._MARGIN)
        return times

    with mock.patch.object(contraction, "discharge_times", recorded):
        recording = simulate.emg(**settings)
    return np.column_stack([channel.samples for channel in recording.channels]), firings


def matched_share(found, true):
    """The share of firings within 1 ms of the other train's, after its usual delay."""
    true = true[(true > 0) & (true < 6)]
    if not len(true):
        return 0
    gaps = found - true[np.abs(found[:, None] - true).argmin(axis=1)]
    return np.sum(np.abs(gaps - np.median(gaps)) < 0.001) / max(len(found), len(true))


@cache
def grid(fs=2048):
    """Six seconds of a weak contraction under 24 electrodes."""
    electrodes = simulate.Grid(6, 4)
    return simulated(duration=6, fs=fs, force=8, electrodes=electrodes, noise=0.2, seed=4)


@cache
def bursts(fs=1000):
    """Eight seconds of one channel, which contracts from 1, 3, 5 and 7 s for 0.6 s."""
    return simulated(
        duration=8, fs=fs, force=lambda t: 60.0 * ((t - 1) % 2 < 0.6), noise=1, adc_bits=16
    )
