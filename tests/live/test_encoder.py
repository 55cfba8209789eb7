"""What every mode promises on a perfect link."""

import struct
import zlib

import numpy as np
import pytest

import emgcodec
from emgcodec import CorruptDataError, EmgCodecError, StreamDecoder, StreamEncoder
from emgcodec.errors import InputError, UnsupportedError
from emgcodec.live import StreamHeader, runs
from tests.live.link import FRAME, MODES, receive, send, signal, through
from tests.signals import FS


@pytest.mark.parametrize("mode", MODES)
def test_a_packet_leaves_on_its_160th_sample_and_decodes_at_once(mode):
    x = signal(3, 2).astype("i2")
    encoder = StreamEncoder(FS, 2, mode)
    decoder = StreamDecoder(encoder.header)
    assert (decoder.fs, decoder.channels, decoder.mode) == (FS, 2, mode)
    for count in range(1, len(x) + 1):
        packets = encoder.push(x[count - 1 : count])
        assert [decoder.push(packet).shape for packet in packets] == [(160, 2)] * (count % 160 == 0)
    assert encoder.flush() == []


@pytest.mark.parametrize("mode", MODES)
def test_chunking_changes_nothing(mode):
    x = (signal(20.5, 3) * 0.37).astype("f4")
    x[700:900, 1] = np.nan
    cuts = np.sort([0, 160, 160, *np.random.default_rng(0).integers(0, len(x), 30)])
    encoder, packets = StreamEncoder(FS, 3, mode), []
    for chunk in np.split(x, cuts):
        reused = np.asfortranarray(chunk).copy(order="K")
        packets += encoder.push(reused)
        reused[:] = 0
    assert packets + encoder.flush() == send(x, mode)[1]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("length", [1, 2, 159, 161, 319])
def test_the_last_packet_may_be_short(mode, length):
    x = signal(2, 2)[:length].astype("i2")
    limit = {"acelp": np.ptp(signal(2, 2)) / 4, "lossless": 0, "max-error:3": 3}[mode]
    assert np.abs(through(x, mode) - x).max() <= limit


@pytest.mark.parametrize("mode", MODES)
def test_byte_order_changes_nothing(mode):
    x = signal(3.5, 2)
    for kind in ("i2", "f8"):
        assert send(x.astype(">" + kind), mode) == send(x.astype("<" + kind), mode)


@pytest.mark.parametrize("mode", MODES)
def test_simd_changes_nothing(mode, portable):
    x = signal(8.5, 3).astype("i2")
    sent = send(x, mode)
    expected = receive(*sent, lost=[4])[0]
    with portable():
        assert send(x, mode) == sent
        assert np.array_equal(receive(*sent, lost=[4])[0], expected)


@pytest.mark.parametrize("mode", [*MODES, "acelp:20"])
@pytest.mark.parametrize("first", [0, 4, 8])
def test_a_run_from_any_refresh_point_is_a_block(mode, first):
    x = (signal(10.3, 3) + np.arange(1648)[:, None]).astype("f4")
    x[1400, 0] = np.inf
    header, packets = send(x, mode, refresh=4 * FRAME / FS)
    stream = StreamHeader.unpack(header)
    opened = [stream.open(packet, first) for packet in packets[first:]]
    payload = runs.pack(stream.pulses, stream.refresh, opened)
    expected = receive(header, packets)[0][first * FRAME :].T
    block = np.empty(expected.shape, x.dtype)
    runs.decode(payload, block, None)
    assert np.array_equal(block, expected)
    for wrong in (payload[:-1], payload + b"\0"):
        with pytest.raises(CorruptDataError):
            runs.decode(wrong, block, None)


@pytest.mark.parametrize(
    ("mode", "fs", "channels", "seconds", "packets"),
    [
        ("lossless", 1024, 1, None, 32),
        ("lossless", 1000, 1, 0.48, 3),
        ("lossless", 1000, 1, 0.001, 1),
        ("lossless", 1, 1, None, 1),
        ("acelp", 1024, 8, None, 192),
        ("acelp", 2048, 512, None, 51),
    ],
)
def test_refresh_spacing(mode, fs, channels, seconds, packets):
    encoder = StreamEncoder(fs, channels, mode, refresh=seconds)
    assert StreamHeader.unpack(encoder.header).refresh == packets


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fs", 0),
        ("fs", np.nan),
        ("channels", 0),
        ("channels", 1.5),
        ("channels", 65536),
        ("mode", "prd:5"),
        ("effort", "extreme"),
        ("refresh", 0),
        ("refresh", 31),
        ("refresh", "1"),
    ],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises(EmgCodecError, match=name):
        StreamEncoder(**{"fs": FS, "channels": 1, name: value})


@pytest.mark.parametrize(
    "chunk",
    [np.zeros((2, 50)), np.zeros((5, 2), complex), np.full((5, 2), 0.1), "text"],
    ids=["transposed", "complex", "finer", "text"],
)
def test_a_refused_chunk_leaves_the_stream_as_it_was(chunk):
    x, encoder = signal(2, 2).astype("i2"), StreamEncoder(FS, 2)
    packets = encoder.push(x[:200])
    with pytest.raises(InputError):
        encoder.push(chunk)
    assert packets + encoder.push(x[200:]) == send(x)[1]


def test_acelp_refuses_what_it_would_clip():
    with pytest.raises(InputError, match="scale them down"):
        StreamEncoder(FS, 1).push([np.inf, 1e30])


def test_nothing_follows_a_flush():
    encoder = StreamEncoder(FS, 1)
    encoder.push([1, 2, 3])
    assert (len(encoder.flush()), encoder.flush()) == (1, [])
    with pytest.raises(InputError, match="flushed"):
        encoder.push([4])


def test_a_damaged_header_is_refused():
    header = StreamEncoder(FS, 2).header
    flipped = [header[:at] + bytes([header[at] ^ 1]) + header[at + 1 :] for at in range(30)]
    cut = [header[:size] for size in range(30)]
    for wrong in [*flipped, *cut, emgcodec.encode(np.zeros(5), FS)]:
        with pytest.raises(CorruptDataError):
            StreamDecoder(wrong)


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ((2, 0, 1, 1, 1000, 10), UnsupportedError),
        ((1, 3, 1, 1, 1000, 10), UnsupportedError),
        ((1, 0, 0, 1, 1000, 10), CorruptDataError),
        ((1, 0, 1, 0, 1000, 10), CorruptDataError),
        ((1, 0, 1, 1, np.nan, 10), CorruptDataError),
        ((1, 0, 1, 1, 1000, np.nan), CorruptDataError),
        ((1, 0, 1, 1, 1000, 7), CorruptDataError),
        ((1, 1, 1, 1, 1000, 2), CorruptDataError),
        ((1, 2, 1, 1, 1000, -1), CorruptDataError),
    ],
)
def test_a_header_with_other_values_is_refused(fields, error):
    packed = b"EMGS" + struct.pack("<BBHHdd", *fields)
    with pytest.raises(error):
        StreamDecoder(packed + struct.pack("<I", zlib.crc32(packed)))
