"""`prd` and `rms-error`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import emgcodec
from emgcodec import EmgCodecError, metrics
from emgcodec.container import ContainerReader
from tests.signals import (
    FLOAT_TYPES,
    FS,
    INTEGER_TYPES,
    as_type,
    emg,
    grid,
    round_trip,
    structured_channels,
)

EFFORTS = ["fast", "normal", "best"]


def prd(x, y):
    x, y = x.astype(np.float64), y.astype(np.float64)
    return 100 * np.sqrt(np.mean((x - y) ** 2, axis=0) / x.var(axis=0))


def rms(x, y):
    return np.sqrt(np.mean((x.astype(np.float64) - y) ** 2, axis=0))


def assert_lands(errors, bound):
    assert np.all(errors <= bound)
    assert np.all(errors >= 0.97 * bound)


def size(x, mode, effort="normal"):
    return len(emgcodec.encode(x, FS, mode, effort))


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("percent", [0.001, 0.5, 5, 30, 80])
def test_the_error_lands_just_under_the_bound(percent, effort):
    x = emg() * 1e-6 + np.random.default_rng(0).normal(0, 1e-6, 5 * FS)
    assert_lands(prd(x, round_trip(x, f"prd:{percent}", effort=effort)), percent)


@pytest.mark.parametrize("error", [0.2, 0.45, 0.7, 1.5, 20])
def test_integers_land_too_once_they_are_rounded(error):
    x = emg(10).astype(np.int16)
    assert_lands(rms(x, round_trip(x, f"rms-error:{error}")), error)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES)
def test_every_type(dtype, order):
    x = as_type(emg(), order + dtype)
    assert_lands(prd(x, round_trip(x, "prd:8")), 8)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("length", [0, 1, 2, 23, 24, 159, 161, 700, 4097])
def test_any_length(length, effort):
    x = grid()[:length, :3]
    assert (
        np.sum((x - round_trip(x, "rms-error:9", effort=effort)) ** 2.0, axis=0).max()
        <= 81 * length
    )


@pytest.mark.parametrize("fs", [200, 2048, 50000])
def test_any_rate(fs):
    x = emg(40000 / max(fs, 8000), fs=fs)
    assert_lands(prd(x, round_trip(x, "prd:5", fs)), 5)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 30000), (1e-300, 0), (1e304, 0)])
def test_unit_and_offset_do_not_matter(scale, offset):
    x = emg() * scale + offset
    assert_lands(prd(emg(), (round_trip(x, "prd:5") - offset) / scale), 5)
    assert size(x, "prd:5") == pytest.approx(size(emg(), "prd:5"), rel=0.015)


def test_the_bound_holds_in_every_block():
    x = np.tile(emg(), 14) * np.geomspace(1, 1e-3, 70 * FS)
    data = emgcodec.encode(x, FS, "prd:5")
    y, blocks = emgcodec.decode(data), ContainerReader(data).blocks
    assert len(blocks) == 3
    for block in blocks:
        part = slice(block.position, block.position + block.samples)
        assert_lands(prd(x[part], y[part]), 5)


@pytest.mark.parametrize("effort", EFFORTS)
def test_mixing_pays_on_a_grid_and_every_channel_keeps_its_own_quality(effort):
    x = grid() * np.geomspace(1e-4, 1, grid().shape[1])
    data = emgcodec.encode(x, FS, "prd:5", effort)
    errors = prd(x, emgcodec.decode(data))
    assert errors.max() <= 5
    # A channel that its neighbours all but determine comes out better than asked, for nothing.
    assert np.quantile(errors, 0.1) >= 0.97 * 5
    assert errors.min() >= 0.93 * 5
    assert len(data) < 0.7 * sum(size(channel, "prd:5") for channel in x.T)


def test_odd_channels_beside_a_grid():
    x = grid()[:, :9].astype(np.float64)
    x[:, 1], x[:, 2], x[:, 3] = 7, np.nan, x[:, 0]
    x[:, 4] = np.arange(len(x)) // 1500 % 2
    x[100:400, 5], x[7, 6] = np.nan, np.inf
    y = round_trip(x, "prd:5")
    np.testing.assert_array_equal(np.where(np.isfinite(x), 0, x), np.where(np.isfinite(y), 0, y))
    np.testing.assert_array_equal(y[:, 1], 7)
    assert np.nanmax(metrics.prd(x, y)) <= 5


def test_more_channels_than_one_klt_takes():
    rng = np.random.default_rng(0)
    x = grid()[:1500] @ rng.normal(size=(grid().shape[1], 150)) + rng.normal(0, 20, (1500, 150))
    assert prd(x, round_trip(x, "prd:10", effort="fast")).max() <= 10


@pytest.mark.parametrize("variance_ratio", [4, 64, 4096])
def test_white_noise_comes_within_a_decibel_of_its_rate_distortion_bound(variance_ratio):
    x = np.random.default_rng(0).normal(size=30 * FS)
    bits = 8 * size(x, f"prd:{100 / variance_ratio**0.5}") / len(x)
    assert 0 < 6.02 * (bits - np.log2(variance_ratio) / 2) < 1.05


def test_spikes_go_to_the_predictive_coder_and_ordinary_emg_does_not():
    rng = np.random.default_rng(0)
    spikes = rng.normal(0, 500, 5 * FS) * (rng.random(5 * FS) < 0.01) + rng.normal(0, 1, 5 * FS)
    for x, coder in [(spikes, "predictive"), (emg(), "transform")]:
        assert ContainerReader(emgcodec.encode(x, FS, "prd:5")).coders == [coder]
    both = np.column_stack([spikes, emg()])
    assert size(both, "prd:5") < size(spikes, "prd:5") + size(emg(), "prd:5")


@pytest.mark.parametrize("mode", ["prd:0", "rms-error:0", "prd:1e-4", "rms-error:0.004"])
def test_a_bound_too_tight_to_help_gives_lossless(mode):
    for x in (emg().astype(np.int16), emg() * 0.305):
        assert size(x, mode) <= size(x, "lossless") + 9


def test_short_frames_keep_noise_from_spreading_before_an_onset():
    onsets, x = np.arange(1000, 29000, 2111), np.random.default_rng(0).normal(0, 0.5, 30 * FS)
    for onset in onsets:
        x[onset : onset + 900] += emg(30)[onset : onset + 900]
    errors = round_trip(x, "prd:5") - x
    before = np.array([errors[onset - 256 : onset - 64] for onset in onsets])
    assert before.std() < 0.2 * errors.std()


@pytest.mark.parametrize("name", structured_channels())
def test_structured_channels(name):
    x = structured_channels()[name]
    assert metrics.prd(x, round_trip(x, "prd:3")) <= 3


@settings(max_examples=150)
@given(
    npst.arrays(
        st.sampled_from(INTEGER_TYPES + FLOAT_TYPES[:3]).map(np.dtype),
        st.tuples(st.integers(1, 400), st.integers(1, 3)),
    ),
    st.floats(0, 120),
)
def test_hostile_arrays(x, percent):
    y = round_trip(x, f"prd:{abs(percent)!r}")
    np.testing.assert_array_equal(np.isfinite(y), np.isfinite(x))
    assert not np.any(metrics.prd(x, y) > percent)


def test_a_bound_that_underflows_keeps_every_sample():
    x = np.zeros(54, np.float32)
    x[0] = 1.4757395e20
    np.testing.assert_array_equal(round_trip(x, "prd:2.343040305909304e-159"), x)


@pytest.mark.parametrize("effort", EFFORTS)
def test_portable_c_and_threads_give_the_same_bits(portable, effort):
    x = np.column_stack([grid()[:, :4], emg() * (np.arange(5 * FS) % 1000 < 300)]).astype(np.int16)
    data = emgcodec.encode(x, FS / 8, "prd:3", effort, threads=1)
    decoded = emgcodec.decode(data)
    with portable():
        assert emgcodec.encode(x, FS / 8, "prd:3", effort, threads=3) == data
        np.testing.assert_array_equal(emgcodec.decode(data), decoded)


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("prd", "needs a number"),
        ("prd:5uV", "bare number"),
        ("bits:0", "above 0"),
        ("rms-error:-2", "0 or more"),
    ],
)
def test_a_bad_mode_is_named(mode, cause):
    with pytest.raises(EmgCodecError, match=cause):
        emgcodec.encode(emg(), FS, mode)


def test_a_saturated_grid_still_lands_under_its_bound():
    x = (200 * grid().astype(float)).clip(-32768, 32767).astype("i2")
    errors = prd(x, round_trip(x, "prd:30"))
    assert errors.max() <= 30
    assert np.median(errors) >= 0.97 * 30
