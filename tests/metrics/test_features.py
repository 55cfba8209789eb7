"""Features of each epoch, against closed forms and scipy."""

import numpy as np
import pytest
from scipy import signal, stats

from emgcodec import EmgCodecError
from emgcodec.metrics import epoch_features


def tone(frequency, fs=1000):
    return np.sin(2 * np.pi * frequency * np.arange(fs) / fs)


def test_a_tone_on_an_offset():
    features = epoch_features(3 * tone(37) + 500, 1000)
    assert features.arv.item() == pytest.approx(6 / np.pi, rel=1e-4)
    assert features.rms.item() == pytest.approx(3 / np.sqrt(2))
    assert features.mnf.item() == pytest.approx(37)
    assert features.mdf.item() == pytest.approx(37)
    assert features.skewness.item() == 0


def test_two_tones_make_a_bernoulli_spectrum():
    features = epoch_features(2 * tone(50) + tone(200), 1000)
    assert features.mnf.item() == pytest.approx(0.8 * 50 + 0.2 * 200)
    assert features.mdf.item() == pytest.approx(49.5 + 0.5 / 0.8)
    assert features.skewness.item() == pytest.approx(stats.bernoulli(0.2).stats("s"))


@pytest.mark.parametrize("fs, epoch", [(1024, 1.0), (999, 1.0), (1925.926, 1.0), (1000, 0.25)])
def test_noise_agrees_with_scipy(fs, epoch):
    length = round(fs * epoch)
    noise = np.random.default_rng(0).normal(size=(3 * length + 17, 2))
    x = signal.lfilter([1], [1, -0.6], noise, axis=0) + 40
    features = epoch_features(x, fs, epoch)
    assert features.mnf.shape == (3, 2)
    for index, channel in np.ndindex(3, 2):
        part = x[index * length : (index + 1) * length, channel]
        f, power = signal.periodogram(part, fs)
        lines = stats.rv_discrete(values=(np.arange(len(f)), power / power.sum()))
        edges = np.append(f, f[-1] + f[1]) - f[1] / 2
        median = stats.rv_histogram((power, edges), density=False).median()
        expected = [np.abs(part - part.mean()).mean(), part.std(), lines.mean() * f[1], median]
        measured = [values[index, channel] for values in vars(features).values()]
        assert measured == pytest.approx([*expected, lines.stats(moments="s")])


def test_a_long_recording_keeps_its_epochs_in_order():
    amplitudes = np.arange(1, 151)
    features = epoch_features(np.outer(amplitudes, tone(50)).ravel(), 1000)
    assert features.rms[:, 0] == pytest.approx(amplitudes / np.sqrt(2))


def test_a_short_signal_is_one_epoch():
    assert epoch_features(tone(50)[:200], 1000).mnf.item() == pytest.approx(50)


@pytest.mark.parametrize("level", [0, 0.1, 1e300, np.nan])
def test_a_silent_epoch_measures_zero(level):
    features = epoch_features(np.concatenate([np.full(1000, level), tone(50)]), 1000)
    assert [values[0, 0] for values in vars(features).values()] == [0] * 5
    assert features.mdf[1, 0] == pytest.approx(50)


def test_missing_samples_do_not_lower_the_amplitude():
    x = tone(50) + 100
    x[:100], x[100:200] = np.nan, np.inf
    features = epoch_features(x, 1000)
    assert features.rms.item() == pytest.approx(1 / np.sqrt(2))
    assert features.mdf.item() == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("fs, epoch", [(0, 1), (-1, 1), (np.nan, 1), (np.inf, 1), (1000, 0)])
def test_rate_and_epoch_must_be_positive(fs, epoch):
    with pytest.raises(EmgCodecError, match="positive"):
        epoch_features(tone(50), fs, epoch)
