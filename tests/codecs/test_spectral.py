import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import emgcodec
from emgcodec import _core, codecs
from emgcodec.codecs.modes import Settings
from emgcodec.container import decoders
from emgcodec.errors import CorruptDataError
from emgcodec.metrics import epoch_features
from emgcodec.workers import Workers
from tests import corpus, signals
from tests.signals import FLOAT_TYPES, FS, INTEGER_TYPES, as_type, emg

SECONDS = np.arange(5 * FS) / FS


def round_trip(x, fs=FS):
    return signals.round_trip(x, "spectral", fs)


def feature_error(x, y, fs=FS):
    a, b = epoch_features(x, fs), epoch_features(y, fs)
    return max(
        np.abs(getattr(b, name).mean(axis=0) / getattr(a, name).mean(axis=0) - 1).max()
        for name in ("rms", "arv", "mnf", "mdf")
    )


def check_size_and_features(x, fs=FS, effort="normal"):
    data = emgcodec.encode(x, fs, "spectral", effort)
    assert 8 * len(data) <= 0.35 * x.size
    assert feature_error(x, emgcodec.decode(data), fs) < 0.1


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
@pytest.mark.parametrize(("fs", "seconds"), [(200, 25), (1000, 5), (10000, 2), (50000, 1)])
def test_simulated_emg(fs, seconds, effort):
    check_size_and_features(emg(seconds, fs=fs), fs, effort)


@corpus.needs_corpus
@pytest.mark.parametrize("path", corpus.recordings(), ids=lambda path: path.stem)
def test_real_recordings(path):
    x, fs = corpus.load(path)
    check_size_and_features(x[:, :: 1 + x.shape[1] // 16], fs)  # channels are coded alone


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda x: x + 3 * np.sin(2 * np.pi * 50 * SECONDS), id="hum"),
        pytest.param(lambda x: x + 30 * np.sin(2 * SECONDS), id="drift"),
        pytest.param(lambda x: np.rint(0.6 * x).astype("i1"), id="few-codes"),
        pytest.param(lambda x: x**3, id="spiky"),
        pytest.param(lambda x: x * 1e-300, id="tiny"),
        pytest.param(lambda x: x * 1e304, id="huge"),
        pytest.param(lambda x: np.rint(100 * x).astype("i8") + 2**62, id="offset"),
        pytest.param(
            lambda x: x * 10 ** np.random.default_rng(0).uniform(-3, 0, 256).repeat(20), id="jumpy"
        ),
    ],
)
def test_awkward_signals(change):
    check_size_and_features(change(emg() / emg().std()))


@pytest.mark.parametrize("dtype", [*INTEGER_TYPES, *FLOAT_TYPES, ">i2", ">f8"])
def test_every_type(dtype):
    check_size_and_features(as_type(emg(), dtype))


@pytest.mark.parametrize("fs", [0.5, 1925.926, 1e6])
@pytest.mark.parametrize("length", [0, 1, 2, 25, 601, 5000])
def test_any_length_at_any_rate(length, fs):
    x = emg()[:length]
    y = round_trip(x, fs)
    if length > 100:
        assert y.std() == pytest.approx(x.std(), rel=0.15)


@pytest.mark.parametrize("onset", [2080, 2100, 2235])
def test_a_burst_keeps_its_timing(onset):
    gain = np.full(5 * FS, 0.01)
    gain[onset : onset + 1000] = 1
    x = (emg() - np.median(emg())) * gain
    loud = np.flatnonzero(np.abs(round_trip(x)) > 0.2 * emg().std())
    assert loud[[0, -1]] == pytest.approx([onset, onset + 1000], abs=0.03 * FS)


def test_silence_and_constants_come_back_exactly():
    y = round_trip(np.concatenate([np.zeros(2000), emg(1), np.zeros(4000)]))
    assert not y[:1920].any()
    assert not y[-3900:].any()
    for value in (0, -7, 2**63 - 1, 0.1, 1e-310, -1.7e308):
        np.testing.assert_array_equal(round_trip(np.full(1000, value)), np.full(1000, value))


