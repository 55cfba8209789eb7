"""The simulator as a user calls it."""

import numpy as np
import pytest
from scipy import signal, stats

from emgcodec import EmgCodecError
from emgcodec.simulate import Bipolar, Grid, emg


def microvolts(**settings):
    recording = emg(**{"duration": 2, "adc_bits": None, **settings})
    return np.squeeze([channel.physical() for channel in recording.channels])


def test_the_default_is_the_papers_signal_and_looks_like_surface_emg():
    (channel,) = emg().channels
    assert (channel.fs, channel.unit, channel.samples.dtype) == (1024, "uV", np.int16)
    assert len(channel.samples) == 15 * 1024
    assert 800 < np.abs(channel.samples).max() <= 2047
    assert 20 < channel.physical().std() < 500
    frequency, power = signal.welch(channel.physical(), 1024)
    assert 60 < np.average(frequency, weights=power) < 130


def test_the_seed_alone_decides_the_signal():
    first = microvolts(seed=1, noise=2)
    assert np.array_equal(first, microvolts(seed=1, noise=2))
    assert abs(np.corrcoef(first, microvolts(seed=2, noise=2))[0, 1]) < 0.2


def test_force_raises_the_amplitude_and_fills_in_the_spikes():
    signals = np.array([microvolts(force=force) for force in (0, 10, 30, 50, 70)])
    assert not signals[0].any()
    assert (np.diff(signals.std(axis=1)) > 0).all()
    weak, strong = stats.kurtosis(signals[[1, 4]], axis=1)
    assert weak > 2 > strong  # filtered Gaussian noise has 0


def test_a_profile_is_a_sequence_or_a_function_of_time():
    burst = microvolts(duration=4, force=[0, 0, 60, 0, 0])
    same = microvolts(duration=4, force=lambda t: 60 * np.maximum(1 - np.abs(t - 2), 0))
    assert burst == pytest.approx(same)
    before, rising, falling, after = burst.reshape(4, -1).std(axis=1)
    assert max(before, after) < 0.01 * min(rising, falling)


@pytest.mark.parametrize("position, direction", [(32, 1), (-32, -1)])
def test_potentials_travel_away_from_the_end_plates_at_4_m_per_s(position, direction):
    column = microvolts(fs=20_000, electrodes=Grid(4, 1, spacing=5, position=position))
    first, second = np.diff(column, n=2, axis=0)  # cancels what does not travel
    lags = signal.correlation_lags(len(second), len(first))
    delay_ms = lags[signal.correlate(second, first).argmax()] / 20
    assert 5 / delay_ms == pytest.approx(4 * direction, abs=0.5)


def test_a_grid_is_named_row_by_row():
    channels = emg(duration=1, electrodes=Grid(2, 3, spacing=10), adc_bits=None).channels
    assert [c.name for c in channels] == ["R1C1", "R1C2", "R1C3", "R2C1", "R2C2", "R2C3"]
    along_the_midline = channels[1].samples - channels[4].samples
    assert np.corrcoef(along_the_midline, microvolts(duration=1))[0, 1] > 0.995


@pytest.mark.parametrize("fs", [200, 1925.926, 5000])
def test_every_rate_samples_one_signal_without_aliasing(fs):
    reference = microvolts(fs=50_000, band=None)
    sampled = microvolts(fs=fs, band=None)
    assert len(sampled) == round(2 * fs)

    def low_band(x, rate):
        """Fourier transform under a bell that both ends of the signal leave untouched."""
        t = np.arange(len(x)) / rate
        probes = np.exp(-2j * np.pi * np.outer(np.linspace(5, min(0.4 * fs, 600), 12), t))
        return probes @ (x * np.exp(-(((t - 1) / 0.2) ** 2))) / rate

    assert low_band(sampled, fs) == pytest.approx(low_band(reference, 50_000), rel=0.01)


def test_the_band_is_a_butterworth_filter():
    frequency, narrow = signal.welch(microvolts(band=(60, 150)), 1024, nperseg=512)
    _, wide = signal.welch(microvolts(band=None), 1024, nperseg=512)
    expected = np.ones_like(frequency)
    for edge, kind in [(60, "highpass"), (150, "lowpass")]:
        expected *= np.abs(signal.freqs(*signal.butter(4, edge, kind, analog=True), frequency)[1])
    inside = (frequency > 40) & (frequency < 300)
    assert np.sqrt(narrow / wide)[inside] == pytest.approx(expected[inside], rel=0.1)


@pytest.mark.parametrize("band", [(10, 400), None])
def test_noise_has_its_level_and_differs_between_channels(band):
    settings = {"duration": 4, "electrodes": Grid(1, 2), "band": band}
    noise = microvolts(noise=5, **settings) - microvolts(**settings)
    assert noise.std(axis=1) == pytest.approx([5, 5], rel=0.05)
    assert abs(np.corrcoef(noise)[0, 1]) < 0.1


@pytest.mark.parametrize("bits", [2, 8, 16, 24, 32])
def test_the_converter_rounds_and_never_clips(bits):
    (channel,) = emg(duration=2, adc_bits=bits).channels
    assert np.abs(channel.samples).max() < 2 ** (bits - 1)
    assert np.abs(channel.physical() - microvolts()).max() <= 0.5001 * channel.gain


@pytest.mark.parametrize("duration, count", [(0, 0), (0.001, 1)])
def test_the_shortest_recordings(duration, count):
    assert len(emg(duration=duration, force=[0, 50], noise=1).channels[0].samples) == count


@pytest.mark.parametrize(
    "name, value",
    [
        *[("duration", value) for value in (-1, np.inf, "15")],
        *[("fs", value) for value in (199, 50_001, np.nan)],
        *[("force", value) for value in (-1, [0, 101], [], [[1]], np.nan, "max", lambda t: t[:2])],
        *[("band", value) for value in (10, (400, 10), (-1, 400), (600, 900))],
        *[("adc_bits", value) for value in (1, 33, 12.5)],
        ("electrodes", "grid"),
        ("noise", -1),
        ("seed", -1),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(EmgCodecError, match=name):
        emg(**{name: value})


def test_impossible_electrodes_are_refused():
    with pytest.raises(EmgCodecError, match="spacing"):
        Bipolar(spacing=0)
    with pytest.raises(EmgCodecError, match="rows"):
        Grid(rows=0)
    with pytest.raises(EmgCodecError, match="longer side"):
        Grid(rows=64, spacing=10)
