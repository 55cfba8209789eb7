import numpy as np
import pytest

from emgcodec.analysis.onsets import OnsetShifts
from tests.known_firings import bursts


def measured(x, y, fs=1000, chunk=10**9):
    onsets = OnsetShifts(fs)
    for first in range(0, len(x), chunk):
        onsets.add(x[first : first + chunk], y[first : first + chunk])
    return onsets


@pytest.mark.parametrize("fs", [500, 1000, 4444.4])
def test_onsets_are_at_the_first_firing_of_each_burst(fs):
    x, firings = bursts(fs)
    every = np.concatenate(firings)
    onsets = measured(x[:, 0], x[:, 0], fs)
    # The centred envelope and the simulator's zero-phase filter both rise a little early.
    first = [every[every > start - 0.5].min() for start in (1, 3, 5, 7)]
    assert onsets.times == pytest.approx(first, abs=0.025)
    assert onsets.shifts == [0] * 4


@pytest.mark.parametrize("chunk", [37, 1000, 8000])
def test_a_late_an_early_and_a_missing_burst_are_told_apart(chunk):
    x = bursts()[0][:, 0]
    y = x.copy()
    y[2000:4000] = np.roll(x[2000:4000], 30)
    y[4000:6000] = np.roll(x[4000:6000], -20)
    y[6800:] = 0
    assert measured(x, y, chunk=chunk).shifts == pytest.approx([0, 30, -20, np.inf], abs=1)


def test_gain_and_offset_move_nothing_and_a_burst_beside_a_gap_is_left_out():
    x = bursts()[0][:, 0].astype(float)
    x[2700] = np.nan
    assert measured(x, 3 * x + 1e6).shifts == [0] * 3


def test_noise_a_steady_tone_and_silence_have_no_onsets():
    noise = np.random.default_rng(0).normal(size=100_000)
    for x in (noise, np.sin(np.arange(9000.0)), np.zeros(9000), np.full(9000, np.nan), noise[:5]):
        assert measured(x, x).times == []
