import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

from emgcodec import EmgCodecError, analysis
from emgcodec.analysis.filtering import BandPass
from tests import corpus

WINDOWS = (512, 1024, 2048)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def resonance(frequency, fs, count, radius=0.98):
    """Two-pole noise whose spectrum peaks at exactly `frequency`."""
    cosine = np.cos(2 * np.pi * frequency / fs) * 2 * radius / (1 + radius**2)
    return signal.lfilter([1], [1, -2 * radius * cosine, radius**2], noise(count))


@pytest.mark.parametrize(("window", "hop"), [(512, None), (255, 100)])
def test_the_spectrogram_matches_scipy(window, hop):
    x = noise(70_000, 2) + 5
    ours = analysis.spectrogram(x, 1500, window, hop)
    f, t, s = signal.spectrogram(x, 1500, "hann", window, window - (hop or window // 2), axis=0)
    assert_allclose(ours.frequency, f)
    assert_allclose(ours.time, t)
    assert_allclose(ours.density, s.transpose(2, 0, 1), atol=1e-12)


def test_a_hop_longer_than_the_window():
    x = noise(140_000)
    sparse, dense = (analysis.instantaneous_rms(x, 1000, 100, hop) for hop in (700, 100))
    assert_array_equal(sparse.rms, dense.rms[::7])


def test_instantaneous_rms_of_a_sine():
    x = np.repeat([1, 3], 3000) * np.sin(2 * np.pi * 100 * np.arange(6000) / 1500)
    result = analysis.instantaneous_rms(x, 1500, 512)
    assert_allclose(result.rms[result.time < 1.8], np.sqrt(0.5), rtol=1e-3)
    assert_allclose(result.rms[result.time > 2.2], 3 * np.sqrt(0.5), rtol=1e-3)


def test_lp_matches_a_toeplitz_solver():
    x, fs = resonance(41, 3000, 1536), 3000
    hann = signal.get_window("hann", 1024)
    frame = (x[512:] - x[512:].mean()) * hann
    lags = np.correlate(frame, frame, "full")[1023:][:31]
    a = linalg.solve_toeplitz(lags[:30], lags[1:])

    def density(f):
        response = signal.freqz([1], np.r_[1, -a], f, fs=fs)[1]
        return 2 * (lags[0] - a @ lags[1:]) / (fs * hann @ hann) * np.abs(response) ** 2

    ours, peaks = analysis.lp_spectrogram(x, fs), analysis.lp_peaks(x, fs)
    assert_allclose(ours.density[1, 1:-1, 0], density(ours.frequency[1:-1]), rtol=1e-4)
    assert_allclose(analysis.lp_spectrum(x, fs).density, ours.density.mean(axis=0))
    fine = np.arange(0, 200, 0.005)
    assert_allclose(peaks.frequency[1], fine[density(fine).argmax()], atol=0.02)
    assert_allclose(peaks.amplitude[1] ** 2, density(fine).max(), rtol=1e-4)
    # The model keeps the frame's power, so it shares the STFT's scale.
    assert_allclose(ours.density.sum(1), analysis.spectrogram(x, fs).density.sum(1), rtol=1e-3)


@pytest.mark.parametrize("window", WINDOWS)
def test_the_lp_peak_holds_still_on_a_known_resonance(window):
    peaks = analysis.lp_peaks(resonance(41, 3000, 90_000), 3000, window)
    assert np.median(peaks.frequency) == pytest.approx(41, abs=1.5)


@corpus.needs_corpus
@pytest.mark.parametrize("name", ["dynamic/plux_biceps_fatigue", "paper/vastus_ch24"])
def test_the_lp_peak_holds_still_on_real_muscle(name):
    x, fs = corpus.load(f"{name}.npz")
    assert np.ptp([np.median(analysis.lp_peaks(x, fs, w).frequency) for w in WINDOWS]) < 1


def test_lp_of_a_tone_silence_and_a_gap():
    x = np.r_[np.sin(2 * np.pi * 123.4 * np.arange(1024) / 1000), np.ones(1024), [np.nan] * 1024]
    peaks = analysis.lp_peaks(x, 1000, hop=1024)
    assert_allclose(peaks.frequency[:, 0], [123.4, np.nan, np.nan], atol=0.1)
    assert_array_equal(peaks.amplitude[1:, 0], [0, np.nan])


def test_phases_match_scipy():
    fs = 1024
    x = np.r_[5 * resonance(90, fs, 8 * fs), resonance(60, fs, 6 * fs)]
    result = analysis.compare_phases(x, fs, [(5, 8), (0, 5)], [(8, 14)])
    peaks = analysis.lp_peaks(x, fs, hop=1024)
    for name in ("frequency", "amplitude"):
        ours, values = getattr(result, name), getattr(peaks, name)[:, 0]
        theirs = stats.ttest_ind(values[:8], values[8:])
        assert_allclose([ours.t[0], ours.p[0]], theirs, rtol=1e-6)
        assert_allclose(ours.second_sd, values[8:].std(ddof=1))
        assert ours.degrees_of_freedom == 12 and ours.t > 0 and ours.p < 5e-4


def test_phases_of_one_short_interval_each():
    test = analysis.compare_phases(noise(2000), 1000, [(0, 0.3)], [(1, 1.5)]).frequency
    assert test.first_count == test.second_count == 1
    assert np.isfinite(test.first_mean) and np.isnan(test.p)


def test_the_band_pass_has_its_edges():
    impulse = np.zeros(6000)
    impulse[1] = 1
    gain = np.abs(np.fft.rfft(analysis.bandpass(impulse + 2048, 1500)))[::4]  # one a hertz
    assert_allclose(gain[[5, 100, 500]], [0.5**0.5, 1, 0.5**0.5], atol=1e-3)
    assert gain[1] < 2e-3 and gain[700] < 2e-3


def test_a_low_rate_gets_the_high_pass():
    x = noise(70_000, 2)
    expected = signal.sosfilt(signal.butter(4, 5, "high", fs=1000, output="sos"), x - x[0], axis=0)
    assert_allclose(analysis.bandpass(x, 1000), expected, atol=1e-12)


def test_chunks_and_gaps_do_not_disturb_the_filter():
    x = noise(3000)
    x[:20] = x[990:1100] = np.nan
    whole, band_pass = analysis.bandpass(x, 1500), BandPass(1500, (5, 500))
    parts = [band_pass(part) for part in np.split(x, [7, 7, 1000, 1050, 2001])]
    assert_array_equal(np.concatenate(parts), whole)
    assert_array_equal(np.isnan(whole), np.isnan(x))


def test_the_papers_window_selection():
    selection = analysis.select_window(1500, 5, 1)
    assert (selection.accepted, selection.recommended) == ([512, 1024], 512)
    table = [(c.window, c.frequency_resolution, c.time_resolution) for c in selection.candidates]
    assert_allclose(table, [(2**p, 1500 / 2**p, 2**p / 1500) for p in range(6, 12)])


def test_window_selection_elsewhere():
    assert analysis.select_window(23437.5).accepted == [8192, 16384]
    assert analysis.select_window(1000, windows=[200, 201, 999, 1000]).accepted == [201, 999]
    assert analysis.select_window(1500, 1, 0.5).recommended is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 4096}, "do not fill"),
        ({"window": 512.5}, "whole number"),
        ({"hop": 0}, "hop must be"),
        ({"window": 16}, "order of 30"),
    ],
)
def test_bad_framing(arguments, message):
    with pytest.raises(EmgCodecError, match=message):
        analysis.lp_peaks(noise(2000), 1000, **arguments)
