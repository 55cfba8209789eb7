"""The package against files built from the specification."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest

import emgcodec
from emgcodec import codecs
from emgcodec.codecs.coders import Coded
from emgcodec.codecs.modes import Mode
from emgcodec.container import ChannelSpec, ContainerReader, Header
from emgcodec.errors import CorruptDataError, UnsupportedError
from tests.container.files import noise
from tests.container.layout import block, build, other, varint

ONE_CHANNEL = b"\x01\x01\x00"  # 1-D; a run of one, all defaults


def run(count, changed, values=b""):
    return varint(count) + bytes([changed]) + values


def deflated(content, claimed=None):
    stream = zlib.compress(content)[2:-4]
    return b"\x04" + varint(claimed or len(content)) + varint(len(stream)) + stream


def test_the_encoder_writes_the_specified_bytes(monkeypatch):
    monkeypatch.setattr(codecs, "encode_block", lambda *_: Coded(0, b"\0\x01\x02\xfd\0\0\xff"))
    header = b"\x01" + run(1, 0x8A, varint(2049) + b"\x02" + varint(4))
    data = emgcodec.encode(np.array([1, 2, -3], "<i2"), 2048, "lossless")
    assert data == build(header, [block(0, [1, 2, -3])])


def test_every_header_field_is_read_as_specified():
    first = (
        b"\x02TA" + b"\0" + struct.pack("<d", 23437.5) + b"\x89" + b"\x01\x10" + b"\x03\xc2\xb5V"
    )
    first += b"\0" + struct.pack("<d", 0.25) + b"\x08" + b"\x01"
    content = b"\x03edf" + run(1, 0xFF, first) + run(2, 0x41, b"\0\x01")
    ta = ChannelSpec("TA", 23437.5, np.dtype(">f4"), Mode("acelp", 15), "µV", 0.25, 7.0, 0)
    rest = ChannelSpec("", 23437.5, np.dtype(">f4"), Mode("acelp", 15), "µV", 0.25, 0.0, 0)
    for header in (b"\x02" + content, b"\x06" + deflated(content)[1:]):
        assert ContainerReader(build(header, [])).header == Header((ta, rest, rest), b"edf")


def test_an_index_too_long_for_one_length_byte_is_found():
    data = build(ONE_CHANNEL, [block(at, [at]) for at in range(40)])
    assert emgcodec.decode(data).tolist() == list(range(40))


@pytest.mark.parametrize("with_index", [True, False])
def test_unknown_records_are_skipped_or_refused_by_their_case(with_index):
    def reader(kind):
        records = [block(0, [1, 2]), other(kind, b"new"), block(2, [3])]
        data = build(ONE_CHANNEL, records, with_index=with_index)
        return ContainerReader(data, allow_incomplete=True)

    assert reader(b"x").read(0).tolist() == [[1], [2], [3]]
    with pytest.raises(UnsupportedError, match="'X'"):
        reader(b"X")


FOREIGN_LONG_DOUBLE = 18 if np.finfo(np.longdouble).nmant == 63 else 16


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (build(ONE_CHANNEL, [], version=2), "version 2"),
        (build(b"\x08" + run(1, 0), []), "flag 0x8"),
        (build(b"\0" + run(1, 0x04, b"\x30"), []), "sample type 48"),
        (build(b"\0" + run(1, 0x04, bytes([FOREIGN_LONG_DOUBLE])), []), "long doubles"),
        (build(b"\0" + run(1, 0x08, b"\x40"), []), "mode number 32"),
        (build(ONE_CHANNEL, [block(0, [1], coder=99)]), "coder 99"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_too_new_is_refused_by_name(data, message):
    with pytest.raises(UnsupportedError, match=message):
        emgcodec.decode(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"EMGC\x01" + varint(2**30) + bytes(9), "header claims 1073741824 bytes"),
        (build(deflated(bytes(99), claimed=2**40), []), "inflate"),
        (build(deflated(bytes(10**7), claimed=50), []), "wrong size"),
        (build(b"\0" + run(2**40, 0), []), "channels"),
        (build(b"\0" + run(40000, 0) * 2, []), "channels"),
        (build(b"\0" + run(1, 0x80, varint(2**60)), []), "samples in a channel"),
        (build(b"\0" + run(1, 0x80, varint(2**40)), [block(0, [1])]), "blocks hold 1"),
        (build(b"\0" + run(1, 0x80, varint(2)), [block(0, [1, 2])]), "more than the header"),
        (build(ONE_CHANNEL, [block(0, [1], samples=2**22 + 1)]), "block claims"),
        (build(b"\0" + run(512, 0), [block(0, [1], samples=8193)]), "block claims"),
        (build(ONE_CHANNEL, [block(0, [])]), "block claims 0"),
        (build(ONE_CHANNEL, [block(0, [1], group=1)]), "group 1"),
        (build(ONE_CHANNEL, [block(5, [1])]), "out of order"),
        (build(ONE_CHANNEL, [], with_index=False) + b"\xe6\x9cB" + varint(2**31), "record claims"),
        (build(b"\0" + run(1, 0x02, b"\x01"), []), "rate of 0"),
        (build(b"\0" + run(1, 0x02, b"\0" + struct.pack("<d", np.nan)), []), "rate of nan"),
        (build(b"\0" + run(1, 0x01, b"\x01\xff"), []), "UTF-8"),
        (build(b"\x01" + run(2, 0), []), "1-D"),
        (build(b"\0" + run(1, 0) + run(0, 0), []), "empty run"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_false_claims_are_refused_without_allocating(data, message):
    tracemalloc.start()
    try:
        with pytest.raises(CorruptDataError, match=message):
            emgcodec.decode(data)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_more_than_one_call_may_decode_is_refused():
    doubles = b"\0" + run(1, 0x04, b"\x0a")
    data = build(doubles, [block(at << 22, [], samples=1 << 22) for at in range(2049)])
    with pytest.raises(UnsupportedError, match="in parts"):
        emgcodec.decode(data)


def test_nonsense_behind_valid_checksums_raises_only_our_errors():
    rng = np.random.default_rng(5)
    header = (
        b"\x02\x01n" + run(1, 0xFF, b"\x01a\x65\x02\x01\x06\x01V\x02\x01\x04") + run(1, 2, b"\x09")
    )
    records = [block(0, noise(3)), other(b"s", b"\0abc"), block(0, noise(3), group=1)]
    assert ContainerReader(build(header, records)).lengths == [3, 3]

    def mutated(data):
        changed = bytearray(data)
        if data and rng.random() < 0.2:
            changed[rng.integers(len(data))] = rng.choice([0, 1, 2, 127, 128, rng.integers(256)])
        return bytes(changed)

    refused = 0
    for _ in range(1500):
        data = build(mutated(header), [tuple(map(mutated, record)) for record in records])
        try:
            with ContainerReader(data, threads=1) as reader:
                list(reader.source_chunks())
                for group in range(len(reader.lengths)):
                    reader.read(group)
        except emgcodec.EmgCodecError:
            refused += 1
    assert 500 < refused < 1500
