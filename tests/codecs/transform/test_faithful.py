"""`faithful`: its promise, on any input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import emgcodec
from emgcodec.container import ContainerReader, blocking
from emgcodec.errors import InputError
from tests.signals import (
    FLOAT_TYPES,
    FS,
    INTEGER_TYPES,
    as_type,
    emg,
    grid,
    round_trip,
    structured_channels,
    window_prd,
)

EFFORTS = ["fast", "normal", "best"]


def bursts(seconds=8, fs=FS):
    """Contractions a hundred times as strong as the rest between them."""
    x = emg(seconds, fs=fs)
    return x * (np.arange(len(x)) / fs % 2 > 1.1) + np.random.default_rng(0).normal(0, 4, len(x))


def kept(x, percent=10, fs=FS, **options):
    """Check the promise, and return the windows' PRDs."""
    y = round_trip(x, f"faithful:{percent}", fs, **options)
    missing = ~np.isfinite(x)
    assert np.array_equal(x[missing], y[missing], equal_nan=True)
    assert np.isfinite(y[~missing]).all()
    prds = window_prd(x, y, fs)
    assert prds.max(initial=0) <= percent
    return prds


def size(x, mode="faithful", fs=FS, effort="normal"):
    return len(emgcodec.encode(x, fs, mode, effort))


def test_the_default_is_ten_percent():
    modes = ("faithful", "faithful:10", "faithful:10%")
    assert len({emgcodec.encode(emg(), FS, mode) for mode in modes}) == 1


@pytest.mark.parametrize("value", ["", "-1", "ten", "nan", "inf", "1e999", "101", "5uV", "5:5"])
def test_a_bad_percentage_is_refused(value):
    with pytest.raises(InputError, match=r"faithful (needs|takes) a"):
        emgcodec.encode(emg(), FS, f"faithful:{value}")


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("percent", [0.01, 1, 10, 40])
def test_rests_and_bursts_both_land_near_the_bound(percent, effort):
    assert np.median(kept(bursts(), percent, effort=effort)) > 0.8 * percent


@pytest.mark.parametrize("percent", [0, 1e-200, 1e-9, 1e-5, 100])
def test_extreme_percentages(percent):
    kept(bursts(3), percent)
    kept(grid()[:2000], percent)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES)
def test_every_type(dtype, order):
    x = as_type(emg(), order + dtype)
    assert np.median(kept(x)) > 8
    assert 8 * size(x) < 3 * len(x)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("length", [1, 2, 23, 24, 33, 127, 255, 257, 258, 259, 700, 4097])
def test_any_length(length, effort):
    kept(grid()[:length, :3], effort=effort)
    kept(grid()[:length] * 0.1, effort=effort)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (5, 0)])
def test_no_samples(shape):
    round_trip(np.zeros(shape), "faithful")


@pytest.mark.parametrize("fs", [1e-3, 7.3, 200, 1926, 23437.5, 1e7, 1e300])
def test_any_rate(fs):
    kept(bursts(8), fs=fs)
    kept(grid()[:1500], fs=fs)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 1e8), (1e-300, 0), (1e304, 0)])
def test_scale_and_offset_cost_nothing(scale, offset):
    x = bursts() * scale + offset
    kept(x)
    assert size(x) < 1.03 * size(bursts())


@pytest.mark.parametrize("name", structured_channels())
def test_odd_signals_keep_it_and_are_never_much_larger_than_lossless(name):
    x = structured_channels()[name]
    kept(x)
    assert size(x) <= size(x, "lossless") + 2


def test_windows_are_counted_from_the_start_of_the_recording_across_blocks(monkeypatch):
    monkeypatch.setattr(blocking, "BLOCK_SECONDS", 1.1)
    data = emgcodec.encode(x := bursts(), FS, "faithful")
    with ContainerReader(data) as reader:
        assert window_prd(x, reader.read(0)[:, 0], FS).max() <= 10
    assert data.count(b"\xe6\x9cB") >= 7