def test_channels_and_blocks_get_their_own_noise():
    first = np.tile(emg(), 6)
    x = np.concatenate([first, first + np.resize([0, 1], len(first))])
    y = round_trip(np.column_stack([x, x]))
    correlations = np.corrcoef([*y[: len(first)].T, *y[len(first) :].T])
    assert np.abs(correlations - np.eye(4)).max() < 0.06


def test_threads_and_simd_change_nothing(portable):
    x = np.column_stack([np.tile(emg(seed=seed), 7) for seed in range(3)])
    data = emgcodec.encode(x, FS, "spectral", threads=1)
    assert emgcodec.encode(x, FS, "spectral", threads=3) == data
    decoded = emgcodec.decode(data)
    with portable():
        assert emgcodec.decode(data).tobytes() == decoded.tobytes()


def test_the_noise_is_the_same_on_every_platform():
    levels = (255 - np.arange(63) * 7 % 30).astype(np.int32)
    ratios = (np.arange(30) * 5 % 13 - 6).astype(np.int32).reshape(3, 10)
    y = np.empty(63 * 32)
    _core.spectral_decode(_core.spectral_pack(levels, ratios), 32, 9, 6, 12345, y)
    rms = np.sqrt((y.reshape(63, 32) ** 2).mean(axis=1))
    # Levels that leap by 10 dB or more in every frame are met to within one step.
    np.testing.assert_allclose(255 + 4 * np.log2(rms), levels, atol=1)
    assert hashlib.sha256(y.astype("<f8").tobytes()).hexdigest()[:16] == "ae422c5220934a68"


def test_values_that_are_not_finite_come_back():
    x = emg() + 5000
    x[::101], x[1000:1800], x[2000], x[-1] = np.nan, np.nan, np.inf, -np.inf
    y, finite = round_trip(x), np.isfinite(x)
    np.testing.assert_array_equal(y[~finite], x[~finite])
    assert feature_error(x, y) < 0.1


@settings(max_examples=20)
@given(
    npst.arrays(
        st.sampled_from(INTEGER_TYPES + FLOAT_TYPES[:3]).map(np.dtype),
        st.tuples(st.integers(0, 700), st.integers(1, 2)),
    )
)
def test_hostile_arrays_keep_what_is_finite_finite(x):
    np.testing.assert_array_equal(np.isfinite(round_trip(x)), np.isfinite(x))


@pytest.mark.parametrize("warp", [0, 4095])
@pytest.mark.parametrize("frame", [1, 24, 5000])
def test_any_stream_decodes_to_finite_samples(frame, warp):
    rng, y = np.random.default_rng(frame), np.empty(5000)
    frames = -(-len(y) // frame)
    sharpest = rng.choice(np.int32([-48, 48]), (-(-frames // 24), 10))
    streams = [_core.spectral_pack(np.full(frames, 255, np.int32), sharpest), b"", b"\xff" * 900]
    for stream in streams + [rng.bytes(900) for _ in range(10)]:
        _core.spectral_decode(stream, frame, warp, warp, 0, y)
        assert np.isfinite(y).all()


def test_a_damaged_payload_is_refused_or_gives_finite_samples():
    block, workers = (emg(2) + 9000 * SECONDS[: 2 * FS])[None].astype("f4"), Workers(1)
    coder, payload = codecs.encode_block(block, Settings("spectral", (0,), FS), workers)

    def decode(data):
        return decoders.decode_block(coder, data, block.shape, block.dtype, workers)

    for data in [payload + b"\0", *(payload[:size] for size in range(len(payload)))]:
        with pytest.raises(CorruptDataError):
            decode(data)
    for bit in range(8 * len(payload)):
        data = bytearray(payload)
        data[bit // 8] ^= 1 << bit % 8
        try:
            decoded = decode(bytes(data))
        except CorruptDataError:
            continue
        assert np.isfinite(decoded).all()
