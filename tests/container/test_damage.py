"""Damage gives an error, never other samples."""

import io
from contextlib import suppress
from itertools import accumulate, chain, combinations

import numpy as np
import pytest

import emgcodec
from emgcodec.container import ContainerReader
from emgcodec.errors import CorruptDataError
from emgcodec.jobs.archive import Archive
from emgcodec.jobs.rebuilding import rebuild
from emgcodec.jobs.verification import verify_file
from emgcodec.live import StreamHeader
from emgcodec.transport.protocol import ChannelLabel, StreamDescription
from emgcodec.transport.remux import remux
from tests.container.files import file_of, spec
from tests.container.layout import split
from tests.formats import samples

SIGNALS = [np.arange(400, dtype="i2") // 160, np.arange(400, dtype="u1") // 200]
SOURCES = [b"head", b"tail"]


@pytest.fixture(scope="module")
def data():
    return file_of([spec("a"), spec("b", dtype="u1")], SIGNALS, SOURCES)


def read_everything(data, **options):
    with ContainerReader(data, threads=1, **options) as reader:
        return reader.read(0)[:, 0], reader.read(1)[:, 0], list(reader.source_chunks())


def flips(data):
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        yield damaged


def test_every_cut_is_reported_as_one(data):
    for size in range(len(data)):
        with pytest.raises(CorruptDataError, match="cut short"):
            emgcodec.decode(data[:size])


@pytest.mark.parametrize("wrap", [bytes, io.BytesIO])
def test_a_scan_finds_exactly_the_blocks_before_any_cut(data, wrap):
    whole = ContainerReader(data).blocks
    parts = split(data)
    ends = list(accumulate(map(len, parts)))
    block_ends = [end for end, part in zip(ends, parts, strict=True) if part[2:3] == b"B"]
    for size in range(ends[0], len(data)):
        reader = ContainerReader(wrap(data[:size]), threads=1, allow_incomplete=True)
        assert not reader.complete
        assert reader.blocks == whole[: sum(end <= size for end in block_ends)]
        assert np.array_equal(reader.read(0)[:, 0], SIGNALS[0][: reader.lengths[0]])


def test_every_flipped_bit_is_noticed(data):
    for damaged in flips(data):
        with pytest.raises(CorruptDataError):
            read_everything(damaged)


def test_a_flipped_bit_in_a_file_without_an_index_at_worst_shortens_it(data):
    for damaged in flips(b"".join(split(data)[:-1])):
        try:
            first, second, sources = read_everything(damaged, allow_incomplete=True)
        except CorruptDataError:
            continue
        assert len(second) < 400
        assert np.array_equal(first, SIGNALS[0][: len(first)])
        assert np.array_equal(second, SIGNALS[1][: len(second)])
        assert sources == SOURCES[: len(sources)]


def rearrangements(parts):
    for at in range(1, len(parts)):
        yield parts[:at] + parts[at + 1 :]
        yield parts[: at + 1] + parts[at:]
    for one, another in combinations(range(1, len(parts)), 2):
        swapped = list(parts)
        swapped[one], swapped[another] = parts[another], parts[one]
        yield swapped


def test_dropped_repeated_and_swapped_records_are_noticed(data):
    assert len(split(data)) == 10
    for parts in rearrangements(split(data)):
        with pytest.raises(CorruptDataError):
            read_everything(b"".join(parts))


@pytest.mark.parametrize("dropped", [1, 3], ids=["source", "block"])
def test_a_scan_notices_a_gap(data, dropped):
    parts = split(data)[:-1]
    del parts[dropped]
    with pytest.raises(CorruptDataError, match="missing"):
        ContainerReader(b"".join(parts), allow_incomplete=True)


def test_bytes_after_the_end_are_noticed(data):
    for extra in (b"\0", data):
        with pytest.raises(CorruptDataError):
            read_everything(data + extra, allow_incomplete=True)


def test_records_do_not_pass_under_another_header(data):
    renamed = file_of([spec("c"), spec("d", dtype="u1")], SIGNALS, SOURCES)
    with pytest.raises(CorruptDataError, match="checksum"):
        read_everything(b"".join(split(renamed)[:1] + split(data)[1:]))


def test_a_cut_after_an_embedded_file_does_not_borrow_its_index():
    inner = file_of([spec()], SIGNALS)
    outer = file_of([spec()], SIGNALS, [inner])
    with pytest.raises(CorruptDataError):
        emgcodec.decode(outer[: outer.index(inner) + len(inner)])


def test_other_data_is_called_so():
    with pytest.raises(CorruptDataError, match="not emgcodec data"):
        emgcodec.decode(b"RIFF" + bytes(100))


X = samples.emg(200, 2).round().astype("i2")
ARRAYS = {  # samples, mode and coder
    "stored": (X[:3], "lossless", "stored"),
    "lossless": (X[:60, 0] // 64, "lossless", "predictive"),
    "max-error": (X[:60, 0], "max-error:150", "predictive"),
    "acelp": (X[:160, 0], "acelp", "acelp"),
    "prd": (X[:, 0], "prd:50", "transform"),
    "faithful": (X[:, 0], "faithful:50", "shaped"),
    "rms-error": (X[:, 0], "rms-error:200", "transform"),
    "bits": (X[:, 0], "bits:3.5", "transform"),
    "spectral": (X[:, 0], "spectral", "spectral"),
}


def stream_of(mode):
    """A header and three packets, each at a refresh point."""
    encoder = emgcodec.StreamEncoder(1000, 1, mode, refresh=0.16)
    signal = (samples.emg(330, scale=0.6) + 9).astype("i2")
    return encoder.header, encoder.push(signal) + encoder.flush()


def coded(name):
    if name != "packets":
        return emgcodec.encode(ARRAYS[name][0], 1000, ARRAYS[name][1]), ARRAYS[name][2]
    header, packets = stream_of("acelp:5")
    stream, file = StreamHeader.unpack(header), io.BytesIO()
    remux(file, StreamDescription(stream, (ChannelLabel(),)), X.dtype, [stream.open(packets[0], 0)])
    return file.getvalue(), "packets"


def cuts(data):
    return (data[:size] for size in range(len(data)))


def assert_salvage_is_right(damaged, expected):
    """Return whether anything could be opened."""
    try:
        reader = ContainerReader(damaged, threads=1, salvage=True)
    except CorruptDataError:
        return False
    wanted = expected.reshape(len(expected), -1).copy()
    for _, start, stop in reader.lost:
        wanted[start:stop] = 0
    assert reader.lengths == [len(wanted)] or not reader.complete
    assert np.array_equal(reader.read(0), wanted[: reader.lengths[0]])
    return True


def assert_disk_readers_are_right(path, expected):
    """Reader takes a damaged index for a file still being written, and gives what comes before."""
    with pytest.raises(CorruptDataError):
        emgcodec.read(path)
    with suppress(CorruptDataError), emgcodec.Reader(path, threads=1) as reader:
        part = reader.read()
        assert not reader.complete and np.array_equal(part, expected[: len(part)])


@pytest.mark.parametrize("name", [*ARRAYS, "packets"])
def test_every_cut_and_flip_in_every_mode_and_coder(name, tmp_path):
    data, coder = coded(name)
    assert ContainerReader(data).coders == [coder]
    expected, salvaged = emgcodec.decode(data), 0
    for number, damaged in enumerate(chain(cuts(data), flips(data))):
        with pytest.raises(CorruptDataError):
            emgcodec.decode(damaged, threads=1)
        salvaged += assert_salvage_is_right(damaged, expected)
        # These share decode's checks and are slower, so they get one flip in each byte or so.
        if number < len(data) or number % 7 == 0:
            (tmp_path / "x.emgc").write_bytes(damaged)
            assert_disk_readers_are_right(tmp_path / "x.emgc", expected)
    assert salvaged > 8 * len(data)


@pytest.mark.parametrize("mode", ["lossless", "max-error:1"])
def test_every_cut_and_flip_in_a_file_with_source_records(mode, tmp_path):
    source, path = tmp_path / "x.npy", tmp_path / "damaged.emgc"
    np.save(source, X[:4, 0])
    source.write_bytes(source.read_bytes() + b"tail")
    data = samples.encode(source, mode, fs=1000, channels="0").output.read_bytes()
    reader, whole = ContainerReader(data), io.BytesIO()
    assert reader.source_bytes and reader.blocks
    rebuild(Archive(reader), [whole])
    expected, rebuilt = emgcodec.decode(data), 0
    for number, damaged in enumerate(chain(cuts(data), flips(data))):
        path.write_bytes(damaged)
        assert not verify_file(path, threads=1).ok
        if number < len(data) or number % 7 == 0:
            with suppress(CorruptDataError):  # a source record may not be needed for the samples
                assert np.array_equal(emgcodec.read(path).channels[0].samples, expected)
        assert_salvage_is_right(damaged, expected)
        with suppress(CorruptDataError):
            left, stream = ContainerReader(damaged, threads=1, salvage=True), io.BytesIO()
            rebuild(Archive(left, salvage=True), [stream], check=False)
            assert left.lost or stream.getvalue() == whole.getvalue()
            rebuilt += not left.lost
    assert rebuilt


@pytest.mark.parametrize("mode", ["acelp", "lossless", "max-error:1"])
def test_every_cut_and_flip_in_a_packet_stream(mode):
    header, packets = stream_of(mode)
    for damaged in chain(cuts(header), flips(header)):
        with pytest.raises(CorruptDataError):
            emgcodec.StreamDecoder(damaged)
    clean, decoder = emgcodec.StreamDecoder(header), emgcodec.StreamDecoder(header)
    for packet in packets:
        assert not any(len(decoder.push(bad)) for bad in chain(cuts(packet), flips(packet)))
        assert np.array_equal(decoder.push(packet), clean.push(packet))
    assert (decoder.damaged, decoder.doubts) == (9 * sum(map(len, packets)), [])
