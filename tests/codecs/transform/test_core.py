import numpy as np
import pytest

from emgcodec import EmgCodecError, _core, codecs
from emgcodec.codecs.modes import Settings
from emgcodec.container import decoders
from emgcodec.workers import Workers
from tests.signals import FS, emg, grid


def coded(signal, step, effort=1):
    job = _core.TransformJob(len(signal), effort)
    component = _core.Component(job)
    component.analyse(signal.astype(np.float32), step)
    return job, component, component.quantise(step)


@pytest.mark.parametrize("length", [64, 1024])
def test_a_textbook_mdct_basis_function_is_one_coefficient(length):
    """So that the error of coding it is that of one value, however fine the step."""
    n, signal = np.arange(2 * length), np.zeros(16 * length)
    window = np.sqrt(2 / length) * np.sin(np.pi * (n + 0.5) / (2 * length))
    for frame in range(1, 15):
        start, k = frame * length - length // 2, 7 * frame % 32
        wave = np.cos(np.pi / length * (n + 0.5 - length / 2) * (k + 0.5))
        signal[start : start + 2 * length] += 1000 * window * wave
    _, component, error = coded(signal, 1.0)
    assert set(component.frame_lengths[1:-1]) == {length}
    assert error < 14 * 1.0


@pytest.mark.parametrize("effort", range(3))
def test_the_transform_keeps_energy_and_the_reader_gets_what_the_encoder_saw(effort):
    signal = emg(4) * np.where(np.arange(4 * FS) % 1500 < 200, 1, 0.02)
    job, component, error = coded(signal, 8.0, effort)
    assert effort == 0 or len(set(component.frame_lengths)) > 1
    assert component.energy == pytest.approx(np.sum(signal**2), rel=1e-4)
    seen, read = np.empty((2, 1, len(signal)), np.float32)
    component.synthesise(seen[0])
    assert np.sum((8 * seen[0] - signal) ** 2) == pytest.approx(error, rel=1e-3)
    assert job.read(job.write([component], 10**6), read)
    np.testing.assert_array_equal(read, seen)


def test_each_larger_trellis_comes_closer_to_a_sphere():
    """Error at equal entropy, against a plain quantiser's: 1.53 dB is the most there is to gain."""
    noise, gains = np.random.default_rng(0).normal(0, 20, 60000), []
    for effort in range(3):
        _, component, error = coded(noise, 1.0, effort)
        plain_step = np.sqrt(2 * np.pi * np.e) * 20 / 2 ** (component.bits / len(noise))
        gains.append(10 * np.log10(plain_step**2 / 12 / (error / len(noise))))
    assert 0.7 < gains[0] < gains[1] < gains[2] < 1.53


def test_mixing_and_covariance_agree_with_numpy():
    rng = np.random.default_rng(0)
    matrix, signals = rng.normal(size=(7, 5)).astype("f4"), rng.normal(size=(5, 1001)).astype("f4")
    mixed, lower = np.empty((7, 1001), "f4"), np.empty((5, 5))
    _core.Mix(matrix, signals, mixed).store()
    _core.covariance(signals, 1, 0.5, lower)
    emphasised = signals[:, 1:] - 0.5 * signals[:, :-1]
    np.testing.assert_allclose(mixed, matrix @ signals, atol=1e-5)
    np.testing.assert_allclose(lower, np.tril(emphasised @ emphasised.T) / 1000, atol=1e-5)


def test_a_mix_skips_what_is_faint_and_measures_its_misses():
    rng = np.random.default_rng(0)
    matrix, signals = rng.normal(size=(7, 5)).astype("f4"), rng.normal(size=(5, 1001)).astype("f4")
    signals[2, 100:900] = 0
    out = np.ones((7, 1001), "f4")
    out[3, 64:128] = 0.25
    mix, expected = _core.Mix(matrix, signals, out), matrix @ signals
    np.testing.assert_allclose(mix.misses(), ((expected - out) ** 2).sum(axis=1), rtol=1e-5)
    mix.store(faint=0.5)
    expected[3, 64:128] = 0.25
    np.testing.assert_allclose(out, expected, atol=1e-5)


@pytest.mark.parametrize("effort", range(3))
@pytest.mark.parametrize("step", [4, 40, 200])
def test_the_estimated_bits_and_error_are_near_the_true_ones(effort, step):
    job, component, error = coded(emg(20), step, effort)
    assert component.bits == pytest.approx(8 * len(job.write([component], 10**6)), rel=0.12)
    assert component.estimate(step) == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_a_damaged_payload_gives_an_error_or_finite_samples(dtype):
    block, rng = np.ascontiguousarray(grid()[:900, :8].T, dtype), np.random.default_rng(0)
    coder, payload = codecs.encode_block(block, Settings("prd", (5,) * 8, FS), Workers(1))
    assert coder == codecs.Coder.TRANSFORM
    refused = 0
    for _ in range(600):
        damaged = bytearray(payload)
        damaged[rng.integers(rng.choice([200, len(payload)]))] ^= 1 << rng.integers(8)
        try:
            decoded = decoders.decode_block(coder, damaged, block.shape, block.dtype, Workers(1))
        except EmgCodecError:
            refused += 1
        else:
            assert np.isfinite(decoded).all()
    assert refused > 0
