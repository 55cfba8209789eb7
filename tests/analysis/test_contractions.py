import numpy as np
import pytest
from numpy.testing import assert_allclose

from emgcodec.analysis import find_contractions
from tests import corpus, signals

TIMES = [(1, 2), (2.6, 3), (5, 8.5), (11, 12)]


def bursts(times, fs=1000, gain=10, rest=1.0, seconds=12):
    level = np.full(seconds * fs, rest)
    for start, stop in times:
        level[round(start * fs) : round(stop * fs)] = gain
    return level * np.random.default_rng(1).normal(size=len(level))


@pytest.mark.parametrize("fs", [200, 1000, 10_000])
@pytest.mark.parametrize(("gain", "rest"), [(5, 1.0), (100, 1.0), (1e-6, 0.0)])
def test_known_times(fs, gain, rest):
    (found,) = find_contractions(bursts(TIMES, fs, gain, rest), fs)
    assert_allclose(found, TIMES, atol=0.11)


def test_simulated_emg_under_an_offset_and_drift():
    emg, fs = signals.emg(), signals.FS
    t = np.arange(len(emg)) / fs
    x = emg / emg.std() * (t % 2 > 1) + 0.05 * np.random.default_rng(0).normal(size=len(t))
    (found,) = find_contractions(x + 500 + 3 * np.sin(2 * np.pi * t), fs)
    assert_allclose(found, [(1, 2), (3, 4)], atol=0.075)


def test_gaps_and_durations():
    x = bursts([(1, 2), (2.12, 3), (5, 5.05)])
    assert_allclose(find_contractions(x, 1000)[0], [(1, 3)], atol=0.06)
    assert len(find_contractions(x, 1000, min_gap=0, min_duration=0)[0]) == 3


def test_hysteresis():
    t = np.arange(8000) / 1000
    x = np.repeat([0, 8, 0, 12, 8, 12, 0, 0], 1000) * np.sqrt(2) * np.sin(2 * np.pi * 120 * t)
    assert_allclose(find_contractions(x, 1000, threshold=10)[0], [(3, 6)], atol=0.05)


def test_one_burst_in_a_long_rest():
    (found,) = find_contractions(bursts([(200, 200.5)], seconds=300), 1000)
    assert_allclose(found, [(200, 200.5)], atol=0.06)


@pytest.mark.parametrize("filler", [0, np.nan])
def test_a_dropout_is_not_rest(filler):
    x = np.r_[np.full(4000, filler), bursts(TIMES)]
    assert_allclose(find_contractions(x, 1000)[0] - 4, TIMES, atol=0.06)


@pytest.mark.parametrize("x", [bursts([]), np.zeros(3000), np.full(3000, np.nan), np.ones(3)])
def test_nothing_to_find(x):
    assert find_contractions(x, 1000)[0].shape == (0, 2)


def test_each_channel_has_its_own_threshold():
    first, second = find_contractions(np.c_[bursts(TIMES), 1e3 * bursts([(3, 4)])], 1000)
    assert (len(first), len(second)) == (4, 1)


@corpus.needs_corpus
@pytest.mark.parametrize(("name", "count"), [("plux_biceps_bursts", 9), ("santuz_walking", 7)])
def test_real_bursts(name, count):
    assert len(find_contractions(*corpus.load(f"dynamic/{name}.npz"))[0]) == count
