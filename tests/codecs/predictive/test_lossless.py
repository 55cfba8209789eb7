import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst
from scipy import signal

import emgcodec
from emgcodec import EmgCodecError, codecs
from emgcodec.container import decoders
from emgcodec.workers import Workers
from tests.signals import FLOAT_TYPES, FS, INTEGER_TYPES, as_type, emg, structured_channels

EFFORTS = ["fast", "normal", "best"]
TYPES = INTEGER_TYPES + FLOAT_TYPES


def exact_size(x, effort="normal"):
    """The size of the file, once every bit is seen to come back."""
    data = emgcodec.encode(x, FS, "lossless", effort)
    y = emgcodec.decode(data)
    assert (y.dtype, y.shape, y.tobytes()) == (x.dtype, x.shape, x.tobytes())
    return len(data)


def counts(seconds=15, seed=0):
    return emg(seconds, seed).astype(np.int16)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("dtype", TYPES)
def test_every_type(dtype, effort):
    exact_size(as_type(np.column_stack([emg(), emg(seed=1)]), dtype), effort)


@pytest.mark.parametrize("length", [1, 2, 3, 9, 33, 49, 255, 257, 1535, 1537, 3201, 24577])
def test_any_length(length):
    x = np.column_stack([counts(25), counts(25, 1), counts(25) // 2])[:length]
    for effort in EFFORTS:
        exact_size(x, effort)


@pytest.mark.parametrize("dtype", TYPES)
def test_random_bits_come_back_and_hardly_grow(dtype):
    x = np.frombuffer(np.random.default_rng(0).bytes(96000), dtype).reshape(-1, 3)
    assert exact_size(x) <= 1.01 * x.nbytes + 100


@given(
    npst.arrays(
        st.sampled_from(TYPES[:-1]).map(np.dtype),
        st.tuples(st.integers(1, 1200), st.integers(1, 3)),
    ),
    st.sampled_from(EFFORTS),
)
def test_hostile_arrays(x, effort):
    exact_size(x, effort)


@pytest.mark.parametrize("name", structured_channels())
def test_structured_channels(name):
    exact_size(structured_channels()[name])


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("length", [1000, 7000, 30000])
def test_portable_c_gives_the_same_bits_as_simd(portable, effort, length):
    x = np.column_stack([counts(30), counts(30).clip(-300, 300), 97 * emg(30) + emg(30, 1)])
    x = x[:length].astype(np.int32)
    data = emgcodec.encode(x, FS, "lossless", effort)
    with portable():
        assert emgcodec.encode(x, FS, "lossless", effort) == data
        np.testing.assert_array_equal(emgcodec.decode(data), x)


@pytest.mark.parametrize("deviation", [1.5, 40, 3000, 1e6])
def test_an_autoregressive_signal_costs_about_its_entropy(deviation):
    rng, x = np.random.default_rng(0), np.zeros(30000)
    for n, noise in enumerate(rng.normal(0, deviation, len(x))):
        x[n] = np.rint(1.2 * x[n - 1] - 0.6 * x[n - 2] + noise)
    entropy = 0.5 * np.log2(2 * np.pi * np.e * (deviation**2 + 1 / 12))
    assert 0 < 8 * exact_size(x.astype(np.int32)) / len(x) - entropy < 0.07


def test_the_scale_is_followed_through_bursts():
    deviations = np.repeat(np.tile([3.0, 300.0], 15), 1000)
    x = np.random.default_rng(0).normal(0, deviations).round().astype(np.int16)
    entropy = np.mean(0.5 * np.log2(2 * np.pi * np.e * deviations**2))
    assert 8 * exact_size(x) / len(x) < entropy + 0.25


def test_helpful_channels_are_found_wherever_they_lie():
    rng = np.random.default_rng(0)
    sources = rng.normal(0, 200, (10000, 20))
    mixed = sources[:, 3] - 0.5 * sources[:, 17] + 0.3 * np.roll(sources[:, 3], 1)
    x = np.column_stack([sources, mixed + rng.normal(0, 4, 10000)]).round().astype(np.int16)
    assert 8 * (exact_size(x) - exact_size(x[:, :-1])) / len(x) < 4.3


def test_an_oversampled_signal_on_a_drifting_baseline():
    rng = np.random.default_rng(0)
    smooth = signal.sosfilt(signal.butter(4, 0.05, output="sos"), rng.normal(0, 2e4, 30000))
    x = smooth + np.linspace(-1e5, 1e5, 30000) + rng.normal(0, 4, 30000)
    past = np.column_stack([x[32 - lag : -lag] for lag in range(1, 33)] + [np.ones(len(x) - 32)])
    variance = np.linalg.lstsq(past, x[32:], rcond=None)[1][0] / len(past)
    entropy = 0.5 * np.log2(2 * np.pi * np.e * variance)
    assert 8 * exact_size(x.round().astype(np.int32)) / len(x) < entropy + 0.15


@pytest.mark.parametrize(
    ("disguise", "allowance"),
    [
        (lambda c: c.astype(np.int32) << 8, 1.005),
        (lambda c: c.astype(np.int64) * 3**30 + 5, 1.005),
        (lambda c: (c.astype(np.int64) + 2**31).astype(np.uint32), 1.005),
        (lambda c: np.rint(c * 16.667).astype(np.int32), 1.02),
        (lambda c: np.rint(c * 1.6).astype(np.int16), 1.05),
        (lambda c: c * 0.305194, 1.005),
        (lambda c: c / 1234.5, 1.005),
        (lambda c: c * 1.67849e-7 - 0.00321, 1.005),
        (lambda c: (c * 0.508626).astype(np.float32), 1.005),
        (lambda c: (c * 0.508626).astype(np.float32).astype(np.float64), 1.005),
        (lambda c: c.astype(np.float32) * np.float32(0.195) + np.float32(3), 1.04),
        (lambda c: (c * 11 / 65535).round(7), 1.02),
        (lambda c: np.array([float(f"{value:.6e}") for value in c * 1.67849e-7]), 1.2),
        (lambda c: np.sinh(c / 900), 1.9),
    ],
)
def test_counts_in_disguise_cost_about_what_they_do_plainly(disguise, allowance):
    assert exact_size(disguise(counts())) < allowance * exact_size(counts())


def test_exceptions_to_a_gain_are_kept_cheaply():
    x = counts() * 0.305194
    x[[5, 700, 9000]] = 0.1234, 1e30, np.pi
    x[2000:2100], x[3000] = np.nan, -np.inf
    x[np.flatnonzero(x == 0)[::2]] = -0.0
    assert exact_size(x) < exact_size(counts()) + 200


def test_a_short_recording_that_skips_most_counts():
    c = np.random.default_rng(0).integers(-30000, 30000, 400).astype(np.int32)
    assert exact_size(c * (11 / 65535)) < exact_size(c) + 20


@pytest.mark.parametrize(("dtype", "most_bits"), [("f4", 22), ("f8", 51)])
def test_other_floats_are_predicted(dtype, most_bits):
    x = signal.sosfilt(signal.butter(4, 0.2, output="sos"), emg(15)).astype(dtype)
    assert 8 * exact_size(x) / len(x) < most_bits
    assert exact_size(x.astype("f8")) < exact_size(x) + 200


def test_clipped_and_flat_stretches_cost_little():
    x = counts()
    gapped = np.concatenate([x[:7000], np.full(9000, 1234, np.int16), x[7000:]])
    assert exact_size(gapped) < 1.015 * exact_size(x)
    slow = signal.resample_poly(emg(3), 8, 1) + np.random.default_rng(0).normal(0, 20, 3 * 8 * FS)
    clipped = slow.round().clip(-250, 250).astype(np.int16)
    assert exact_size(clipped) < (np.mean(np.abs(clipped) < 250) + 0.12) * exact_size(
        slow.astype("i2")
    )


@pytest.mark.parametrize(
    "extra",
    [
        lambda c: c,
        lambda c: np.full(len(c), 7),
        lambda c: np.arange(len(c)) // 3000 % 2 * 5,
        lambda c: np.arange(len(c)) + 10**15,
        lambda c: np.arange(len(c)) / 1925.926,
        lambda c: np.arange(len(c)) * 0.0005 + 1.7e9,
    ],
    ids=["copy", "flat", "trigger", "counter", "time", "clock"],
)
def test_channels_with_nothing_new_cost_next_to_nothing(extra):
    column = extra(counts())
    x = np.column_stack([counts().astype(column.dtype), column])
    assert exact_size(x) - exact_size(x[:, 0]) < 50


def test_a_counter_that_wraps_and_a_clock_that_jitters():
    n = np.arange(15000)
    assert exact_size((n % 256).astype(np.uint8)) < 70
    jitter = np.random.default_rng(0).integers(0, 16, len(n))
    assert 8 * exact_size(1_700_000_000 * 10**9 + n * 976_562 + jitter) / len(n) < 4.8


@pytest.mark.parametrize("name", structured_channels())
def test_a_damaged_payload_gives_an_error_or_samples(name):
    block, rng = structured_channels()[name][None, :600].copy(), np.random.default_rng(0)
    payload = codecs.predictive.encode(block, "normal")
    refused = 0
    for _ in range(150):
        damaged = bytearray(
            payload[: rng.choice([len(payload), rng.integers(1, len(payload) + 1)])]
        )
        damaged[rng.integers(min(len(damaged), 60))] ^= 1 << rng.integers(8)
        try:
            decoders.decode_block(
                codecs.Coder.PREDICTIVE, damaged, block.shape, block.dtype, Workers(1)
            )
        except EmgCodecError:
            refused += 1
    assert refused > 0


@pytest.mark.parametrize("gain", [1, 0.305194])
@pytest.mark.parametrize("period", [2, 3, 10, 2.048, 20.48, 13.0137])
def test_held_readings_cost_what_the_readings_do(period, gain):
    numbers = ((np.arange(15000) + 7) / period).astype(int)
    readings = counts()[: numbers[-1] + 1] * gain
    assert exact_size(readings[numbers]) < exact_size(readings) + 80


def test_a_packet_number_costs_next_to_nothing():
    assert exact_size(np.arange(15000) // 16) < 120


def test_a_wasted_bit_is_found_despite_a_stray():
    c = np.random.default_rng(0).normal(0, 5000, 15000).astype(np.int32)
    x = 2 * c
    x[5] = 1
    assert exact_size(x) < exact_size(c) + 60


def test_clipped_and_padded_floats_do_not_pay_for_their_repeats():
    x = np.random.default_rng(0).normal(size=8000)
    assert exact_size(np.pad(x, (0, 16000), "edge")) < 1.03 * exact_size(x)
    assert exact_size(x.clip(-0.5, 0.5)) < 0.6 * exact_size(x)
