import io
import zlib

import numpy as np
import pytest

from emgcodec import CorruptDataError
from emgcodec.container import ContainerReader, crc
from emgcodec.container.storage import MemoryStorage
from tests.container import layout
from tests.container.files import file_of, noise, spec

X = noise(640) + 1


def salvaged(data):
    return ContainerReader(data, threads=1, salvage=True)


def flipped(data, *places, mask=0x10):
    changed = bytearray(data)
    for place in places:
        changed[place] ^= mask
    return bytes(changed)


def without(x, *blocks, blank=0):
    x = x.copy()
    for block in blocks:
        x[160 * block : 160 * block + 160] = blank
    return x


def test_a_wrong_byte_anywhere_costs_at_most_its_own_record():
    data = file_of([spec("biceps", length=640)], [X], [b"head"])
    owners = [n for n, part in enumerate(layout.split(data)) for _ in part]
    for place, owner in enumerate(owners):
        reader = salvaged(flipped(data, place, mask=1 + place % 255))
        lost = [owner - 2] if 2 <= owner < 6 else []
        assert reader.lost == [(0, 160 * n, 160 * n + 160) for n in lost]
        assert np.array_equal(reader.read(0)[:, 0], without(X, *lost))
        assert (reader.header_mended, reader.header.names) == (owner == 0, ["biceps"])
        assert list(reader.source_chunks()) == ([] if owner == 1 else [b"head"])
        assert owner == 6 or reader.sources_intact == (owner != 1)


@pytest.mark.parametrize(
    ("order", "lost"),
    [("0 2 1 1 3", []), ("0 x 1 x 2 3 x", []), ("1 2", [0, 3]), ("0 h 2 3", [1]), ("", range(4))],
)
def test_moved_repeated_dropped_and_inserted_bytes(order, lost):
    x = X.astype("f4")
    head, *blocks, index = layout.split(file_of([spec(dtype="f4")], [x]))
    parts = {"x": b"\xe6\x9cB\x05junk", "h": blocks[1][:20]} | dict(
        zip("0123", blocks, strict=True)
    )
    reader = salvaged(head + b"".join(parts[name] for name in order.split()) + index)
    expected = without(x, *lost, blank=np.nan)[:, None]
    np.testing.assert_array_equal(np.concatenate(list(reader.iter_blocks(0))), expected)
    for start in range(0, 640, 80):
        np.testing.assert_array_equal(reader.read(0, start, start + 160), expected[start:][:160])


def test_a_cut_file_keeps_its_declared_length():
    data = file_of([spec(length=640)], [X], [b"head"])
    reader = salvaged(b"".join(layout.split(data)[:5])[:-1])
    assert (reader.lost, reader.lengths) == ([(0, 320, 640)], [640])
    assert not reader.complete and not reader.sources_intact


def test_records_inside_a_payload_are_not_taken_for_the_files_own():
    inner = b"".join(layout.split(file_of([spec()], [X + 1]))[1:-1])
    data = file_of([spec()], [X], [inner])
    for damaged in (data[:-1], flipped(data, len(layout.split(data)[0]))):
        assert np.array_equal(salvaged(damaged).read(0)[:, 0], X)


def test_false_marks_that_claim_long_records_cost_linear_work():
    class Counting(io.BytesIO):
        total = 0

        def read(self, size):
            self.total += size
            return super().read(size)

    def work(marks):
        head, *rest = layout.split(file_of([spec()], [X]))
        junk = (layout.SYNC + b"B" + layout.varint(500 * marks)).ljust(1000, b"\0") * marks
        stream = Counting(head + junk + b"".join(rest))
        assert np.array_equal(salvaged(stream).read(0)[:, 0], X)
        return stream.total

    assert work(1200) < 5 * work(300)


def test_span_checksums_equal_zlibs():
    rng = np.random.default_rng(0)
    data = rng.bytes(300_000)
    spans = crc.SpanChecksums(MemoryStorage(data), 7)
    for start, stop in np.sort(rng.integers(7, len(data) + 1, (40, 2))).tolist():
        assert spans.between(start, stop, 12345) == zlib.crc32(data[start:stop], 12345)


def test_a_header_beyond_mending_is_named_as_the_cause():
    with pytest.raises(CorruptDataError, match="nothing can be salvaged without the header"):
        salvaged(flipped(file_of([spec("biceps")], [X]), 8, 11))
