import numpy as np
import pytest

import emgcodec
from tests.signals import (
    FLOAT_TYPES,
    FS,
    INTEGER_TYPES,
    as_type,
    emg,
    grid,
    mse_percent,
    round_trip,
    structured_channels,
)


def bits_of(x, bits, effort="normal", fs=FS):
    return 8 * len(emgcodec.encode(x, fs, f"bits:{bits}", effort)) / x.size


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
@pytest.mark.parametrize("bits", [0.2, 1.6, 4, 7])
def test_the_whole_file_is_just_under_its_size(bits, effort):
    assert 0.98 * bits <= bits_of(emg(10).astype(np.int16), bits, effort) <= bits


@pytest.mark.parametrize("bits", [0.1, 1, 3])
def test_a_grid_and_several_blocks(bits):
    for x in (np.tile(grid(), (2, 1)), np.tile(emg(), 15)):
        assert 0.98 * bits <= bits_of(x, bits) <= bits


def test_more_bits_than_the_transform_can_use():
    x = emg(10) + np.random.default_rng(0).normal(size=10 * FS)
    assert 0.98 * 26 <= bits_of(x, 26) <= 26


def test_a_writer_keeps_to_the_size_though_it_does_not_know_the_length(tmp_path):
    x = np.tile(grid()[:, :2], (7, 1))[: 30 * FS + 3]
    with emgcodec.Writer(tmp_path / "a.emgc", fs=FS, channels=2, mode="bits:1") as writer:
        writer.write(x)
    assert 0.98 <= 8 * (tmp_path / "a.emgc").stat().st_size / x.size <= 1


def test_each_bit_buys_about_six_decibels_and_far_more_than_acelp_gets():
    x = emg(10) + np.random.default_rng(0).normal(0, 30, 10 * FS)
    errors = [
        mse_percent(x, round_trip(x, mode)) for mode in ("bits:4", "bits:5", "bits:1.6", "acelp")
    ]
    assert 10 * np.log10(errors[0] / errors[1]) == pytest.approx(6.02, abs=0.3)
    assert errors[2] < 0.4 * errors[3]


def test_room_for_everything_gives_lossless():
    x = emg().astype(np.int16)
    np.testing.assert_array_equal(round_trip(x, "bits:12"), x)


def test_a_weak_channel_is_not_starved():
    x = np.column_stack([emg(), emg(seed=1) * 1e-5])
    y = round_trip(x, "bits:2")
    assert mse_percent(x[:, 1], y[:, 1]) < 1.5 * mse_percent(x[:, 0], y[:, 0])


@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES)
def test_every_type(dtype):
    x = as_type(emg(), dtype)
    assert mse_percent(x, round_trip(x, "bits:2")) < 1


@pytest.mark.parametrize("length", [0, 1, 2, 159, 161])
def test_an_array_too_short_for_its_header_still_comes_back(length):
    round_trip(grid()[:length, :2], "bits:1.6")


@pytest.mark.parametrize("name", structured_channels())
def test_structured_channels(name):
    x = structured_channels()[name]
    assert bits_of(x, 2) <= 2
    np.testing.assert_array_equal(np.isnan(round_trip(x, "bits:2")), np.isnan(x))
