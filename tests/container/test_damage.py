"""Damage gives an error, never other samples."""

import io
from itertools import accumulate, combinations

import numpy as np
import pytest

import emgcodec
from emgcodec.container import ContainerReader
from emgcodec.errors import CorruptDataError
from tests.container.files import file_of, spec
from tests.container.layout import split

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