def test_a_writer_keeps_it_whatever_the_chunks(tmp_path):
    x = np.column_stack([bursts(35), bursts(35)[::-1]]).astype(np.int16)
    with emgcodec.Writer(tmp_path / "x.emgc", FS, 2, "faithful:7") as writer:
        for chunk in np.array_split(x, 37):
            writer.write(chunk)
    prds = window_prd(x, emgcodec.decode((tmp_path / "x.emgc").read_bytes()), FS)
    assert 5 < np.median(prds) <= prds.max() <= 7


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_flat_and_straight_windows_are_exact(dtype):
    x = emg(8).astype(dtype)
    x[1000:2100], x[3000:4200], x[5000:5300] = 2047, np.arange(1200) - 600, 0
    y = round_trip(x, "faithful")
    for part in (slice(1000, 2100), slice(3072, 4096), slice(5000, 5300)):
        assert np.array_equal(x[part], y[part])
    assert window_prd(x, y, FS).max() <= 10


def test_drift_and_artefacts_buy_no_error_elsewhere():
    clean = bursts(12)
    x = clean + 1e5 * np.sin(np.arange(len(clean)) / 9000)
    x[6000:6003] += 1e7
    y = round_trip(x, "faithful")
    assert window_prd(x, y, FS).max() <= 10
    assert np.delete(window_prd(clean, clean + y - x, FS), 6000 // 256).max() < 16
    assert size(x) < 1.25 * size(clean)


@pytest.mark.parametrize("outlier", [1e12, 1e30, 1e100])
def test_one_wild_value_costs_only_its_window(outlier):
    x = bursts(12)
    x[6000] = outlier
    kept(x)
    assert size(x) < size(bursts(12)) + 9 * 256


@pytest.mark.parametrize("signal", [bursts, lambda: grid() + 0.0], ids=["one", "grid"])
def test_missing_samples_count_for_nothing(signal):
    x = signal() + 5000
    column = x.reshape(len(x), -1)[:, 0]
    column[:40], column[1030:1278], column[2000:3000], column[4000::97] = (
        np.nan,
        np.nan,
        np.nan,
        np.inf,
    )
    assert np.median(kept(x)) > 3
    assert size(x) < 1.15 * size(signal() + 5000)


@pytest.mark.parametrize("deviation", [0.3, 1, 2.5, 6])
def test_rests_of_a_few_counts(deviation):
    x = np.rint(bursts() * deviation / 4).astype(np.int16)
    kept(x)
    assert size(x) < 0.8 * size(x, "lossless")


def test_errors_that_saturate_at_the_limits_of_a_type_are_mended():
    kept((emg() * 0.4).clip(-128, 127).astype(np.int8), 3)
    kept((emg() * 150).clip(-65504, 65504).astype(np.float16), 0.05)


@pytest.mark.parametrize("effort", EFFORTS)
def test_a_grid_with_bad_electrodes(effort):
    x = grid().copy()
    x[:, 3], x[2000:, 7], x[:, 9] = (
        0,
        np.random.default_rng(0).integers(0, 2, len(x) - 2000),
        x[:, 8],
    )
    x[1000:1500, 12], x[3000:3010, 15] = 2047, 30000
    kept(x, effort=effort)
    assert size(x, effort=effort) < 1.3 * size(grid(), effort=effort)


def test_more_channels_than_one_klt_holds():
    noise = np.random.default_rng(0).normal(0, 5, (1024, 144))
    kept(np.tile(grid()[:1024], 6) + noise)


def test_correlated_channels_cost_less_together():
    assert size(grid()[:, :6]) < 0.9 * sum(size(column) - 50 for column in grid()[:, :6].T)


def test_threads_and_instruction_sets_give_the_same_bytes(portable):
    x = np.column_stack([grid(), bursts(5)]).repeat(7, axis=0)
    expected = emgcodec.encode(x, FS, "faithful", threads=2)
    with portable():
        assert emgcodec.encode(x, FS, "faithful", threads=1) == expected


def test_it_is_not_a_live_mode():
    with pytest.raises(InputError, match="the live modes are"):
        emgcodec.StreamEncoder(FS, 1, "faithful")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    x=npst.arrays(
        st.sampled_from(["i1", "i2", "u4", "i8", "f2", "f4", "f8"]),
        st.tuples(st.integers(20, 300), st.integers(1, 3)),
    ),
    noise=st.sampled_from([0, 1, 40]),
    percent=st.sampled_from([0.5, 10, 60]),
)
def test_the_promise_holds_on_anything(x, noise, percent):
    with np.errstate(all="ignore"):
        x = x + (noise * np.random.default_rng(0).random(x.shape)).astype(x.dtype)
    kept(x, percent, fs=200)
