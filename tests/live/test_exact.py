"""`lossless` and `max-error` packets on a perfect link."""

import numpy as np
import pytest

import emgcodec
from tests import corpus
from tests.live.hard import NAMES, hard
from tests.live.link import FRAME, recording, send, signal, through
from tests.signals import FLOAT_TYPES, FS, INTEGER_TYPES, as_type, grid, structured_channels

TYPES = INTEGER_TYPES + FLOAT_TYPES[:3]


def assert_promises_hold(x, bound):
    assert through(x, "lossless").tobytes() == x.tobytes()
    y, finite = through(x, f"max-error:{bound}"), np.isfinite(x)
    assert y[~finite].tobytes() == x[~finite].tobytes()
    pairs = zip(x[finite].tolist(), y[finite].tolist(), strict=True)
    assert max(abs(sent - got) for sent, got in pairs) <= bound


def size_over_the_files(x, mode="lossless", fs=FS):
    return sum(map(len, send(x, mode, fs)[1])) / len(emgcodec.encode(x, fs, mode))


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type(dtype):
    assert_promises_hold(as_type(signal(8.5, 2), dtype), 2.5)


@pytest.mark.parametrize("dtype", TYPES)
def test_random_bits_after_a_quiet_start(dtype):
    noise = np.frombuffer(np.random.default_rng(0).bytes(1400 * np.dtype(dtype).itemsize), dtype)
    x = np.concatenate([np.ones(400, dtype), noise])
    assert_promises_hold(x.reshape(-1, 2), 7)


@pytest.mark.parametrize("name", structured_channels())
def test_structured_values(name):
    assert_promises_hold(structured_channels()[name][:, None], 1.5)


@pytest.mark.parametrize("name", NAMES)
def test_hard_signals(name):
    x = hard(name, 2)[0][: 20 * FRAME]
    assert_promises_hold(x, 0.01)
    assert_promises_hold(x.astype("i4"), 4)


@pytest.mark.parametrize("bound", [0, 1e-300, 0.4, 1e6, 1e300])
@pytest.mark.parametrize("dtype", ["i2", "u8", "f4"])
def test_any_bound(bound, dtype):
    assert_promises_hold(as_type(signal(3.5), dtype), bound)


def test_flat_and_missing_channels_cost_little():
    x = signal(16, 4).astype("f4")
    x[:, 1:] = [0, -2.5, np.nan]
    assert_promises_hold(x, 1)
    alone, together = (sum(map(len, send(part, "lossless")[1])) for part in (x[:, :1], x))
    assert together - alone < 16 * 24


def test_more_channels_than_one_coder_takes():
    assert_promises_hold(signal(1.2, 513).astype("i2"), 2)


def test_a_grid_gains_from_its_neighbours():
    x = grid()[: 16 * FRAME, :8]
    apart = sum(len(b"".join(send(channel[:, None], "lossless")[1])) for channel in x.T)
    framing = 6 * 7 * 16
    assert sum(map(len, send(x, "lossless")[1])) < 0.95 * (apart - framing)


@pytest.mark.parametrize("gain", [1, 17, 0.305194])
def test_counts_times_a_gain_cost_little_more_than_in_a_file(gain):
    assert size_over_the_files(signal(64, 2).astype("i4") * gain) <= 1.1


@corpus.needs_corpus
def test_real_clips_cost_at_most_a_tenth_more_than_their_files():
    for path in corpus.recordings("paper", "needle"):
        x, fs = recording(path)
        assert size_over_the_files(x[:32000], fs=fs) <= 1.1, path
