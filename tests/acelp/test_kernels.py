import itertools

import numpy as np
import pytest
from scipy import linalg, signal

import emgcodec
from emgcodec import EmgCodecError, acelp
from tests.signals import FS, emg


def stable_filter(seed, top_angle=np.pi):
    rng = np.random.default_rng(seed)
    angles = (np.arange(5) + rng.uniform(0.2, 0.8, 5)) / 5 * top_angle
    poles = rng.uniform(0.5, 0.99, 5) * np.exp(1j * angles)
    return np.poly(np.concatenate([poles, poles.conj()])).real


def response_of(lpc):
    return signal.lfilter([1], lpc, np.eye(1, 40)[0])


def filtered(response, excitation):
    return np.convolve(excitation, response)[:40]


@pytest.mark.parametrize("top_angle", [np.pi, 0.5])
@pytest.mark.parametrize("seed", range(10))
def test_lsps_are_the_roots_of_the_sum_and_difference_polynomials(seed, top_angle):
    lpc = stable_filter(seed, top_angle)
    padded = np.append(lpc, 0)
    roots = np.concatenate([np.roots(padded + padded[::-1]), np.roots(padded - padded[::-1])])
    expected = np.sort(roots[roots.imag > 1e-6].real)[::-1]
    np.testing.assert_allclose(acelp.lpc_to_lsp(lpc), expected, atol=2e-6)
    np.testing.assert_allclose(acelp.lsp_to_lpc(expected), lpc, atol=1e-6)


def test_a_flat_spectrum_has_evenly_spaced_frequencies():
    lsf = np.arccos(acelp.lpc_to_lsp(np.eye(1, 11)[0]))
    np.testing.assert_allclose(lsf, np.arange(1, 11) * np.pi / 11, atol=1e-5)


def test_lp_analysis_solves_the_normal_equations():
    x, n, lags = emg()[1000:1240], np.arange(240), np.arange(11)
    for lpc, peak in zip(acelp.lp_analysis(x), (140, 220), strict=True):
        rise = 0.54 - 0.46 * np.cos(np.pi * n / peak)
        windowed = x * np.where(n <= peak, rise, np.cos(np.pi / 2 * (n - peak) / (240 - peak)))
        r = np.correlate(windowed, windowed, "full")[239:250] * 0.998 ** (lags**2)
        r[0] *= 1.0003
        np.testing.assert_allclose(lpc[1:], -linalg.solve_toeplitz(r[:10], r[1:]), atol=2e-3)


