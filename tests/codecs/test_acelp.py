import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import emgcodec
from emgcodec import _core
from tests.signals import FLOAT_TYPES, FS, INTEGER_TYPES, as_type, emg, mse_percent, round_trip

EFFORTS = ["fast", "normal", "best"]
FRAME_BITS = {"acelp:5": 184, "acelp": 244, "acelp:10": 244, "acelp:15": 304, "acelp:20": 344}


@pytest.fixture(scope="module")
def clean_mse():
    return mse_percent(emg(), round_trip(emg()))


@pytest.mark.parametrize(("mode", "bits"), FRAME_BITS.items())
def test_each_further_frame_costs_exactly_its_bits(mode, bits):
    short, long = (len(emgcodec.encode(emg()[: 160 * n], FS, mode)) for n in (12, 32))
    assert 8 * (long - short) == 20 * bits


def test_more_pulses_and_more_effort_lower_the_error():
    x = emg(10)
    by_pulses = [mse_percent(x, round_trip(x, f"acelp:{n}")) for n in (5, 10, 15, 20)]
    by_effort = [mse_percent(x, round_trip(x, effort=effort)) for effort in EFFORTS]
    for errors in (by_pulses, by_effort):
        assert np.all(np.divide(errors[1:], errors[:-1]) < 0.92)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("mode", ["acelp:5", "acelp", "acelp:15", "acelp:20"])
def test_portable_c_gives_the_same_bits_as_simd(portable, mode, effort):
    x = emg(2) * np.repeat([1, 0.01, 0, 1], 512)
    data = emgcodec.encode(x, FS, mode, effort)
    decoded = emgcodec.decode(data)
    with portable():
        assert emgcodec.encode(x, FS, mode, effort) == data
        assert emgcodec.decode(data).tobytes() == decoded.tobytes()


def test_threads_change_nothing_and_channels_are_independent():
    x = np.column_stack([np.tile(emg(seed=seed), 7) for seed in range(3)])
    assert len({emgcodec.encode(x, FS, threads=n) for n in (1, 2, 5)}) == 1
    np.testing.assert_array_equal(round_trip(x)[:, 1], round_trip(x[:, 1]))


@pytest.mark.parametrize("length", [0, 1, 2, 39, 159, 160, 161, 321])
def test_any_length(length):
    x = emg()[500 : 500 + length]
    y = round_trip(x)
    assert np.sum((x - y) ** 2) <= 0.2 * np.sum(x**2)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES)
def test_every_type(dtype, order, clean_mse):
    x = as_type(emg(), order + dtype)
    assert mse_percent(x, round_trip(x)) < 1.15 * clean_mse


@pytest.mark.parametrize("fs", [0.5, 200, 1925.926, 23437.5, 1e6])
def test_any_rate(fs):
    assert mse_percent(emg(), round_trip(emg(), fs=fs)) < 12


def test_an_oversampled_signal_gains_from_it():
    x = emg(1, fs=10000)
    assert mse_percent(x, round_trip(x, fs=10000)) < 1.5


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-6, 0), (1, 30000), (3e-7, -2.5), (1e-300, 0), (1e304, 0)]
)
def test_unit_and_offset_do_not_matter(scale, offset, clean_mse):
    y = (round_trip(emg() * scale + offset) - offset) / scale
    assert mse_percent(emg(), y) == pytest.approx(clean_mse, rel=0.02)


def test_an_offset_beyond_double_precision_does_not_matter():
    x = emg().astype(np.int64)
    np.testing.assert_array_equal(round_trip(x + 2**62) - 2**62, round_trip(x))


@pytest.mark.parametrize(
    "drift",
    [lambda t: 10 * t, lambda t: 30 * np.sin(2 * t), lambda t: 100 * np.exp(-t), np.cos],
)
def test_drift_does_not_take_the_signals_bits(drift, clean_mse):
    x = emg() + emg().std() * drift(np.arange(5 * FS) / FS)
    assert mse_percent(x, round_trip(x), emg()) < 1.2 * clean_mse
    assert len(emgcodec.encode(x, FS)) < 1.05 * len(emgcodec.encode(emg(), FS))


@pytest.mark.parametrize("decibels", [40, 100])
@pytest.mark.parametrize("onset", [2080, 2100, 2235])
def test_a_burst_and_the_rest_around_it(onset, decibels):
    gain = np.full(5 * FS, 10 ** (-decibels / 20))
    gain[onset : onset + 1000] = 1
    x = (emg() - np.median(emg())) * gain
    y = round_trip(x)
    for start, stop, limit in [(-1000, -40, 10), (0, 80, 30), (80, 1000, 10), (1400, 2400, 10)]:
        part = slice(onset + start, onset + stop)
        assert mse_percent(x[part], y[part]) < limit


@pytest.mark.parametrize("value", [0, -7, 2**63 - 1, 0.1, 1e-310, -1.7e308])
def test_a_constant_comes_back_exactly(value):
    x = np.full(1000, value)
    np.testing.assert_array_equal(round_trip(x), x)


def test_silence_after_a_burst_is_silent():
    x = np.concatenate([np.zeros(2000), emg(1), np.zeros(4000)])
    y = round_trip(x)
    assert not y[:1960].any()
    assert not y[-2000:].any()


@pytest.mark.parametrize("dtype", [*INTEGER_TYPES, "f2", "f4"])
def test_clipped_signals_saturate(dtype):
    limits = (np.finfo if "f" in dtype else np.iinfo)(dtype)
    x = np.where(emg() > 0, np.array(limits.max, dtype), np.array(limits.min, dtype))
    y = round_trip(x)
    assert (y.min(), y.max()) == (limits.min, limits.max)
    unlimited = round_trip(x.astype(np.float64))
    assert unlimited.max() > 1.1 * float(limits.max)
    expected = unlimited.clip(float(limits.min), float(limits.max))
    np.testing.assert_allclose(y.astype(np.float64), expected, atol=0.005 * float(limits.max))


def test_values_that_are_not_finite_come_back_and_spare_their_neighbours(clean_mse):
    x = emg() + 5000
    x[::101], x[:30], x[1000:1800], x[2000], x[-1] = np.nan, np.nan, np.nan, np.inf, -np.inf
    y, finite = round_trip(x), np.isfinite(x)
    np.testing.assert_array_equal(y[~finite], x[~finite])
    assert mse_percent(x[finite], y[finite]) < 1.15 * clean_mse
    beside = finite & (np.convolve(~finite, np.ones(7), "same") > 0)
    assert mse_percent(x[beside], y[beside], emg()) < 1.5 * clean_mse


@given(
    npst.arrays(
        st.sampled_from(INTEGER_TYPES + FLOAT_TYPES[:3]).map(np.dtype),
        st.tuples(st.integers(0, 700), st.integers(1, 2)),
    )
)
def test_hostile_arrays_keep_what_is_finite_finite(x):
    y = round_trip(x)
    np.testing.assert_array_equal(np.isfinite(y), np.isfinite(x))


@pytest.mark.parametrize("pulses", [5, 10, 15, 20])
@pytest.mark.parametrize("fill", [None, 0x00, 0xFF])
def test_any_bits_decode_to_finite_samples(pulses, fill):
    size = _core.acelp_size(500, pulses)
    packed = np.random.default_rng(pulses).bytes(size) if fill is None else bytes([fill]) * size
    samples = np.empty(500 * 160)
    _core.acelp_decode(packed, pulses, samples)
    assert np.isfinite(samples).all()