@pytest.mark.parametrize("lag", [20, 39, 64, 123])
@pytest.mark.parametrize("gain", [0.8, -0.5])
def test_pitch_searches_find_a_planted_lag(lag, gain):
    past, response = np.random.default_rng(lag).normal(size=200), response_of(stable_filter(1))
    vector = np.resize(past[-lag:], 40)
    echoes = vector * gain ** (1 + np.arange(40) // lag)
    assert acelp.open_loop_pitch(np.concatenate([past, echoes])) == lag
    for around in (None, min(lag + 1, 123)):
        match = acelp.pitch_search(gain * filtered(response, vector), response, past, around)
        assert (match.lag, match.gain) == (lag, pytest.approx(gain, rel=1e-5))
        np.testing.assert_allclose(match.vector, vector, atol=1e-6)


@pytest.mark.parametrize("lag", [57.25, 80.5, 101.75])
def test_pitch_search_finds_a_fractional_lag(lag):
    rng = np.random.default_rng(0)
    rates, phases = rng.uniform(0.1, 1.2, (2, 60, 1)) * [[[1]], [[50]]]

    def wave(times):
        return np.cos(rates * times + phases).sum(axis=0)

    target, past = wave(np.arange(40) - lag), wave(np.arange(-200, 0))
    match = acelp.pitch_search(target, np.eye(1, 40)[0], past)
    assert match.lag == lag
    np.testing.assert_allclose(match.vector, target, atol=0.02 * np.abs(target).max())


@pytest.mark.parametrize("pulses", [5, 10, 15, 20])
def test_codebook_search_finds_a_planted_code(pulses):
    rng, response = np.random.default_rng(pulses), 0.4 ** np.arange(40)
    for _ in range(30):
        code = np.zeros((8, 5))
        signs = rng.choice([-1, 1], (8, 5))
        for track in range(5):
            np.add.at(code[:, track], rng.integers(0, 8, pulses // 5), 1)
        code = (code * signs).reshape(-1)
        match = acelp.codebook_search(3e-6 * filtered(response, code), response, pulses)
        np.testing.assert_array_equal(match.code, code)
        assert match.gain == pytest.approx(3e-6)


@pytest.mark.parametrize("pulses", [10, 15, 20])
def test_every_track_gets_its_pulses_even_when_they_would_rather_cancel(pulses):
    for seed in range(30):
        response = response_of(stable_filter(seed, 1.0))
        code = acelp.codebook_search(np.roll(np.eye(1, 40)[0], seed), response, pulses).code
        assert np.abs(code).reshape(8, 5).sum(axis=0).tolist() == [pulses // 5] * 5


def test_codebook_search_comes_close_to_an_exhaustive_one():
    slots = np.array(list(itertools.product(range(8), repeat=5))) * 5 + np.arange(5)
    signs = np.array(list(itertools.product([1, -1], repeat=5)))[:16].T
    ratios = []
    for seed in range(5):
        response = response_of(acelp.lp_analysis(emg()[300 * seed :][:240])[0])
        target = filtered(response, np.random.default_rng(seed).normal(size=40))
        pulses = linalg.toeplitz(response, np.zeros(40)).T
        overlaps = (pulses @ pulses.T)[slots[:, :, None], slots[:, None, :]]
        energies = ((overlaps @ signs) * signs).sum(axis=1)
        best = (((pulses @ target)[slots] @ signs) ** 2 / energies).max()
        match = acelp.codebook_search(target, response, 5)
        ratios.append(match.gain * (filtered(response, match.code) @ target) / best)
    assert np.mean(ratios) > 0.97
    assert max(ratios) < 1 + 1e-9


@pytest.mark.parametrize("mode", ["acelp:5", "acelp", "acelp:15", "acelp:20"])
def test_frame_parameters_rebuild_the_decoded_signal(mode):
    x = np.column_stack([emg(2, seed=1), emg(2) * 1e-3])
    data = emgcodec.encode(x, FS, mode)
    excitation, output, taps = [0.0] * 128, np.zeros(10), np.arange(-4, 4)
    for frame in acelp.frame_parameters(data, channel=1):
        assert frame.start == len(output) - 10
        for s in range(4):
            whole, fraction = divmod(frame.lag[s], 1)
            kernel = np.sinc(taps + fraction) * np.cos(np.pi * (taps + fraction) / 9) ** 2
            kernel = np.round(1024 * kernel / kernel.sum()) / 1024
            for _ in range(40):
                excitation.append(kernel @ excitation[-int(whole) - 4 : -int(whole) + 4])
            adaptive = frame.pitch_gain[s] * np.array(excitation[-40:])
            excitation[-40:] = adaptive + frame.code_gain[s] * frame.code[s]
            state = signal.lfiltic([1], frame.lpc[s], output[:-11:-1])
            output = np.append(
                output, signal.lfilter([1], frame.lpc[s], excitation[-40:], zi=state)[0]
            )
    offset = emgcodec.decode(data)[:, 1] - output[10 : 10 + len(x)]
    assert np.ptp(offset) < 1e-4 * x[:, 1].std()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: acelp.lpc_to_lsp([1, -2.5, 1, *[0] * 8]), "not a stable filter"),
        (lambda: acelp.lpc_to_lsp([1, 0.5]), "11 values"),
        (lambda: acelp.lsp_to_lpc(np.linspace(0.1, 3, 10)), "cosines"),
        (lambda: acelp.lp_analysis(np.full(240, np.nan)), "finite"),
        (lambda: acelp.pitch_search(np.ones(40), np.ones(40), [1], around=5), "20 to 123"),
        (lambda: acelp.codebook_search(np.ones(40), np.ones(40), 7), "5, 10, 15 or 20"),
        (lambda: acelp.frame_parameters(emgcodec.encode(emg(), FS, "lossless")), "not with ACELP"),
        (lambda: acelp.frame_parameters(emgcodec.encode(emg(), FS), 1), "no channel 1"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(EmgCodecError, match=cause):
        call()
